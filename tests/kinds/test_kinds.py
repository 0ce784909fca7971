"""A few models of each kind. `sweep` runs as many as are asked for."""

import numpy as np
import pytest

from sparseqp import certify, solve

pytest.importorskip("cvxpy")
from .sweep import KINDS, outcome


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("seed", range(8))
def test_the_verdict_is_right_and_comes_soon(name, seed):
    known = KINDS[name](np.random.default_rng(seed))
    result = solve(known.problem)
    assert outcome(known, result) == "right"
    assert certify(known.problem, result)
