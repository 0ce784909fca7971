import numpy as np
import pytest

import sparseqp

linopy = pytest.importorskip("linopy")
interface = pytest.importorskip("sparseqp.interfaces.linopy")
pd, xr = pytest.importorskip("pandas"), pytest.importorskip("xarray")


@pytest.fixture(autouse=True)
def newer_semantics():
    with linopy.options:
        linopy.options["semantics"] = "v1"
        yield


HOURS, PLANTS = pd.RangeIndex(4, name="hour"), pd.Index(["a", "b", "c"], name="plant")


def dispatch(seed=0, sense="min", curvature=0.0, scaled=False, cap=4.0, **model):
    """With masks, a range as two rows, a row with no limit, and a constant as a fixed variable."""
    rng, m = np.random.default_rng(seed), linopy.Model(**model)

    def drawn(low, high, *coords):
        return xr.DataArray(rng.uniform(low, high, [len(axis) for axis in coords]), coords)

    def scaling(factor):
        return {"scaling": factor} if scaled else {}

    mask = xr.DataArray(np.arange(12).reshape(4, 3) != 4, [HOURS, PLANTS])
    m.add_variables(name="removed", coords=[PLANTS])
    m.remove_variables("removed")
    p = m.add_variables(0, cap, coords=[HOURS, PLANTS], name="p", mask=mask, **scaling(10.0))
    one = m.add_variables(1, 1, name="one")
    m.add_constraints(p.sum("plant") == drawn(4.5, 6, HOURS), name="balance", **scaling(0.5))
    m.add_constraints(
        p.sum("hour") <= drawn(8, 9, PLANTS), name="most", mask=xr.DataArray([True, False, True], [PLANTS])
    )
    m.add_constraints(p.sum("hour") >= drawn(4, 5, PLANTS), name="least")
    m.add_constraints(p.sum() <= np.inf, name="idle")
    cost = (drawn(1, 5, HOURS, PLANTS) * p).sum() + 7 * one
    if curvature:
        cost = (
            cost
            + curvature * (p * p).sum()
            + curvature * p.sel(hour=0, plant="a", drop=True) * p.sel(hour=2, plant="b", drop=True)
        )
    m.add_objective(cost if sense == "min" else -cost, sense=sense, **scaling(3.0))
    return m


@pytest.mark.parametrize(
    "kind",
    [
        {},
        {"sense": "max"},
        {"curvature": 0.3},
        {"curvature": 0.3, "sense": "max", "scaled": True},
        {"scaled": True, "sparse": True},
    ],
    ids=str,
)
def test_the_model_is_left_as_highs_leaves_it(kind):
    pytest.importorskip("highspy")
    ours, theirs = dispatch(**kind), dispatch(**kind)
    assert (
        interface.solve(ours) == theirs.solve("highs", output_flag=False) == (ours.status, ours.termination_condition)
    )
    assert ours.objective.value == pytest.approx(theirs.objective.value)
    xr.testing.assert_allclose(ours.solution, theirs.solution, atol=1e-4)
    for name in ours.constraints:
        xr.testing.assert_allclose(ours.constraints[name].dual, theirs.constraints[name].dual, atol=1e-4)


@pytest.mark.parametrize(
    "kind",
    [{}, {"curvature": 0.1, "sense": "max", "scaled": True}, {"scaled": True, "sparse": True}],
    ids=str,
)
def test_reduced_costs_are_the_slope_in_the_bounds(kind):
    step = 1e-4
    m, wider = dispatch(cap=3.2, **kind), dispatch(cap=3.2 + step, **kind)
    assert interface.solve(m) == interface.solve(wider) == ("ok", "optimal")
    costs, p = interface.reduced_costs(m), m.variables["p"].solution
    slope = (wider.objective.value - m.objective.value) / step
    assert abs(slope) > 0.1 and float(costs["p"].where(p > 3.2 - 1e-6).sum()) == pytest.approx(slope, rel=1e-3)
    assert abs(float(costs["one"])) == pytest.approx(7) and (costs["p"].isnull() == p.isnull()).all()


def test_statuses_and_settings():
    m = dispatch()
    assert interface.solve(m, max_iter=1) == ("ok", "iteration_limit")
    with pytest.raises(sparseqp.InvalidProblem, match="did you mean 'max_iter'"):
        interface.solve(m, max_itr=1)
    m.add_constraints(m.variables["p"].sum() <= 1, name="scarce")
    assert interface.solve(m) == ("warning", "infeasible")
    assert np.isnan(m.objective.value) and "solution" not in m.variables["p"].data
    problem = interface.to_problem(m)
    assert f"c{int(m.constraints['scarce'].labels)}" in str(sparseqp.explain(problem, sparseqp.solve(problem)))
    with pytest.raises(sparseqp.InvalidProblem, match="need a solution"):
        interface.reduced_costs(m)


def test_a_model_without_rows():
    m = linopy.Model()
    x = m.add_variables(lower=2, name="x")
    with pytest.raises(sparseqp.InvalidProblem, match="no objective"):
        interface.solve(m)
    m.add_objective(3 * x)
    interface.solve(m)
    assert [m.objective.value, float(interface.reduced_costs(m)["x"])] == pytest.approx([6, 3])
    m.objective.sense = "max"
    assert interface.solve(m) == ("warning", "unbounded")


@pytest.mark.parametrize(
    "kind", [{"binary": True}, {"integer": True}, {"semi_continuous": True, "lower": 1, "upper": 2}], ids=str
)
def test_discrete_variables_are_refused_by_name(kind):
    m = dispatch()
    m.add_variables(name="on", **kind)
    with pytest.raises(sparseqp.InvalidProblem, match="variables: 'on'"):
        interface.solve(m)
