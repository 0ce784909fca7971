"""The module, and the function that autograd sees.

With a = −∂loss/∂q, a matrix whose rows have multipliers w and whose limits have the gradient c gets −(w aᵀ + c xᵀ).
P gets the same for w = x / 2 and c = a / 2. These are taken here for the whole batch at once.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch.autograd.function import once_differentiable

from sparseqp._fields import MATRIX_FIELDS
from sparseqp._result import Result, Status
from sparseqp._types import Mask, Vector
from sparseqp.interfaces.torch._samples import Entries, Matrices, Samples
from sparseqp.interfaces.torch._tensors import Arguments, arguments_of, array_of
from sparseqp.interfaces.torch._workers import Solved, Workers, optimal_samples


class UnsolvedSample(ValueError):
    """A sample has no optimum, or none was reached. `index` is its place in the batch, and `result` says why."""

    def __init__(self, index: int, result: Result) -> None:
        super().__init__(index, result)
        self.index, self.result = index, result

    def __str__(self) -> str:
        return f"sample {self.index} ended {self.result.status}; to go on without it, use QPLayer(mask=True)"


class QPLayer(torch.nn.Module):  # type: ignore[misc]
    """Maps the data of a QP to its solution x, with gradients to all of them. It takes the settings of `Solver`.

    A sample that does not end `optimal` raises `UnsolvedSample`. With `mask=True` the layer returns x and a mask
    instead, which is false for such a sample; its x is 0, and it passes no gradient back.
    """

    def __init__(self, *, mask: bool = False, **settings: Any) -> None:
        super().__init__()
        self.mask, self._workers = mask, Workers(settings)
        self._patterns: dict[str, Mask] = {}

    @property
    def analyses(self) -> int:
        """How many analyses its solvers have run so far."""
        return self._workers.analyses

    def forward(
        self,
        P: Any = None,
        q: Any = None,
        G: Any = None,
        h: Any = None,
        A: Any = None,
        b: Any = None,
        lb: Any = None,
        ub: Any = None,
        *,
        h_lower: Any = None,
    ) -> Any:
        """Each argument may be None, or have a leading batch axis; x has one if any has. P counts as (P + Pᵀ) / 2."""
        given = {"P": P, "q": q, "G": G, "h": h, "A": A, "b": b, "lb": lb, "ub": ub, "h_lower": h_lower}
        samples = self._samples(arguments := arguments_of(given))
        solved = self._workers.solve(samples)
        for group, result in solved:
            if not (self.mask or result.status == Status.optimal):
                raise UnsolvedSample(group.start, result)
        x = _Solution.apply(self._workers, arguments, samples, solved, *arguments.values.values())
        mask = torch.from_numpy(optimal_samples(solved, samples.size)).to(x.device)
        if arguments.size is None:
            x, mask = x[0], mask[0]
        return (x, mask) if self.mask else x

    def _samples(self, arguments: Arguments) -> Samples:
        samples = Samples(1 if arguments.size is None else arguments.size, {}, {})
        for name, tensor in arguments.values.items():
            array = array_of(tensor)
            if name in arguments.entries:
                samples.matrices[name] = Matrices.of_sparse(arguments.entries[name], array, symmetrise=name == "P")
            elif name in MATRIX_FIELDS:
                array = (array + array.swapaxes(1, 2)) / 2 if name == "P" else array
                samples.matrices[name] = Matrices.of_dense(array, self._pattern(name, array))
            else:
                samples.vectors[name] = array
        return samples

    def _pattern(self, name: str, arrays: Vector) -> Mask:
        """Every entry that was ever nonzero, so that zeros which come and go cost no analysis after the first."""
        pattern: Mask = np.asarray((arrays != 0).any(axis=0))
        if name in self._patterns and self._patterns[name].shape == pattern.shape:
            pattern |= self._patterns[name]
        self._patterns[name] = pattern
        return pattern


class _Solution(torch.autograd.Function):  # type: ignore[misc]
    """Ties answers that are found already to the tensors of their data."""

    @staticmethod
    def forward(
        ctx: Any, workers: Workers, arguments: Arguments, samples: Samples, solved: list[Solved], *values: Any
    ) -> Any:
        ctx.batch, ctx.entries = (workers, samples, solved), arguments.entries
        ctx.kinds = {name: (each.shape, each.dtype, each.device) for name, each in arguments.values.items()}
        x = _rows(solved, "x", samples.size, samples.vectors["q"].shape[1])
        return torch.from_numpy(x).to(arguments.device, arguments.dtype)

    @staticmethod
    @once_differentiable  # type: ignore[untyped-decorator]
    def backward(ctx: Any, dx: Any) -> tuple[Any, ...]:
        workers, samples, solved = ctx.batch
        of_vectors, gradients = workers.adjoint(samples, solved, array_of(dx)), list[Any]()
        x, a = _rows(solved, "x", *dx.shape), -of_vectors["q"]
        limits = {"G": ("z", of_vectors["h"] + of_vectors["h_lower"]), "A": ("y", of_vectors["b"])}
        for (name, (shape, dtype, device)), is_needed in zip(ctx.kinds.items(), ctx.needs_input_grad[4:], strict=True):
            if not is_needed:
                gradients.append(None)
                continue
            if name in limits:
                multipliers, c = limits[name]
                gradient = _outer(_rows(solved, multipliers, *c.shape), c, x, a, ctx.entries.get(name), shape)
            elif name == "P":
                gradient = _outer(x / 2, a / 2, x, a, ctx.entries.get(name), shape)
            else:
                gradient = torch.from_numpy(of_vectors[name]).sum_to_size(shape)
            gradients.append(gradient.to(device, dtype))
        return None, None, None, None, *gradients


def _rows(solved: list[Solved], part: str, count: int, length: int) -> Vector:
    """A part of the answers, with a row for each sample."""
    out = np.zeros((count, length))
    for group, result in solved:
        out[group] = getattr(result, part).reshape(len(group), length) if result.status == Status.optimal else 0.0
    return out


def _outer(w: Vector, c: Vector, x: Vector, a: Vector, entries: Entries | None, shape: tuple[int, ...]) -> Any:
    """−(w aᵀ + c xᵀ) of each sample, or their sum for a matrix that all share; at its entries, if it is sparse."""
    if entries is None:
        left, right = -np.stack([w, c], axis=2), np.stack([a, x], axis=1)
        return torch.from_numpy(np.tensordot(left, right, ([0, 2], [0, 1]))[None] if shape[0] == 1 else left @ right)
    (count, _, _), sample, row, column = entries
    total = np.zeros(len(row))
    for k in range(len(x)) if count == 1 else [sample]:
        total -= w[k, row] * a[k, column] + c[k, row] * x[k, column]
    return torch.from_numpy(total)
