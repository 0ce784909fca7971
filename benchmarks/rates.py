"""The rate of each kernel as a share of dgemm's: python -m benchmarks.rates PROBLEM...

The matrix is that of a solve's second step. A factorization is credited with the flops of the exact factor alone, and
none for the zeros that it stores. One thread is timed by its processor time, and more by the clock.
"""

import argparse
from time import perf_counter, thread_time

import numpy as np
from scipy.linalg.blas import dgemm
from threadpoolctl import threadpool_limits

import sparseqp
from sparseqp._base.machine import usable_cores
from sparseqp._base.threads import Threads
from sparseqp._compare.cases import find

# dgemm multiplies squares of this side. Each figure is the best of at least so many samples, and so many seconds.
SIDE, SAMPLES, SECONDS = 2000, 3, 0.5


def best_seconds(work, threads):
    clock, samples = thread_time if threads == 1 else perf_counter, []
    while len(samples) < SAMPLES or sum(samples) < SECONDS:
        start = clock()
        work()
        samples.append(clock() - start)
    return min(samples)


def dgemm_rate(threads):
    A, C = np.ones((SIDE, SIDE), order="F"), np.zeros((SIDE, SIDE), order="F")
    with threadpool_limits(threads):
        return 2 * SIDE**3 / best_seconds(lambda: dgemm(1.0, A, A, c=C, overwrite_c=True), threads)


def kernel_rates(problem, threads, kernel):
    """The solver's name, its flops a second in a factorization, and the nonzeros a second that a solve reads."""
    solver = sparseqp.Solver(problem, threads=threads, kernel=kernel, max_iter=2, polish=False)
    solver.solve()
    condensed = solver._prepared.system.condensed
    linear = condensed.solver

    def solve():
        linear.vector[:] = 1
        linear.solve(None)

    with Threads(threads):
        factoring, solving = best_seconds(lambda: linear.factor(np.inf), threads), best_seconds(solve, threads)
    return type(linear).__name__, condensed.flops / factoring, 2 * condensed.nonzeros / solving


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="+", help="files, folders, or FAMILY:SIZE[:SEED]")
    parser.add_argument("--threads", nargs="+", type=int, default=sorted({1, usable_cores()}))
    parser.add_argument("--kernels", nargs="+", default=["auto"], choices=["auto", "blocked", "cholmod"])
    options = parser.parse_args()
    peaks = {threads: dgemm_rate(threads) for threads in options.threads}
    print("| problem | kernel | threads | Gflop/s | share of dgemm | solves, GB/s |\n" + "|---" * 6 + "|")
    for threads, peak in peaks.items():
        print(f"| | dgemm | {threads} | {peak / 1e9:.1f} | 1 | |")
    for case in find(options.problems, [10_000]):
        problem = case.load()
        for kernel in options.kernels:
            for threads, peak in peaks.items():
                name, flops, reads = kernel_rates(problem, threads, kernel)
                figures = f"{flops / 1e9:.1f} | {flops / peak:.2f} | {8 * reads / 1e9:.1f}"
                print(f"| {case.name} | {name} | {threads} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
