"""The solver as CVXPY sees it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import cvxpy
import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys
from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from sparseqp import __version__
from sparseqp._checks.certify import certify
from sparseqp._cones.layout import ConeLayout
from sparseqp._errors import InvalidProblem, MemoryLimitError, NonConvexError
from sparseqp._problem import Problem
from sparseqp._result import Result, Status
from sparseqp._rows.cones import Cones, codes_of, with_kinds
from sparseqp._rows.kinds import EXPONENTIAL, POWER, SECOND_ORDER
from sparseqp._settings import parse_settings
from sparseqp._solver import Solver
from sparseqp._types import Data, Indices, Positions

# A stalled run counts as inaccurate, not failed, if it meets this: the default of CVXPY's first-order solvers.
_INACCURATE = 1e-5
# CVXPY passes these on to every solver, though they are meant for itself.
_OPTIONS_OF_CVXPY = ("use_quad_obj",)
# Keys for the cones, beside those that CVXPY has for a QP.
_CONE_MATRIX, _CONE_SHIFT, _CONE_SIZES, _CONE_CONSTRAINTS = "cone_F", "cone_g", "cone_sizes", "cone_constr"
_CONE_CODES, _CONE_EXPONENTS = "cone_kinds", "cone_exponents"
# In the order of CVXPY's rows.
_KINDS = {SOC: SECOND_ORDER, ExpCone: EXPONENTIAL, PowCone3D: POWER}
_STATUSES = {
    Status.optimal: keys.OPTIMAL,
    Status.primal_infeasible: keys.INFEASIBLE,
    Status.dual_infeasible: keys.UNBOUNDED,
    Status.iteration_limit: keys.USER_LIMIT,
    Status.time_limit: keys.USER_LIMIT,
    Status.interrupted: keys.USER_LIMIT,
    Status.stalled: keys.SOLVER_ERROR,
}


# Callers of CVXPY catch its SolverError, to try another solver, and callers of sparseqp catch sparseqp's errors.
class _InvalidProblem(InvalidProblem, cvxpy.SolverError):  # type: ignore[misc]
    pass


class _NonConvexError(NonConvexError, _InvalidProblem):
    pass


class _MemoryLimitError(MemoryLimitError, _InvalidProblem):
    pass


class StalledError(cvxpy.SolverError):  # type: ignore[misc]
    """The solve stalled short of any usable accuracy. `result` holds the best iterate and the solver's message."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return (
            f"Solver 'SPARSEQP' failed: it stalled after {self.result.iterations} iterations ({self.result.message}). "
            "This error's result has the best iterate, and sparseqp.interfaces.cvxpy.to_problem(model) the problem."
        )


class _Verdict(NamedTuple):
    status: str  # in CVXPY's words
    result: Result


class SparseQP(QpSolver):  # type: ignore[misc]
    """Solves CVXPY's LPs, QPs and programs with second-order, exponential and power cones.

    Keywords of `problem.solve` are sparseqp's settings.
    """

    SUPPORTED_CONSTRAINTS = (Zero, NonNeg, *_KINDS)

    # Told that a solver takes bounds, CVXPY 1.9 infers some for its auxiliary variables, and these can be false.
    # Little is lost: presolve turns rows of one entry back into bounds.
    BOUNDED_VARIABLES = False

    # CVXPY keeps its compiled problem only while the solver compares equal, and users write SparseQP() each time.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "SPARSEQP"

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def cite(self, data: dict[str, Any]) -> str:
        return f"@misc{{sparseqp,\n  title = {{sparseqp}},\n  note = {{Version {__version__}}}\n}}"

    def can_solve(self, problem_form: Any) -> bool:
        """CVXPY asks only a solver that the user named, and its own refusal would name no other."""
        if PSD in problem_form.cones():
            raise cvxpy.SolverError("SPARSEQP does not take semidefinite cones; solver='CLARABEL' and 'SCS' do")
        return bool(super().can_solve(problem_form))

    def accepts(self, problem: Any) -> bool:
        return not problem.is_mixed_integer() and all(
            type(c) in self.SUPPORTED_CONSTRAINTS for c in problem.constraints
        )

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The data as CVXPY gives them to a QP solver, and the cones."""
        if not _has_quadratic_objective(problem):  # under use_quad_obj=False
            P, (q, offset, rows, shift) = sp.csc_array((problem.x.size,) * 2), problem.apply_parameters()
        else:
            P, q, offset, rows, shift = problem.apply_parameters(quad_obj=True)
        dims, constraints = problem.cone_dims, problem.constr_map
        rows, linear = sp.csc_array(rows), dims.zero + dims.nonneg
        data = {
            self.DIMS: dims,
            keys.PARAM_PROB: problem,
            keys.P: sp.csc_array(P),
            keys.Q: q,
            keys.A: rows[: dims.zero],
            keys.B: -shift[: dims.zero],
            keys.F: -rows[dims.zero : linear],
            keys.G: shift[dims.zero : linear],
        }
        if cones := [constraint for each in _KINDS for constraint in constraints[each]]:
            counts = len(dims.soc), dims.exp, len(dims.p3d)
            codes = np.repeat([kind.code for kind in _KINDS.values()], counts)
            sizes = np.repeat([kind.rows for kind in _KINDS.values()], counts).astype(np.int32)
            sizes[: len(dims.soc)] = dims.soc
            order = _cone_by_cone(constraints[SOC], sizes[: len(dims.soc)])
            order = linear + np.concatenate([order, *_triple_by_triple(cones[len(constraints[SOC]) :], len(order))])
            data |= {_CONE_MATRIX: rows[order].sorted_indices(), _CONE_SHIFT: shift[order], _CONE_SIZES: sizes}
            data |= {_CONE_CODES: codes, _CONE_EXPONENTS: np.append(np.zeros(len(dims.soc) + dims.exp), dims.p3d)}
        return data, {
            self.VAR_ID: problem.x.id,
            keys.OFFSET: offset,
            self.EQ_CONSTR: constraints[Zero],
            self.NEQ_CONSTR: constraints[NonNeg],
            _CONE_CONSTRAINTS: cones,
        }

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> _Verdict:
        settings = {key: value for key, value in solver_opts.items() if key not in _OPTIONS_OF_CVXPY}
        settings["verbose"] = verbose
        try:
            solver = self._solver_for(data, settings, {} if solver_cache is None else solver_cache)
            return _verdict(solver.problem, solver.solve(warm_start=bool(warm_start)), settings)
        except NonConvexError as error:
            raise _NonConvexError(*error.args) from error
        except MemoryLimitError as error:
            raise _MemoryLimitError(*error.args) from error
        except InvalidProblem as error:
            raise _InvalidProblem(*error.args) from error

    def _solver_for(self, data: dict[str, Any], settings: dict[str, Any], cache: dict[str, Any]) -> Solver:
        solver: Solver | None = cache.get(self.name())
        if solver is None or solver.settings != parse_settings(settings):
            solver = cache[self.name()] = Solver(problem_in(data), **settings)
        elif changes := _changes(data, solver.problem):
            solver.update(**changes)
        return solver

    def invert(self, solution: _Verdict, inverse_data: Any) -> Any:
        status, result = solution
        if status == keys.SOLVER_ERROR:
            raise StalledError(result)  # CVXPY's own error would keep nothing of the result
        timings = result.info.timings
        set_up = timings.presolve + timings.scale + timings.analyse
        statistics = {
            keys.SETUP_TIME: set_up,
            keys.SOLVE_TIME: timings.total - set_up,
            keys.NUM_ITERS: result.iterations,
            keys.EXTRA_STATS: result,
        }
        duals = get_dual_values(result.y, extract_dual_value, inverse_data[self.EQ_CONSTR])
        duals |= get_dual_values(result.z, extract_dual_value, inverse_data[self.NEQ_CONSTR])
        duals |= get_dual_values(result.z_cone, extract_dual_value, inverse_data[_CONE_CONSTRAINTS])
        if status not in keys.SOLUTION_PRESENT:
            return failure_solution(status, statistics, duals if status == keys.INFEASIBLE else None)
        value = result.objective + inverse_data[keys.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x.copy()}, duals, statistics)


def register() -> None:
    """Makes the name "SPARSEQP" known to CVXPY. Its choice of a default solver stays as it is."""
    # Not in INSTALLED_SOLVERS, from which CVXPY picks a solver when its usual ones are missing.
    SOLVER_MAP_CONIC.setdefault(SparseQP().name(), SparseQP())


def problem_in(data: dict[str, Any], **keywords: Any) -> Problem:
    return Problem(**_arguments(data), cones=_cones(data), **keywords)


def constraints_in(inverse_data: Any) -> dict[str, list[Any]]:
    """CVXPY's compiled constraints, in the order of the problem's rows and cones, by the kind of limit."""
    return {
        "equality": inverse_data[SparseQP.EQ_CONSTR],
        "inequality": inverse_data[SparseQP.NEQ_CONSTR],
        "cone": inverse_data[_CONE_CONSTRAINTS],
    }


def _has_quadratic_objective(program: Any) -> bool:
    """CVXPY 1.9 tells by P. From 1.10 it is asked, and some of its programs have no P."""
    return bool(program.has_quad_obj) if hasattr(program, "has_quad_obj") else program.P is not None


def _cone_by_cone(constraints: list[Any], sizes: Indices) -> Indices:
    """The order of rows that puts each head before its tail. CVXPY has a constraint's heads first, then its tails."""
    # CVXPY's own format_constraints builds several sparse matrices for each constraint to do this.
    lengths = [argument.size for constraint in constraints for argument in constraint.args]
    was_head = np.repeat(np.tile([True, False], len(constraints)), lengths)
    is_head, order = np.zeros_like(was_head), np.empty(len(was_head), np.int32)
    is_head[ConeLayout(sizes).heads] = True
    order[is_head], order[~is_head] = np.flatnonzero(was_head), np.flatnonzero(~was_head)
    return order


def _triple_by_triple(constraints: list[Any], first: int) -> Iterator[Positions]:
    """Likewise for cones of three rows, from this row on. CVXPY has each of a constraint's three arguments whole."""
    for constraint in constraints:
        yield np.arange(first, first := first + constraint.size).reshape(len(constraint.args), -1).T.ravel()


def _arguments(data: dict[str, Any]) -> dict[str, Data]:
    P = data[keys.P]
    return {
        # Only the quadratic form matters to CVXPY. A symmetric P is left alone, to keep its stored zeros.
        "P": (P + P.T) / 2 if _differs(P, P.T) else P,
        "q": data[keys.Q],
        "G": data[keys.F],
        "h": data[keys.G],
        "A": data[keys.A],
        "b": data[keys.B],
    }


def _cones(data: dict[str, Any], old: Cones | None = None) -> Cones | None:
    """Shares what is unchanged with `old`, which makes an update cheaper."""
    if _CONE_SIZES not in data:
        return None
    F, g, sizes = data[_CONE_MATRIX], data[_CONE_SHIFT], data[_CONE_SIZES]
    kinds = data[_CONE_CODES], data[_CONE_EXPONENTS]
    if old is None or any(
        map(_differs, (F.shape, sizes, *kinds), (old.F.shape, old.sizes, codes_of(old), old.exponents))
    ):
        return with_kinds(Cones(F, g, sizes), *kinds)
    changes = {key: new for key, new in (("F", F), ("g", g)) if _differs(new, getattr(old, key))}
    return old.replace(**changes) if changes else old


def _changes(data: dict[str, Any], old: Problem) -> dict[str, Data]:
    changes = {key: new for key, new in _arguments(data).items() if _differs(new, getattr(old, key))}
    if (cones := _cones(data, old.cones)) is not old.cones:
        changes["cones"] = cones
    return changes


def _differs(new: Data, old: Data) -> bool:
    if not isinstance(old, sp.csc_array | sp.csr_array):
        return not np.array_equal(new, old)
    if new.shape != old.shape:
        return True
    # Parameters seldom change a pattern, and SciPy's comparison costs much more than these three.
    if new.format == old.format and np.array_equal(new.indptr, old.indptr) and np.array_equal(new.indices, old.indices):
        return not np.array_equal(new.data, old.data)
    return bool((new != old).nnz)


def _verdict(problem: Problem, result: Result, settings: dict[str, Any]) -> _Verdict:
    if result.status == Status.stalled and certify(problem, result, eps_abs=_INACCURATE, eps_rel=_INACCURATE):
        return _Verdict(keys.OPTIMAL_INACCURATE, result)
    if result.status == Status.dual_infeasible:
        # To CVXPY, unbounded also means feasible, which a ray alone does not show.
        feasibility = Solver(problem.replace(P=None, q=np.zeros(len(problem.q))), **settings).solve()
        if feasibility.status == Status.primal_infeasible:
            return _Verdict(keys.INFEASIBLE, feasibility)
        if feasibility.status != Status.optimal:
            return _Verdict(keys.INFEASIBLE_OR_UNBOUNDED, result)
    return _Verdict(_STATUSES[result.status], result)
