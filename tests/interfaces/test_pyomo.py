import numpy as np
import pytest

import sparseqp

pyo = pytest.importorskip("pyomo.environ")
interface = pytest.importorskip("sparseqp.interfaces.pyomo")


def planning(seed=0, sense=pyo.minimize, curvature=0.0):
    """With a range, both one-sided rows, an equality, a fixed variable, a block and a constant in the objective."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.cost = pyo.Param(range(8), initialize=dict(enumerate(rng.normal(size=8))), mutable=True)
    m.demand, m.leak = pyo.Param(initialize=3.1, mutable=True), pyo.Param(initialize=0.0, mutable=True)
    m.cap = pyo.Param(initialize=2.0, mutable=True)
    m.x = pyo.Var(range(8), bounds=(-1, m.cap))
    m.x[7].fix(0.5)

    def row():
        return sum(float(a) * m.x[i] for i, a in enumerate(rng.normal(size=8)))

    m.total = pyo.Constraint(expr=sum(m.x.values()) == m.demand)
    m.ranges = pyo.Constraint(range(2), rule=lambda m, _: (-1, row() + 0.25, 1))
    m.below = pyo.Constraint(expr=m.x[0] - m.x[1] + m.leak * m.x[2] <= 0.3)
    m.part = pyo.Block()
    m.part.above = pyo.Constraint(expr=row() >= -0.5)
    cost = sum(m.cost[i] * m.x[i] for i in range(8)) + 10
    if curvature:
        cost += curvature * (sum(x**2 for x in m.x.values()) + m.x[0] * m.x[1] + m.x[2] * m.x[7])
    m.goal = pyo.Objective(expr=int(sense) * cost, sense=sense)
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def figures(m):
    duals = [m.dual[row] for row in m.component_data_objects(pyo.Constraint, active=True)]
    return [pyo.value(m.goal), *(x.value for x in m.x.values()), *duals, *(m.rc[x] for x in m.x.values())]


def assert_agrees_with_highs(m):
    pytest.importorskip("highspy")
    ours, twin = figures(m), m.clone()
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(twin))
    assert ours == pytest.approx(figures(twin), abs=1e-5)


@pytest.mark.parametrize("curvature", [0.0, 0.2])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_values_duals_and_reduced_costs_are_those_of_highs(seed, sense, curvature):
    m = planning(seed, sense, curvature)
    results = pyo.SolverFactory("sparseqp").solve(m)
    pyo.assert_optimal_termination(results)
    assert results.problem.lower_bound == pytest.approx(pyo.value(m.goal))
    assert_agrees_with_highs(m)


@pytest.mark.parametrize("curvature", [0.0, 0.2])
def test_changed_parameters_cost_no_new_analysis(rng, curvature):
    m, solver = planning(curvature=curvature), pyo.SolverFactory("sparseqp")
    solver.solve(m)
    for _ in range(3):
        m.demand, m.leak, m.cap, m.cost[3] = rng.uniform(2, 4), rng.uniform(), rng.uniform(2, 3), rng.normal()
        m.x[7].fix(rng.uniform())
        solver.solve(m)
        assert_agrees_with_highs(m)
    assert (
        solver.last_result.info.analyses == 1 and solver.last_result.info.factorizations > solver.last_result.iterations
    )


def test_parameters_that_open_a_closed_plant_cost_no_new_analysis():
    m, solver = pyo.ConcreteModel(), pyo.SolverFactory("sparseqp")
    m.cap = pyo.Param(range(3), initialize={0: 5, 1: 0, 2: 9}, mutable=True)
    m.price = pyo.Param(range(3), initialize={0: 2, 1: 1, 2: 3}, mutable=True)
    m.x = pyo.Var(range(3), within=pyo.NonNegativeReals)
    m.caps = pyo.Constraint(range(3), rule=lambda m, i: m.x[i] <= m.cap[i])
    m.demand = pyo.Constraint(expr=sum(m.x.values()) >= 8)
    m.cost = pyo.Objective(expr=sum(m.price[i] * m.x[i] for i in range(3)))
    for cap, price, cost in ((0, 3, 19), (4, 3, 12), (4, -1, -9), (0, 3, 19)):
        m.cap[1], m.price[2] = cap, price
        solver.solve(m)
        assert pyo.value(m.cost) == pytest.approx(cost)
    assert solver.last_result.info.analyses == 1


def test_any_other_change_is_seen_too():
    m, solver = planning(curvature=0.2), pyo.SolverFactory("sparseqp")
    for change in (
        m.below.deactivate,
        m.ranges.deactivate,
        m.part.deactivate,
        m.x[7].unfix,
        lambda: m.x[0].setub(-0.5),
        lambda: m.add_component("cut", pyo.Constraint(expr=m.x[4] + m.x[5] <= 0)),
        lambda: m.total.set_value(m.x[1] + m.x[3] <= 0),
        lambda: (m.goal.set_value(-m.goal.expr), m.goal.set_sense(pyo.maximize)),
    ):
        solver.solve(m)
        change()
        solver.solve(m)
        assert_agrees_with_highs(m)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_convex_quadratic_constraint(sign):
    m, solver = pyo.ConcreteModel(), pyo.SolverFactory("sparseqp")
    m.x, m.y, m.area = pyo.Var(), pyo.Var(), pyo.Param(initialize=1, mutable=True)
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= m.area if sign > 0 else -(m.x**2) - m.y**2 >= -m.area)
    m.goal, m.dual = pyo.Objective(expr=3 * m.x + 4 * m.y, sense=pyo.maximize), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    for area in (1, 4):
        m.area = area
        solver.solve(m)
        assert [pyo.value(m.goal), m.dual[m.disc]] == pytest.approx([5 * area**0.5, sign * 2.5 / area**0.5], rel=1e-4)


def test_infeasible_and_unbounded_models_load_nothing(caplog):
    m, solver = planning(), pyo.SolverFactory("sparseqp")
    solver.solve(m)
    before, m.demand = m.x[0].value, 100
    assert solver.solve(m).solver.termination_condition == "infeasible" and "primal_infeasible" in caplog.text
    assert (m.x[0].value, m.x[0].stale, len(m.dual)) == (before, True, 0)
    assert "total" in str(sparseqp.explain(interface.to_problem(m), solver.last_result))
    m.demand, m.free = 3, pyo.Var()
    m.goal.set_value(m.free)
    assert solver.solve(m).solver.termination_condition == "unbounded"


def test_options(capsys):
    assert (
        pyo.SolverFactory("sparseqp").solve(planning(), options={"max_iter": 1}).solver.termination_condition
        == "maxIterations"
    )
    assert pyo.SolverFactory("sparseqp").solve(planning(), timelimit=0).solver.termination_condition == "maxTimeLimit"
    solver = pyo.SolverFactory("sparseqp")
    solver.solve(planning(), tee=True, report_timing=True)
    assert "7 variables" in capsys.readouterr().out
    solver.options["max_itr"] = 1
    with pytest.raises(sparseqp.InvalidProblem, match="did you mean 'max_iter'"):
        solver.solve(planning())


def test_a_solution_may_be_loaded_later():
    m = planning()
    m.x[7].unfix()  # Pyomo loads nothing for a fixed variable
    results = pyo.SolverFactory("sparseqp").solve(m, load_solutions=False)
    assert m.x[0].value is None
    m.solutions.load_from(results)
    assert_agrees_with_highs(m)


def test_pyomos_newer_interface():
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.contrib.solver.common.util import NoOptimalSolutionError

    m, solver = planning(), SolverFactory("sparseqp")
    results = solver.solve(m, solver_options={"eps_abs": 1e-9})
    assert results.solution_loader.get_duals([m.total]) == {m.total: m.dual[m.total]}
    assert_agrees_with_highs(m)
    m.demand = 100
    with pytest.raises(NoOptimalSolutionError, match="primal_infeasible"):
        solver.solve(m)


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda m: pyo.Constraint(expr=m.on + m.x[0] <= 1), "'on' is an integer"),
        (lambda m: pyo.Constraint(expr=pyo.exp(m.x[0]) <= 1), "'extra' is neither"),
        (lambda m: pyo.Constraint(expr=m.x[0] ** 2 == 1), "'extra' must have exactly one"),
        (lambda m: pyo.Constraint(expr=m.x[0] ** 2 >= 1), "extra"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "SOSConstraint, such as 'extra'"),
        (lambda m: pyo.Objective(expr=m.x[0]), "several active objectives"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(add, cause):
    m = planning()
    m.on = pyo.Var(within=pyo.Binary)
    m.extra = add(m)
    with pytest.raises(ValueError, match=cause):
        pyo.SolverFactory("sparseqp").solve(m)


def test_a_fixed_integer_is_a_constant():
    m = planning()
    m.on = pyo.Var(within=pyo.Binary)
    m.on.fix(1)
    m.ranges.deactivate()
    m.part.deactivate()
    m.extra = pyo.Constraint(expr=m.on * m.x[0] == m.on - 1.25)
    pyo.SolverFactory("sparseqp").solve(m)
    assert m.x[0].value == pytest.approx(-0.25)
