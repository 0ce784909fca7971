"""Each solver behind one interface.

An adapter puts the data in its solver's own form and returns a function that sets up and solves. Only that is timed.
"""

from __future__ import annotations

from collections.abc import Callable
from importlib import metadata
from importlib.util import find_spec
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

import sparseqp
from sparseqp._fields import DATA_FIELDS
from sparseqp._problem import Problem
from sparseqp._result import Status
from sparseqp._rows.cones import restated
from sparseqp._types import Vector

# OSQP's default of 1e-3 could never pass the check; it is asked for a tenth of the check's tolerance.
OSQP_TOLERANCE = 1e-7
# In effect none: a first-order method is stopped by the time limit instead.
OSQP_ITERATION_LIMIT = 10**9


class Claim(NamedTuple):
    """What a solver says, in the signs of a `Result`."""

    status: Status
    iterations: int
    x: Vector
    y: Vector
    z: Vector
    z_box: Vector
    z_quadratic: Vector = np.empty(0)
    z_cone: Vector = np.empty(0)
    factorizations: int | None = None
    factor_nonzeros: int | None = None


Job: TypeAlias = Callable[[], Claim]


class StackedRows:
    """All constraints as lower ≤ M x ≤ upper: the equalities, the inequalities, then the bounded variables."""

    def __init__(self, problem: Problem) -> None:
        self._sizes = len(problem.b), len(problem.h), len(problem.q)
        self._bounded = np.flatnonzero(np.isfinite(problem.lb) | np.isfinite(problem.ub))
        picked = sp.eye_array(len(problem.q), format="csr")[self._bounded]
        self.M: Any = sp.csr_array(sp.vstack([problem.A, problem.G, picked]))
        self.lower = np.r_[problem.b, problem.h_lower, problem.lb[self._bounded]]
        self.upper = np.r_[problem.b, problem.h, problem.ub[self._bounded]]

    def split(self, multipliers: Vector) -> tuple[Vector, Vector, Vector]:
        equalities, inequalities, variables = self._sizes
        y, z, on_bounds = np.split(multipliers, [equalities, equalities + inequalities])
        z_box = np.zeros(variables)
        z_box[self._bounded] = on_bounds
        return y, z, z_box


class ConicRows:
    """All constraints as M x + s = rhs, with s = 0 in the first `equalities` rows and s ≥ 0 in the rest."""

    def __init__(self, problem: Problem) -> None:
        self._rows = rows = StackedRows(problem)
        equal = rows.lower == rows.upper
        sides = [np.flatnonzero(m) for m in (equal, ~equal & (rows.upper < np.inf), ~equal & (rows.lower > -np.inf))]
        self._origin = np.concatenate(sides)
        self._sign = np.repeat([1.0, 1.0, -1.0], [len(side) for side in sides])
        self.equalities = len(sides[0])
        self.M = sp.csc_matrix(sp.diags_array(self._sign) @ rows.M[self._origin])
        self.rhs = np.where(self._sign > 0, rows.upper[self._origin], -rows.lower[self._origin])

    def split(self, multipliers: Vector) -> tuple[Vector, Vector, Vector]:
        summed = np.bincount(self._origin, self._sign * multipliers, len(self._rows.lower))
        return self._rows.split(summed.astype(np.float64))


def _status(word: str, optimal: str, infeasible: str, unbounded: str) -> Status:
    verdicts = {optimal: Status.optimal, infeasible: Status.primal_infeasible, unbounded: Status.dual_infeasible}
    return verdicts.get(word, Status.stalled)


def _sparseqp(problem: Problem, **settings: Any) -> Job:
    data = {name: getattr(problem, name) for name in (*DATA_FIELDS, "quadratic_constraints")}
    cones = problem.cones

    def job() -> Claim:
        # The others check and copy their data while timed, so building the Problem counts too.
        r = sparseqp.solve(
            Problem(**data, cones=None if cones is None else restated(cones, cones.F, cones.g)), **settings
        )
        counts = r.info.factorizations, r.info.factor_nonzeros
        return Claim(r.status, r.iterations, r.x, r.y, r.z, r.z_box, r.z_quadratic, r.z_cone, *counts)

    return job


def piqp_arguments(problem: Problem) -> tuple[Any, ...]:
    P, A, G = (sp.csc_matrix(M, copy=True) for M in (problem.P, problem.A, problem.G))
    return P, problem.q, A, problem.b, G, problem.h_lower, problem.h, problem.lb, problem.ub


def piqp_claim(solver: Any) -> Claim:
    r = solver.result
    status = _status(r.info.status.name, "PIQP_SOLVED", "PIQP_PRIMAL_INFEASIBLE", "PIQP_DUAL_INFEASIBLE")
    return Claim(status, r.info.iter, np.array(r.x), np.array(r.y), r.z_u - r.z_l, r.z_bu - r.z_bl)


def _piqp(problem: Problem) -> Job:
    import piqp

    arguments = piqp_arguments(problem)

    def job() -> Claim:
        solver = piqp.SparseSolver()
        solver.setup(*arguments)
        solver.solve()
        return piqp_claim(solver)

    return job


def _clarabel(problem: Problem) -> Job:
    import clarabel

    rows, P = ConicRows(problem), sp.csc_matrix(sp.triu(problem.P))
    cones = [clarabel.ZeroConeT(rows.equalities), clarabel.NonnegativeConeT(len(rows.rhs) - rows.equalities)]
    M, rhs = rows.M, rows.rhs
    if problem.cones is not None:
        M, rhs = sp.csc_matrix(sp.vstack([M, -problem.cones.F])), np.r_[rhs, problem.cones.g]
        makers: dict[str, Callable[[int, float], Any]] = {
            "second-order": lambda size, _: clarabel.SecondOrderConeT(size),
            "exponential": lambda _, __: clarabel.ExponentialConeT(),
            "power": lambda _, exponent: clarabel.PowerConeT(exponent),
        }
        pieces = zip(problem.cones.kinds, problem.cones.sizes.tolist(), problem.cones.exponents.tolist(), strict=True)
        cones += [makers[kind](size, exponent) for kind, size, exponent in pieces]
    settings = clarabel.DefaultSettings()
    settings.verbose = False

    def job() -> Claim:
        r = clarabel.DefaultSolver(P, problem.q, M, rhs, cones, settings).solve()
        status = _status(str(r.status).removeprefix("Almost"), "Solved", "PrimalInfeasible", "DualInfeasible")
        linear, z_cone = np.split(np.array(r.z), [len(rows.rhs)])
        return Claim(status, r.iterations, np.array(r.x), *rows.split(linear), z_cone=z_cone)

    return job


def _qtqp(problem: Problem) -> Job:
    import qtqp

    rows, P = ConicRows(problem), sp.csc_matrix(problem.P, copy=True)

    def job() -> Claim:
        r = qtqp.QTQP(a=rows.M, b=rows.rhs, c=problem.q.copy(), z=rows.equalities, p=P).solve(verbose=False)
        status = _status(r.status.value.removeprefix("almost_"), "solved", "infeasible", "unbounded")
        return Claim(status, r.iterations, r.x, *rows.split(r.y))

    return job


def _hipo(problem: Problem) -> Job:
    import highspy

    rows, lower_triangle = sp.csc_array(sp.vstack([problem.A, problem.G])), sp.csc_array(sp.tril(problem.P))
    model = highspy.HighsModel()
    lp, hessian = model.lp_, model.hessian_
    lp.num_row_, lp.num_col_ = rows.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = problem.q.copy(), problem.lb, problem.ub
    lp.row_lower_, lp.row_upper_ = np.r_[problem.b, problem.h_lower], np.r_[problem.b, problem.h]
    hessian.dim_ = len(problem.q) if lower_triangle.nnz else 0
    for target, M in ((lp.a_matrix_, rows), (hessian, lower_triangle)):
        target.start_, target.index_, target.value_ = M.indptr, M.indices, M.data

    def job() -> Claim:
        highs = highspy.Highs()
        # Crossover finds a vertex, which none of the others is asked for.
        for option, value in (("output_flag", False), ("solver", "hipo"), ("run_crossover", "off")):
            if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS refuses {option}={value}")
        highs.passModel(model)
        highs.run()
        r, status = highs.getSolution(), _status(highs.getModelStatus().name, "kOptimal", "kInfeasible", "kUnbounded")
        y, z = np.split(-np.array(r.row_dual), [len(problem.b)])
        iterations = max(highs.getInfo().ipm_iteration_count, 0)
        return Claim(status, iterations, np.array(r.col_value), y, z, -np.array(r.col_dual))

    return job


def _osqp(problem: Problem) -> Job:
    import osqp  # type: ignore[import-untyped, import-not-found, unused-ignore]

    rows = StackedRows(problem)
    P, M = sp.csc_matrix(sp.triu(problem.P)), sp.csc_matrix(rows.M)
    for matrix in (P, M):
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    settings = {"eps_abs": OSQP_TOLERANCE, "eps_rel": OSQP_TOLERANCE, "max_iter": OSQP_ITERATION_LIMIT}

    def job() -> Claim:
        solver = osqp.OSQP()
        solver.setup(P, problem.q.copy(), M, rows.lower, rows.upper, verbose=False, polishing=True, **settings)
        r = solver.solve(raise_error=False)
        status = _status(r.info.status, "solved", "primal infeasible", "dual infeasible")
        x = r.dual_inf_cert if status == Status.dual_infeasible else r.x
        multipliers = r.prim_inf_cert if status == Status.primal_infeasible else r.y
        return Claim(status, r.info.iter, np.array(x), *rows.split(np.array(multipliers)))

    return job


class Entrant(NamedTuple):
    adapter: Callable[..., Job]  # from a problem, and for sparseqp its settings
    modules: tuple[str, ...]  # the first is also the package whose version is reported
    requirement: str
    takes_cones: bool = False

    @property
    def installed(self) -> bool:
        return all(find_spec(module) for module in self.modules)

    @property
    def version(self) -> str:
        return sparseqp.__version__ if self.adapter is _sparseqp else metadata.version(self.modules[0])


SOLVERS = {
    "sparseqp": Entrant(_sparseqp, ("sparseqp",), "sparseqp", takes_cones=True),
    "piqp": Entrant(_piqp, ("piqp",), "piqp>=0.6"),
    "clarabel": Entrant(_clarabel, ("clarabel",), "clarabel", takes_cones=True),
    "qtqp": Entrant(_qtqp, ("qtqp",), "qtqp"),
    "hipo": Entrant(_hipo, ("highspy", "highspy_extras"), "highspy[extras]>=1.16"),
    "osqp": Entrant(_osqp, ("osqp",), "osqp>=1"),
}


def chosen(names: list[str] | None) -> list[str]:
    """These solvers, or by default all that are installed."""
    if names is None:
        return [name for name, entrant in SOLVERS.items() if entrant.installed]
    for name in names:
        if name not in SOLVERS:
            raise ValueError(f"unknown solver {name!r}; the solvers are {', '.join(SOLVERS)}")
        if not SOLVERS[name].installed:
            raise ValueError(f"{name} is not installed; pip install '{SOLVERS[name].requirement}'")
    return list(dict.fromkeys(names))
