"""What must hold on any number of ranks. Every rank runs each scene, which is given an empty folder.

As a program it plays them all in one launch, and notes the outcomes in the folder that it is given.
"""

import os
import resource
import signal
import sys
import time
import traceback
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp._linsolve.mumps import share, watch
from sparseqp._linsolve.mumps.library import load_mpi
from sparseqp.generators import cont3d
from sparseqp.mpi import workers
from tests.support.checks import assert_farkas, assert_optimal
from tests.support.planted import with_farkas_vector, with_solution

SCENES = {}


def scene(play):
    SCENES[play.__name__] = play
    return play


def world():
    return load_mpi().COMM_WORLD


def is_last_rank():
    return world().rank == world().size - 1


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def assert_still_working():
    problem = with_solution(0).problem
    assert_optimal(problem, sparseqp.solve(problem, kernel="mumps"))


@scene
def verdicts_are_right(folder, patch):
    with workers() as is_root:
        assert is_root == (world().rank == 0)
        if is_root:
            problem = with_solution(1, rank=0.5, degenerate=True, dependent=True).problem
            assert_optimal(problem, result := sparseqp.solve(problem, kernel="mumps"))
            assert result.info.kernel == "mumps" and result.info.timings.mumps > 0
            problem = with_farkas_vector(2)
            assert_farkas(problem, sparseqp.solve(problem, kernel="mumps"))


@scene
def every_rank_holds_a_share_and_updates_keep_the_analysis(folder, patch):
    jobs, run = [], share.Share._run
    patch.setattr(share.Share, "_run", lambda self, job: jobs.append(job) or run(self, job))
    with workers() as is_root:
        if is_root:
            solver = sparseqp.Solver(cont3d(1000), kernel="mumps", scratch=folder)
            assert_optimal(solver.problem, solver.solve())
            solver.update(q=2 * solver.problem.q, P=3 * solver.problem.P)
            assert_optimal(solver.problem, solver.solve())
            assert len({path.parent for path in files_in(folder) if path.stat().st_size}) == world().size
    assert jobs.count(share.ANALYSE) == 1 and jobs.count(share.FACTOR) > 2


@scene
def negative_pivots_tell_convexity(folder, patch):
    F = np.random.default_rng(0).normal(size=(40, 40))
    least = np.linalg.eigvalsh(F @ F.T)[0]
    with workers() as is_root:
        if is_root:
            problem = sparseqp.Problem(F @ F.T, np.ones(40))
            assert_optimal(problem, sparseqp.solve(problem, kernel="mumps"))
            with pytest.raises(sparseqp.NonConvexError):
                sparseqp.solve(problem.replace(P=F @ F.T - (least + 0.1) * np.eye(40)), kernel="mumps")


@scene
def a_solver_that_outlives_its_workers_says_so(folder, patch):
    with workers() as is_root:
        if is_root:
            solver = sparseqp.Solver(with_solution(0).problem, kernel="mumps", scratch=folder)
            solver.solve()
    if is_root:
        with pytest.raises(RuntimeError, match=r"have left sparseqp.mpi.workers\(\)"):
            solver.solve(warm_start=False)
        assert_still_working()  # in this process alone


@scene
def an_error_on_rank_0_releases_the_others(folder, patch):
    try:
        with workers() as is_root:
            if is_root:
                solver = sparseqp.Solver(with_solution(0).problem, kernel="mumps", scratch=folder)
                raise KeyError(solver.solve().status)
    except KeyError:
        assert is_root
    else:
        assert not is_root


@scene
def each_communicator_has_a_root(folder, patch):
    with workers(world().Split(world().rank)) as is_root:
        assert is_root
        assert_still_working()


@scene
def a_workspace_too_small_grows(folder, patch):
    codes, run, allocate = [], share.Share._run, share.Share._allocate
    patch.setattr(share.Share, "_run", lambda self, job: codes.append(run(self, job)) or codes[-1])
    if is_last_rank():
        patch.setattr(share.Share, "_allocate", lambda self, growth: allocate(self, growth / 4))
    with workers() as is_root:
        if is_root:
            assert_optimal(problem := cont3d(1000), sparseqp.solve(problem, kernel="mumps"))
    assert set(codes) & set(share.TOO_SMALL)


@scene
def the_memory_limit_is_for_each_share(folder, patch):
    with workers() as is_root:
        if is_root:
            problem = cont3d(15000)
            with pytest.raises(sparseqp.MemoryLimitError, match=r"on rank 0 .* more ranks or scratch"):
                sparseqp.Solver(problem, kernel="mumps", memory_limit=1e6)
            whole = sparseqp.Solver(problem, kernel="mumps").info.factor_bytes
            spread = sparseqp.Solver(problem, kernel="mumps", memory_limit=0.9 * whole, scratch=folder)
            assert spread.info.factor_bytes == whole


@scene
def a_rank_without_the_folder_is_named(folder, patch):
    patch.chdir(folder.parent if is_last_rank() else folder.parent.parent)
    with workers() as is_root:
        if is_root:
            with pytest.raises(FileNotFoundError, match="cannot be used as scratch") as caught:
                sparseqp.solve(cont3d(100), kernel="mumps", scratch=Path(folder.parent.name, folder.name))
            assert world().size == 1 or caught.value.__notes__ == [f"on rank {world().size - 1}"]
            assert_still_working()


@scene
def a_disk_too_small_is_found_before_the_work(folder, patch):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with workers() as is_root:
        if is_root:
            problem = cont3d(1000)
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
            try:
                with pytest.raises(OSError, match="no room in scratch"):
                    sparseqp.Solver(problem, kernel="mumps", scratch=folder)
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            assert_still_working()


@scene
def a_disk_that_fails_later_is_an_error(folder, patch):
    with workers() as is_root:
        if is_root:
            solver = sparseqp.Solver(cont3d(300), kernel="mumps", scratch=folder)
            max(folder.iterdir()).rmdir()
            with pytest.raises(OSError, match="could not write or read"):
                solver.solve()
            assert_still_working()


def _stop_a_factorization(patch, stop, **settings):
    """`stop` is called as a long one begins. It must end at a zero pivot, and the next must be sound."""
    codes, run = [], share.Share._run

    def run_and_stop(self, job):
        if job == share.FACTOR and len(codes) == 1:
            self._workspace[0], patience = 1, time.monotonic() + 30
            if world().rank == 0:
                stop()
            while self._workspace[0] and time.monotonic() < patience:  # until the news has reached this rank
                time.sleep(0.001)
        codes.append(run(self, job))
        return codes[-1]

    patch.setattr(share.Share, "_run", run_and_stop)
    patch.setattr(watch, "WATCH_INTERVAL", 0.001)
    n, result = 5000, None  # long enough to be cut short, on a tuned BLAS too
    G = sp.random_array((n, n), density=4 / n, random_state=np.random.default_rng(0))
    problem = sparseqp.Problem(sp.eye(n), np.ones(n), A=G + 5 * sp.eye(n), b=np.ones(n))
    with workers() as is_root:
        if is_root:
            solver = sparseqp.Solver(problem, kernel="mumps", **settings)
            try:
                result = solver.solve()
            except sparseqp.Interrupted as interruption:
                result = interruption.result
            patch.undo()
            assert_optimal(problem, solver.solve())
    assert codes[1] == share.ZERO_PIVOT, codes
    return result


@scene
def ctrl_c_stops_a_factorization(folder, patch):
    processes = world().allgather(os.getpid())
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits none
    try:
        result = _stop_a_factorization(
            patch, lambda: [os.kill(process, signal.SIGINT) for process in processes], scratch=folder
        )
    finally:
        signal.signal(signal.SIGINT, before)
    assert world().rank or result.status == "interrupted"


@scene
def the_time_limit_stops_a_factorization(folder, patch):
    def pass_the_limit():
        for module in ("_linsolve.mumps.solver", "_run.progress"):
            patch.setattr(f"sparseqp.{module}.perf_counter", lambda: 1e15)

    result = _stop_a_factorization(patch, pass_the_limit, time_limit=1000)
    assert world().rank or result.status == "time_limit"


def play(name, folder):
    with pytest.MonkeyPatch.context() as patch:
        SCENES[name](folder, patch)
    world().Barrier()
    assert not list(folder.iterdir())


if __name__ == "__main__":
    for name in SCENES:
        (folder := Path(sys.argv[1], name)).mkdir(exist_ok=True)
        try:
            play(name, folder)
        except BaseException:
            traceback.print_exc()
            world().Abort(1)
        folder.with_suffix(f".{world().rank}").touch()
