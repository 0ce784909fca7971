"""Records a release: with it installed, run `python -m tests.released.record COMMIT` and commit the new folder."""

import pickle
import sys
from pathlib import Path

import numpy as np

import sparseqp
from sparseqp import classic, models

from .surface import surface

RELEASES = Path(__file__).parent / "data"


def problems():
    """The nearest point to (2, 2, 1) with x + y ≤ 2 and z = x is (1, 1, 1); in a ball, it is (1, 1, 1) / 2."""
    plain = sparseqp.Problem(
        np.eye(3), [-2, -2, -1], [[1, 1, 0]], [2], [[1, 0, -1]], [0], -1, [5, 6, np.inf], h_lower=[-3], offset=4.5,
        name="blend", variable_names=["größe", "=1+1", "z"], equality_names=["tie"], inequality_names=["cap"],
    )  # fmt: skip
    ball = sparseqp.QuadraticConstraint(2 * np.eye(3), np.zeros(3), 0.75, name="ball")
    norm = sparseqp.Cones.norm(np.eye(3), d=0.75**0.5, name="norm")
    return {
        "plain": plain,
        "curved": plain.replace(q=[-2, -2, -2], quadratic_constraints=[ball]),
        "conic": plain.replace(q=[-2, -2, -2], cones=norm),
    }


def stored():
    """One of each public kind that pickles."""
    plain, curved, conic = problems().values()
    solver, impossible = sparseqp.Solver(plain, record=True), plain.replace(lb=1.5)
    result = solver.solve()
    X, y = np.array([[1.0, 0], [0, 1], [1, 1], [-1, -2]]), np.array([1.0, 2, 3, -5])
    return {
        "plain": plain,
        "curved": curved,
        "conic": conic,
        "cones": conic.cones,
        "conic_result": sparseqp.solve(conic, record=True),
        "two_sided": sparseqp.Problem.from_two_sided(np.eye(2), [-2, 0], [[1, 0], [1, 1]], [-np.inf, 1], [1, 1]),
        "result": result,
        "curved_result": sparseqp.solve(curved, record=True),
        "settings": sparseqp.Settings(eps_abs=1e-7, form="augmented"),
        "certification": sparseqp.certify(plain, result),
        "explanation": sparseqp.explain(impossible, sparseqp.solve(impossible)),
        "derivative": solver.derivative(h=[1]),
        "gradients": solver.adjoint([1, 0, 0]),
        "portfolio": models.markowitz([0.1, 0.1], np.diag([1.0, 3.0]), risk_aversion=1),
        "least_squares": models.least_squares(X, y),
        "lasso": models.lasso(X, y, penalty=0.1),
        "svm": models.svm(X, [1, 1, 1, -1]),
        "plan": models.TrackingController([[1.0]], [[1.0]], [[1.0]], horizon=3).plan([0.0], [1.0]),
        "factor_model": models.FactorModel(X, np.ones(4)),
        "phase_one": classic.phase_one(plain),
        "centre": classic.central_path(plain)[-1],
        "rate": classic.convergence_rate(sparseqp.solve(plain, method="barrier", record=True)),
        "working_set": classic.WorkingSet([1], [0, 0, 0]),
        "smooth": classic.SmoothProblem(np.sum, np.ones_like, x0=[1.0], lb=0),
        "error": sparseqp.NonConvexError("not convex"),
        "warning": sparseqp.FormatWarning("a doubt"),
    }


if __name__ == "__main__":
    (folder := RELEASES / sys.argv[1]).mkdir(parents=True)
    (folder / "surface.txt").write_text("\n".join(sorted(surface())) + "\n")
    for name, thing in stored().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing))
    for name, problem in problems().items():
        sparseqp.write(problem, folder / f"{name}.npz")
