"""BLAS is serial in every thread that works on a solve, and the caller's limits come back."""

import ctypes
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import sparseqp
from sparseqp._base.team import limit_blas_in_workers
from sparseqp._base.threads import SERIAL_BLAS, blas_of_scipy
from sparseqp._linsolve.supernodal.multipliers import in_blas
from tests.support.checks import assert_same_bits


@pytest.fixture(autouse=True)
def _factor_by_blas(monkeypatch):
    monkeypatch.setattr("sparseqp._linsolve.supernodal.solver.fastest_multiplier", in_blas)


@pytest.fixture(scope="module")
def dense():
    """Large enough for BLAS to share its products among threads, were it allowed."""
    rng = np.random.default_rng(0)
    root = rng.normal(size=(900, 900))
    return sparseqp.Problem(root @ root.T + np.eye(900), rng.normal(size=900), lb=0)


def limits():
    return [library.num_threads for library in blas_of_scipy()]


def in_another_thread(function, *arguments, **keywords):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments, **keywords).result()


def test_blas_is_serial_until_the_last_solver_leaves():
    def visit():
        with SERIAL_BLAS:
            return limits()

    blas_of_scipy()
    with threadpool_limits(2, user_api="blas"):
        before = limits()
        assert set(in_another_thread(visit)) <= {1}
        with SERIAL_BLAS:
            in_another_thread(visit)
            assert set(limits()) <= {1}
        assert limits() == before


@pytest.mark.parametrize("threads", [1, 2])
def test_a_solve_in_another_thread_keeps_its_bits_under_the_callers_limits(dense, threads):
    expected, before = sparseqp.solve(dense, threads=1), limits()
    for limit in (1, 2):
        with threadpool_limits(limit):
            assert_same_bits(in_another_thread(sparseqp.solve, dense, threads=threads), expected)
    assert limits() == before


def test_a_limit_that_each_thread_owns_is_set_in_the_workers_too(dense, monkeypatch):
    own = {}

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)
    def set_limit(count):
        before, own[threading.get_ident()] = own.get(threading.get_ident(), 0), count
        return before

    mkl = SimpleNamespace(internal_api="mkl", dynlib=SimpleNamespace(MKL_Set_Num_Threads_Local=set_limit))
    monkeypatch.setattr("sparseqp._base.threads.blas_of_scipy", lambda: [mkl])
    set_limit(5)
    try:
        assert sparseqp.solve(dense, threads=2).status == "optimal"
    finally:
        limit_blas_in_workers(0)
    assert own.pop(threading.get_ident()) == 5
    assert set(own.values()) == {1}
