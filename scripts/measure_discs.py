"""Many discs as quadratic constraints, beside the same as `Cones`: `python scripts/measure_discs.py [COUNT]`.

Each line is a process of its own, on one thread, with its CPU seconds and its peak of resident memory.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from time import process_time

import numpy as np
import scipy.sparse as sp

import sparseqp


def stated(form, count):
    """Disc k is x[2k]² + x[2k + 1]² ≤ 1."""
    n = 2 * count
    q, columns = -np.random.default_rng(0).uniform(0.5, 2, n), np.arange(n)
    if form == "cones":
        F = sp.coo_array((np.ones(n), (columns + columns // 2 + 1, columns)), shape=(3 * count, n))
        return sparseqp.Problem(None, q, cones=sparseqp.Cones(F, np.tile([1.0, 0, 0], count), 3))
    hessians = (sp.coo_array(([2.0, 2.0], (pair, pair)), shape=(n, n)) for pair in columns.reshape(-1, 2))
    return sparseqp.Problem(None, q, quadratic_constraints=[sparseqp.QuadraticConstraint(P, None, 1) for P in hessians])


def measure(form, source, count, path):
    start = process_time()
    problem = stated(form, int(count)) if source == "stated" else sparseqp.read(path)
    made = process_time()
    result = sparseqp.solve(problem, threads=1)
    solved, peak = process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{form:<9} {source:<6} in {made - start:5.2f} s, {result.status} in {solved - made:5.2f} s", end="")
    print(f" and {result.iterations} steps, objective {result.objective:.4f}, peak {peak:.0f} MB")
    if source == "stated":
        sparseqp.write(problem, path)


if __name__ == "__main__":
    if len(sys.argv) > 2:
        measure(*sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as folder:
            for form in ("cones", "quadratic"):
                for source in ("stated", "read"):
                    arguments = form, source, *(sys.argv[1:] or ["100000"]), Path(folder, "discs.mps")
                    subprocess.run([sys.executable, __file__, *arguments], check=True)
