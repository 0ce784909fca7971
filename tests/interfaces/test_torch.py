import copy
import pickle

import numpy as np
import pytest

import sparseqp
from tests.support.optional import import_torch

torch = import_torch()

from sparseqp.interfaces.torch import QPLayer, UnsolvedSample, _samples  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:Sparse:UserWarning")
MATRICES = ("P", "G", "A")
LAYOUTS = {"coo": torch.sparse_coo, "csr": torch.sparse_csr, "csc": torch.sparse_csc}


def batch(seed=0, size=3, n=4, batched=None):
    """Data of every kind. Any mix of samples is feasible, and has some limits of each kind active."""
    rng = np.random.default_rng(seed)
    root, keep = rng.normal(size=(size, n, n)), rng.random((3, n)) < 0.8
    data = {
        "P": root @ root.swapaxes(1, 2) / n + np.eye(n),
        "q": 2 * rng.normal(size=(size, n)),
        "G": rng.normal(size=(size, 3, n)) * keep,
        "h": rng.uniform(0.2, 0.6, (size, 3)),
        "h_lower": -rng.uniform(0.2, 0.6, (size, 3)),
        "A": rng.uniform(1, 2, (size, 1, n)),
        "b": rng.uniform(-0.05, 0.05, (size, 1)),
        "lb": -rng.uniform(0.3, 0.6, (size, n)),
        "ub": rng.uniform(0.3, 0.6, (size, n)),
    }
    return {key: torch.tensor(each if batched is None or key in batched else each[0]) for key, each in data.items()}


def alone(data, k):
    sample = {
        key: (each[k] if each.ndim > 1 + (key in MATRICES) else each).detach().numpy() for key, each in data.items()
    }
    return sparseqp.Solver(sparseqp.Problem(**sample))


def tracked(data):
    return {key: each.clone().requires_grad_() for key, each in data.items()}


@pytest.mark.parametrize("batched", [None, (), ("q", "G", "ub")], ids=str)
def test_gradcheck(batched):
    data, layer = tracked(batch(size=2, batched=batched)), QPLayer()
    assert torch.autograd.gradcheck(lambda *parts: layer(**dict(zip(data, parts, strict=True))), tuple(data.values()))


@pytest.mark.parametrize("batched", [None, ("q",)], ids=str)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_sparse_matrix_gets_the_dense_gradient_on_its_pattern(layout, batched):
    dense = batch(batched=batched)
    dense["P"] = dense["P"].tril() + dense["P"].tril(-1)  # the same quadratic form
    sparse = tracked(dense | {key: dense[key].to_sparse(layout=LAYOUTS[layout]) for key in MATRICES})
    QPLayer()(**(dense := tracked(dense))).cos().sum().backward()
    gradients = torch.autograd.grad(QPLayer()(**sparse).cos().sum(), [sparse[key] for key in MATRICES])
    for key, gradient in zip(MATRICES, gradients, strict=True):
        assert gradient.layout == LAYOUTS[layout]
        torch.testing.assert_close(gradient.to_dense(), dense[key].grad * (dense[key] != 0))


def test_gradcheck_through_sparse_values_with_repeats_and_a_pattern_for_each_sample():
    data, layer = batch(size=2), QPLayer()
    places = torch.tensor([[0, 0, 0, 1, 1, 1], [0, 0, 2, 1, 1, 2], [1, 1, 3, 0, 2, 3]])
    values = torch.tensor([2.0, 1, -3, 2, -2, 3], dtype=torch.double, requires_grad=True)
    assert torch.autograd.gradcheck(
        lambda v: layer(**data | {"G": torch.sparse_coo_tensor(places, v, (2, 3, 4))}), values
    )


@pytest.mark.parametrize("spread", [0, 1.2, 6])
@pytest.mark.parametrize("threads", [1, 3])
def test_each_sample_is_as_if_solved_alone(monkeypatch, threads, spread):
    """In several groups, with costs and losses of very different sizes, and after another batch has passed."""
    monkeypatch.setattr(_samples, "GROUP_ENTRIES", 600)
    data, layer, rng = batch(size=11, n=8), QPLayer(threads=threads), np.random.default_rng(0)
    units = torch.tensor(10 ** rng.uniform(-spread, spread, (11, 1)))
    data = tracked(data | {key: data[key] * units for key in ("q", "h", "h_lower", "b", "lb", "ub")})
    dx = rng.normal(size=(11, 8)) * 10 ** rng.uniform(-9, 9, (11, 1))
    x = layer(**data)
    layer(**batch(1, size=11, n=8))
    x.backward(torch.tensor(dx))
    for k in range(11):
        solver = alone(data, k)
        np.testing.assert_allclose(x[k].detach(), solver.solve().x, atol=1e-7 * units[k].item())
        gradients = solver.adjoint(dx[k])
        for key, each in data.items():
            expected = getattr(gradients, key).toarray() if key in MATRICES else getattr(gradients, key)
            unit = abs(dx[k]).max() * (units[k].item() if key in MATRICES else 1)
            np.testing.assert_allclose(each.grad[k], expected, atol=1e-6 * unit)


def test_a_loop_runs_on_one_analysis_and_starts_warm():
    data, layer = batch(size=8), QPLayer(threads=1)
    for step in range(5):
        G = data["G"].clone()
        G[:, 0, step % 4] *= step == 0  # zeros come and go
        layer(**tracked(data | {"G": G, "q": data["q"] + step / 100})).sum().backward()
    assert layer.analyses == 1
    assert all(result.info.warm_started for result in layer._workers._starts.values()) and layer._workers._starts


def test_an_infeasible_sample_is_named_or_masked():
    data = batch(size=5)
    data["b"][3] = 100
    with pytest.raises(UnsolvedSample, match="sample 3 ended primal_infeasible") as caught:
        QPLayer()(**data)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.index == 3 and sparseqp.certify(alone(data, 3).problem, error.result)
    x, mask = QPLayer(mask=True)(**(data := tracked(data)))
    assert mask.tolist() == [True, True, True, False, True] and not x[3].any()
    x.exp().sum().backward()
    rest = tracked({key: each.detach()[mask] for key, each in data.items()})
    QPLayer()(**rest).exp().sum().backward()
    for key, each in data.items():
        assert not each.grad[3].any()
        torch.testing.assert_close(each.grad[mask], rest[key].grad)


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16, torch.float64])
def test_the_dtype_stays_and_plain_numbers_serve_as_limits(dtype):
    q, ub = (torch.tensor(each, dtype=dtype, requires_grad=True) for each in ([-2, -0.25, 1], 0.5))
    x = QPLayer()(np.eye(3), q, lb=0, ub=ub)
    x.sum().backward()
    assert x.dtype == q.grad.dtype == dtype and x.device == q.device
    for found, expected in ((x, [0.5, 0.25, 0]), (q.grad, [0, -1, 0]), (ub.grad, 1)):
        np.testing.assert_allclose(found.detach().double(), expected, atol=1e-7)


def test_data_may_change_before_the_backward_pass_and_an_overflow_stays_in_its_sample():
    q = torch.tensor([[-1.0, 1], [-1, 1]], dtype=torch.double, requires_grad=True)
    x = QPLayer()(P := torch.eye(2, dtype=torch.double), q, lb=0)
    P *= 5
    x.backward(torch.tensor([[1, 1], [np.inf, 1]]))
    np.testing.assert_allclose(q.grad, [[-1, 0], [np.nan, np.nan]], atol=1e-9)


def test_absent_parts_empty_batches_and_copies():
    layer = QPLayer(eps_abs=1e-9)
    np.testing.assert_allclose(
        layer(torch.eye(2), None, torch.empty(0), torch.empty(0), torch.ones(1, 2), 1), [0.5, 0.5]
    )
    np.testing.assert_allclose(layer(None, torch.tensor([[1.0, -1]]), lb=0, ub=2), [[0, 2]], atol=1e-7)
    assert layer(torch.eye(2), torch.empty(0, 2)).shape == (0, 2)
    for twin in (copy.deepcopy(layer), pickle.loads(pickle.dumps(layer))):
        assert twin.analyses == 0 and twin(torch.eye(1), torch.ones(1)).item() == pytest.approx(-1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"h": torch.ones(2, 3)}, "batches differ in size: P has 3.* h has 2"),
        ({"lb": torch.ones(3, 5)}, r"lb has shape \(3, 5\); with 4 variables it must be \(4\) or \(batch, 4\)"),
        ({"A": torch.ones(4)}, r"A has shape \(4,\).*\(rows, 4\)"),
        ({"P": torch.ones(2, 3, 4, 4)}, "P has shape"),
        ({"G": None}, "h is given without G"),
        ({"b": None}, "A is given without b"),
        ({"q": torch.ones(4) * 1j}, "q is complex"),
        ({"q": "costs"}, "q is a str"),
        ({"P": torch.eye(4).to_sparse(1)}, "P is sparse in blocks"),
        ({"q": torch.tensor([[0.0] * 4, [0, 0, np.nan, 0], [0] * 4])}, r"in sample 1, q\[2\] is nan"),
        ({"P": torch.eye(4) * torch.tensor([1.0, 1, -1])[:, None, None]}, "in sample 2, the problem is not convex"),
    ],
)
def test_bad_input_is_refused_by_name(changes, words):
    with pytest.raises(sparseqp.InvalidProblem, match=words):
        QPLayer()(**batch() | changes)


def test_a_wrong_setting_is_refused_at_once():
    with pytest.raises(sparseqp.InvalidProblem, match="eps"):
        QPLayer(eps=1e-3)
