"""Small and dense problems, where the fixed cost of a call and dense arithmetic decide the time."""

import numpy as np

import sparseqp
from sparseqp.generators import control

from ._common import SMALL, require_optimal
from ._counts import COUNTS, count_of

STEPS = 5 if SMALL else 200
# The cost drifts by this much at each step, beside entries of about 1, so that most steps keep their active set.
DRIFT = 0.01


def dense_problem(variables, inequalities, equalities):
    """Strictly convex, and feasible at a known point."""
    rng = np.random.default_rng(0)
    root, G, A = (rng.normal(size=(rows, variables)) for rows in (variables, inequalities, equalities))
    P, q, x = root.T @ root / variables + np.eye(variables), rng.normal(size=variables), rng.normal(size=variables)
    return {"P": P, "q": q, "G": G, "h": G @ x + rng.random(inequalities), "A": A, "b": A @ x}


class SmallControl:
    def setup(self, *_):
        self.problem = control(100)
        require_optimal(self.problem, sparseqp.solve(self.problem))

    def time_cold_solve(self):
        sparseqp.solve(self.problem)

    def track_count(self, count):
        return count_of(count, self.time_cold_solve)

    track_count.params, track_count.param_names, track_count.unit = (COUNTS,), ("count",), "count"


class VectorUpdates:
    """Each sample needs the solver as `setup` leaves it."""

    params = (["standard", "two_sided"],)
    param_names = ("form",)
    number, warmup_time = 1, 0

    def setup(self, form, *_):
        data, rng = dense_problem(20, 40, 4), np.random.default_rng(1)
        costs = data["q"] + np.cumsum(rng.normal(0, DRIFT, (STEPS, 20)), axis=0)
        limits = data["h"] + DRIFT * rng.random((STEPS, 40))
        if form == "standard":
            problem = sparseqp.Problem(**data)
            self.updates = [{"q": q, "h": h} for q, h in zip(costs, limits, strict=True)]
        else:
            rows, b = np.vstack([data["G"], data["A"]]), data["b"]
            l = np.r_[np.full(40, -np.inf), b]
            problem = sparseqp.Problem.from_two_sided(data["P"], data["q"], rows, l, np.r_[data["h"], b])
            self.updates = [{"q": q, "l": l, "u": np.r_[h, b]} for q, h in zip(costs, limits, strict=True)]
        self.solver = sparseqp.Solver(problem)
        require_optimal(problem, self.solver.solve())

    def time_loop(self, form):
        for update in self.updates:
            self.solver.update(**update)
            self.solver.solve()

    def track_count(self, form, count):
        return count_of(count, self._checked_loop)

    def _checked_loop(self):
        for update in self.updates:
            self.solver.update(**update)
            require_optimal(self.solver.problem, self.solver.solve())

    track_count.params, track_count.param_names = (*params, COUNTS), (*param_names, "count")
    track_count.unit = "count"


class Dense:
    def setup(self, *_):
        self.data = dense_problem(60, 30, 7) if SMALL else dense_problem(600, 300, 70)
        self.result = None

    def teardown(self, *_):
        if self.result is not None:
            require_optimal(sparseqp.Problem(**self.data), self.result)

    def time_solve_from_arrays(self):
        self.result = sparseqp.solve_qp(**self.data)

    def track_count(self, count):
        return count_of(count, self.time_solve_from_arrays)

    track_count.params, track_count.param_names, track_count.unit = (COUNTS,), ("count",), "count"
