"""Small files and problems that the tests of reading and writing share."""

import numpy as np

from sparseqp import Cones, Problem, QuadraticConstraint

inf = np.inf

BLEND = """\
* Two inputs and a by-product.
NAME          blend
ROWS
 N  cost
 E  mass
 G  grade
 L  dust
COLUMNS
    ore       cost      1.5            mass      1.0
    ore       grade     2.0
    scrap     cost      -2.0           mass      1.0
    scrap     grade     1.0            dust      3.0
    slag      dust      -1.0
RHS
    rhs       cost      -4.0           mass      3.0
    rhs       grade     2.0            dust      6.0
RANGES
    rng       dust      5.0
BOUNDS
 UP bnd       ore       20.0
 MI bnd       slag
QUADOBJ
    ore       ore       8.0
    ore       scrap     2.0
    scrap     scrap     10.0
ENDATA
"""


def blend():
    """The problem that BLEND states."""
    return Problem(
        [[8, 2, 0], [2, 10, 0], [0, 0, 0]],
        [1.5, -2, 0],
        G=[[2, 1, 0], [0, 3, -1]],
        h=[inf, 6],
        h_lower=[2, 1],
        A=[[1, 1, 0]],
        b=[3],
        lb=[0, 0, -inf],
        ub=[20, inf, inf],
        offset=4.0,
        name="blend",
        variable_names=["ore", "scrap", "slag"],
        equality_names=["mass"],
        inequality_names=["grade", "dust"],
    )


def everything():
    """A problem that uses every field."""
    ball = QuadraticConstraint([[2, 1, 0], [1, 2, 0], [0, 0, 2]], [0, 0.1, 0], 50.0, name="the ball")
    return blend().replace(
        quadratic_constraints=[ball], negated=True, name="a blend", variable_names=["iron ore", "=1+1", "шлак"]
    )


def with_cones():
    """Everything, and cones whose rows are not plain variables."""
    F = [[0, 0, 0], [1, -1, 0], [0, 0, 0.5], [1, 0, 0], [0, 1, 0]]
    return everything().replace(negated=False, cones=Cones(F, [2, 0, 1, 0.25, 0], [3, 2], names=["the gap", "=ёж"]))


def assert_same(found, expected, names=True):
    for key in ("P", "G", "A"):
        np.testing.assert_array_equal(getattr(found, key).toarray(), getattr(expected, key).toarray(), key, strict=True)
    for key in ("q", "h", "b", "lb", "ub", "h_lower", "offset", "negated"):
        np.testing.assert_array_equal(getattr(found, key), getattr(expected, key), key, strict=True)
    for ours, theirs in zip(found.quadratic_constraints, expected.quadratic_constraints, strict=True):
        np.testing.assert_array_equal(ours.P.toarray(), theirs.P.toarray())
        np.testing.assert_array_equal(ours.q, theirs.q)
        assert (ours.upper, ours.name) == (theirs.upper, theirs.name)
    assert (found.cones is None) == (expected.cones is None)
    if expected.cones is not None:
        np.testing.assert_array_equal(found.cones.F.toarray(), expected.cones.F.toarray(), strict=True)
        for key in ("g", "sizes", "names") if names else ("g", "sizes"):
            np.testing.assert_array_equal(getattr(found.cones, key), getattr(expected.cones, key), key, strict=True)
    for key in ("name", "variable_names", "equality_names", "inequality_names") if names else ():
        assert getattr(found, key) == getattr(expected, key), key
