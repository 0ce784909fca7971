"""A ragged list, as any argument of any entry point, is refused as an InvalidProblem."""

import numpy as np
import pytest

import sparseqp
from sparseqp import Cones, InvalidProblem, Problem, QuadraticConstraint, Solver, models

I, ONES = np.eye(2), np.ones(2)
LIMITS = {"G": I, "h": ONES, "h_lower": -ONES, "A": [[1, 1]], "b": [1], "lb": -ONES, "ub": ONES}
DATA = {"P": I, "q": ONES, "offset": 0, **LIMITS}
TWO_SIDED = {"P": I, "q": ONES, "A": I, "l": -ONES, "u": ONES}
MANDATE = {"previous_weights": ONES / 2, "turnover_cost": 0, "max_turnover": 1, "budget": 1, "benchmark": ONES / 2}
PLANT = {"A": I, "B": I, "C": I}


def solved():
    solver = Solver(Problem(**DATA))
    solver.solve()
    return solver


def controller(**arguments):
    return models.TrackingController(horizon=2, **PLANT | arguments)


CALLS = {
    "Problem": (Problem, DATA),
    "without rows": (lambda **rows: Problem(I, ONES, **rows), {"h": [], "h_lower": [], "b": []}),
    "from_two_sided": (Problem.from_two_sided, TWO_SIDED),
    "replace": (lambda **data: Problem(**DATA).replace(**data), DATA),
    "replace in two sides": (lambda **data: Problem.from_two_sided(**TWO_SIDED).replace(**data), TWO_SIDED),
    "from_triangle": (sparseqp.from_triangle, {"triangle": I}),
    "Cones": (Cones, {"F": I, "g": ONES, "sizes": [2]}),
    "Cones.norm": (Cones.norm, {"F": I, "g": ONES, "c": ONES, "d": 1}),
    "QuadraticConstraint": (QuadraticConstraint, {"P": I, "q": ONES, "upper": 1}),
    "solve": (lambda **start: sparseqp.solve(Problem(**DATA), **start), {"warm_start": ONES}),
    "x0": (lambda **start: sparseqp.solve(Problem(I, ONES), method="newton", **start), {"x0": ONES}),
    "certify": (lambda **answer: sparseqp.certify(Problem(**DATA), answer), {"x": ONES, "y": [1], "z": ONES}),
    "derivative": (lambda **change: solved().derivative(**change), {"P": I, "q": ONES, **LIMITS}),
    "adjoint": (lambda **weights: solved().adjoint(**weights), {"dx": ONES, "dy": [1], "dz": ONES, "dz_box": ONES}),
    "least_squares": (models.least_squares, {"X": I, "y": ONES, **LIMITS}),
    "lasso_path": (models.lasso_path, {"X": I, "y": ONES, "penalties": ONES}),
    "svm": (models.svm, {"X": I, "labels": [0, 1], "C": 1}),
    "predict": (lambda X: models.least_squares(I, ONES).predict(X), {"X": I}),
    "markowitz": (models.markowitz, {"mean": ONES, "covariance": I, "risk_aversion": 1, **LIMITS, **MANDATE}),
    "FactorModel": (
        lambda **risk: models.markowitz(None, models.FactorModel(**risk)),
        {"loadings": I, "specific_variance": ONES, "factor_covariance": I},
    ),
    "least_risk": (models.least_risk, {"returns": I, "target_return": 0.5}),
    "controller": (controller, PLANT | {"output_weight": I, "state_bounds": (0, 1)}),
    "plan": (
        lambda **now: controller().plan(**now),
        {"state": ONES, "reference": ONES, "previous_input": ONES, "drift": ONES, **PLANT},
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_each_argument(name):
    call, arguments = CALLS[name]
    call(**arguments)
    for key in arguments:
        for ragged in ([[1.0, 2.0, 3.0], [3.0]], [1.0, [2.0, 3.0, 4.0]]):
            with pytest.raises(InvalidProblem):
                call(**arguments | {key: ragged})
