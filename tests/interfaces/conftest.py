import importlib

import pytest


@pytest.fixture
def register():
    """The CVXPY interface's `register`, undone after the test."""
    solvers = pytest.importorskip("cvxpy.reductions.solvers.defines").SOLVER_MAP_CONIC
    solvers.pop("SPARSEQP", None)
    yield importlib.import_module("sparseqp.interfaces.cvxpy").register
    solvers.pop("SPARSEQP", None)
