import numpy as np
import pytest
import scipy.sparse as sp

import sparseqp
from sparseqp import InvalidProblem, models

rng = np.random.default_rng(0)
A, B, C = 0.45 * rng.standard_normal((4, 4)), rng.standard_normal((4, 2)), rng.standard_normal((3, 4))
Q = np.array([[2.0, 0.5, 0.0], [0.5, 1.0, 0.0], [0.0, 0.0, 0.3]])
HORIZON = 12
start, reference, previous = rng.standard_normal(4), rng.standard_normal((HORIZON, 3)), np.array([0.2, -0.1])


def controller(**options):
    return models.TrackingController(**{"A": A, "B": B, "C": C, "horizon": HORIZON} | options)


@pytest.mark.parametrize(
    ("rate_weight", "rate_limit", "state_limit"),
    [(0, None, None), (0.7, None, None), (0, 0.15, None), (0.7, 0.15, 1.0)],
)
def test_agrees_with_cvxpy(rate_weight, rate_limit, state_limit):
    cp = pytest.importorskip("cvxpy")
    u, x = cp.Variable((HORIZON, 2)), cp.Variable((HORIZON + 1, 4))
    rate = u - cp.vstack([previous[None, :], u[:-1]])
    cost = cp.sum_squares((x[1:] @ C.T - reference) @ np.linalg.cholesky(Q)) + rate_weight * cp.sum_squares(rate)
    limits = [x[0] == start, x[1:] == x[:-1] @ A.T + u @ B.T, u >= -0.3, u[:, 0] <= 0.25]
    limits += [cp.abs(rate) <= rate_limit] if rate_limit else []
    limits += [x[1:] <= state_limit] if state_limit else []
    problem = cp.Problem(cp.Minimize((cost + cp.sum(u**2 @ np.array([0.1, 0.2]))) / 2), limits)
    problem.solve("CLARABEL", canon_backend="SCIPY", tol_gap_abs=1e-11, tol_gap_rel=1e-11)

    plan = controller(
        output_weight=Q,
        input_weight=[0.1, 0.2],
        rate_weight=rate_weight,
        input_bounds=(-0.3, [0.25, np.inf]),
        rate_bounds=rate_limit and (-rate_limit, rate_limit),
        state_bounds=(None, state_limit),
    ).plan(start, reference, previous)
    assert plan.inputs == pytest.approx(u.value, abs=1e-5)
    assert plan.states == pytest.approx(x.value[1:], abs=1e-5)
    assert plan.outputs == pytest.approx(x.value[1:] @ C.T, abs=1e-5)
    assert plan.cost == pytest.approx(problem.value)


def test_later_plans_equal_fresh_ones_on_one_analysis():
    options = {"input_weight": 0.1, "input_bounds": (-0.3, 0.3), "rate_bounds": (-0.1, 0.1)}
    running, state, applied = controller(**options), start, previous
    for target in reference:
        plan = running.plan(state, target, applied)
        assert plan.inputs == pytest.approx(controller(**options).plan(state, target, applied).inputs, abs=1e-5)
        state, applied = A @ state + B @ plan.inputs[0], plan.inputs[0]
    assert plan.result.info.analyses == 1


def test_an_impossible_plan_does_not_spoil_the_next():
    running = controller(input_bounds=(-1, 1), rate_bounds=(-0.1, 0.1))
    impossible = running.plan(start, 0.0, previous_input=5.0)
    assert impossible.status == "primal_infeasible"
    assert np.isnan(impossible.inputs).all()
    assert running.plan(start, 0.0).status == "optimal"


def test_an_integrator_follows_a_flat_list_at_full_speed():
    plan = models.TrackingController([[1]], [[1]], horizon=4, input_bounds=(-1, 1)).plan([0], [5, 5, 5, 3.5])
    assert plan.outputs[:, 0] == pytest.approx([1, 2, 3, 3.5], abs=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon=0"),
        ({"B": B.T}, r"B has shape \(2, 4\)"),
        ({"C": C.T}, r"C has shape \(4, 3\)"),
        ({"input_weight": -1}, r"input_weight\[0\] is -1"),
        ({"output_weight": np.eye(2)}, "output_weight has shape"),
        ({"rate_weight": [[1, 2], [2, 1]]}, "rate_weight is not positive semidefinite"),
        ({"input_bounds": 1.0}, "input_bounds must be a pair"),
        ({"rate_bounds": (1, -1)}, "rate_bounds runs from 1 to -1"),
        ({"max_iters": 3}, "unknown setting"),
    ],
)
def test_a_bad_model_is_named(options, message):
    with pytest.raises(InvalidProblem, match=message):
        controller(**options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((start[1:], 0), "state has 3"), ((start, reference.T), "reference has shape"), ((start, np.nan), "reference")],
)
def test_a_bad_situation_is_named(arguments, message):
    with pytest.raises(InvalidProblem, match=message):
        controller().plan(*arguments)


def varying(rng):
    return [M + 0.1 * rng.standard_normal((HORIZON, *M.shape)) for M in (A, B, C)]


def varying_and_soft_in_cvxpy(As, Bs, Cs, drift, state_cost, state_weight):
    cp = pytest.importorskip("cvxpy")
    x, u = cp.Variable((HORIZON + 1, 4)), cp.Variable((HORIZON, 2))
    rates = u - cp.vstack([np.zeros((1, 2)), u[:-1]])
    limits, cost = [x[0] == start, u[:, 0] <= 0.3], 0.1 * cp.sum_squares(u) / 2
    for t in range(HORIZON):
        limits.append(x[t + 1] == As[t] @ x[t] + Bs[t] @ u[t] + drift[t])
        cost += cp.sum_squares(Cs[t] @ x[t + 1] - reference[t]) / 2
    passed = cp.pos(cp.abs(x[1:]) - 0.05)
    cost += state_cost * cp.sum(passed) + state_weight * cp.sum_squares(passed) / 2
    cost += 0.2 * cp.sum(cp.pos(u[:, 1] - 0.01)) + 3 * cp.sum_squares(cp.pos(-0.02 - rates)) / 2
    problem = cp.Problem(cp.Minimize(cost), limits)
    problem.solve("CLARABEL", canon_backend="SCIPY", tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    violation = max(passed.value.max(), (u.value[:, 1] - 0.01).max(), (-0.02 - rates.value).max())
    return problem.value, u.value, np.einsum("tij,tj->ti", Cs, x.value[1:]), violation


@pytest.mark.parametrize(("cost", "weight"), [(2, 0), (0, 5), (0.5, 1)])
def test_varying_matrices_and_soft_bounds_agree_with_cvxpy(cost, weight):
    rng = np.random.default_rng(1)
    own = varying(rng)
    steered = models.TrackingController(
        own[0],
        [sp.csr_array(M) for M in own[1]],
        own[2].tolist(),
        horizon=HORIZON,
        input_weight=0.1,
        state_bounds=models.Soft(-0.05, 0.05, cost=cost, weight=weight),
        input_bounds=models.Soft(None, [0.3, 0.01], cost=[np.inf, 0.2]),
        rate_bounds=models.Soft(-0.02, None, weight=3),
    )
    for given in ({}, dict(zip("ABC", varying(rng), strict=True)), {"B": varying(rng)[1]}, {}):
        drift = 0.05 * rng.standard_normal((HORIZON, 4))
        plan = steered.plan(start, reference, drift=drift, **given)
        matrices = (dict(zip("ABC", own, strict=True)) | given).values()
        value, inputs, outputs, violation = varying_and_soft_in_cvxpy(*matrices, drift, cost, weight)
        assert plan.cost == pytest.approx(value)
        assert plan.inputs == pytest.approx(inputs, abs=1e-4) and plan.outputs == pytest.approx(outputs, abs=1e-4)
        assert plan.violation == pytest.approx(violation, abs=1e-4)
    assert plan.result.info.analyses == 1


def test_a_dear_soft_bound_is_hard_where_it_can_hold_and_gives_way_where_not():
    plant = {"A": [[1]], "B": [[1]], "horizon": 40, "input_bounds": (-0.1, 0.1)}
    hard = models.TrackingController(**plant, state_bounds=(None, 1))
    soft = models.TrackingController(**plant, state_bounds=models.Soft(None, 1, cost=1e3))
    assert soft.plan([0.5], 2).states == pytest.approx(hard.plan([0.5], 2).states, abs=1e-7)
    assert soft.plan([1.5], 2).violation == pytest.approx(0.4)
    impossible = hard.plan([1.5], 2)
    conflict = sparseqp.explain(impossible.problem, impossible.result).conflict
    assert {"dynamics.0[0]", "input.0[0]"} < {limit.name for limit in conflict}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"A": [A, A]}, "A has 2 matrices"),
        ({"B": [B] * (HORIZON - 1) + [B.T]}, rf"B\[{HORIZON - 1}\] has shape"),
        ({"state_bounds": models.Soft(0, 1)}, "costs nothing to pass"),
        ({"state_bounds": models.Soft(0, 1, cost=-1)}, r"state_bounds.cost\[0\] is -1"),
        ({"rate_bounds": models.Soft(0, 1, weight=[1, 2, 3])}, "rate_bounds.weight has 3"),
    ],
)
def test_bad_sequences_and_soft_bounds_are_named(options, message):
    with pytest.raises(InvalidProblem, match=message):
        controller(**options)
