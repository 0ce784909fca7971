"""The layer's arguments, checked, and taken apart into values that autograd follows and places that it need not."""

from __future__ import annotations

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import torch

from sparseqp._errors import InvalidProblem
from sparseqp._fields import MATRIX_FIELDS
from sparseqp._types import Vector
from sparseqp.interfaces.torch._samples import Entries

# The matrix that has a row for each entry of a vector. The other vectors are as long as x.
OWNERS = {"h": "G", "h_lower": "G", "b": "A"}


class Arguments(NamedTuple):
    values: dict[str, Any]  # tensors with a leading axis of samples, or the values of sparse ones
    entries: dict[str, Entries]  # of the sparse ones
    size: int | None  # of the batch, if any argument has that axis
    dtype: Any
    device: Any


def arguments_of(given: dict[str, Any]) -> Arguments:
    own = [value for value in given.values() if isinstance(value, torch.Tensor) and value.shape != (0,)]
    dtypes = [tensor.dtype for tensor in own if tensor.is_floating_point()] or [torch.get_default_dtype()]
    tensors = {name: _tensor(name, value) for name, value in given.items() if value is not None}
    tensors = {name: tensor for name, tensor in tensors.items() if tensor.shape != (0,)}
    widths = (
        tensors[name].shape[-1] for name in ("q", *MATRIX_FIELDS, "lb", "ub") if name in tensors and tensors[name].ndim
    )
    if (n := next(widths, None)) is None:
        raise InvalidProblem("nothing tells the number of variables; pass q")
    tensors.setdefault("q", torch.zeros(n))
    values, entries, sizes = {}, {}, {}
    for name, tensor in sorted(tensors.items(), key=lambda item: item[0] not in MATRIX_FIELDS):
        shape = _shape_of_one(name, tensors, n)
        if tensor.ndim > len(shape):
            sizes[name] = tensor.shape[0]
        if name not in MATRIX_FIELDS:
            dense = tensor.to_dense()
            values[name] = dense.expand(sizes.get(name, 1), *shape)
        elif tensor.layout == torch.strided:
            values[name] = tensor.expand(sizes.get(name, 1), *shape)
        else:
            values[name], entries[name] = _taken_apart(name, tensor)
    if len(distinct := set(sizes.values()) - {1}) > 1:
        listed = ", ".join(f"{name} has {size}" for name, size in sizes.items())
        raise InvalidProblem(f"the batches differ in size: {listed}; give each the same leading axis, or none")
    size = max(distinct, default=1) if sizes else None
    device = next((tensor.device for tensor in own if tensor.device.type != "cpu"), torch.device("cpu"))
    return Arguments(values, entries, size, reduce(torch.promote_types, dtypes), device)


def array_of(tensor: Any) -> Vector:
    """A copy, as the tensor may change before the backward pass."""
    array: Vector = tensor.detach().to("cpu", torch.float64, copy=True).numpy()
    return array


def _tensor(name: str, value: Any) -> Any:
    try:
        tensor = value if isinstance(value, torch.Tensor) else torch.from_numpy(np.array(value, order="C"))
    except (TypeError, ValueError, RuntimeError):
        raise InvalidProblem(f"{name} is a {type(value).__name__}; pass a tensor, or an array of numbers") from None
    if tensor.is_complex():
        raise InvalidProblem(f"{name} is complex; it must hold real numbers")
    return tensor


def _shape_of_one(name: str, tensors: dict[str, Any], n: int) -> tuple[int, ...]:
    """That of a sample. One number serves for a whole vector. Matrices are checked before their vectors."""
    given, owner = tuple(tensors[name].shape), OWNERS.get(name)
    if owner and owner not in tensors:
        raise InvalidProblem(f"{name} is given without {owner}; pass both or neither")
    if name in MATRIX_FIELDS:
        shape: tuple[Any, ...] = (n if name == "P" else given[-2] if len(given) > 1 else "rows", n)
    else:
        shape = (tensors[owner].shape[-2] if owner else n,)
    if shape not in (given, given[1:]) and (given or name in MATRIX_FIELDS):
        sides = ", ".join(map(str, shape))
        raise InvalidProblem(f"{name} has shape {given}; with {n} variables it must be ({sides}) or (batch, {sides})")
    return shape


def _taken_apart(name: str, tensor: Any) -> tuple[Any, Entries]:
    """With no change of layout, whose gradient PyTorch may make dense."""
    if tensor.dense_dim() or tensor.layout not in (torch.sparse_coo, torch.sparse_csr, torch.sparse_csc):
        raise InvalidProblem(f"{name} is sparse in blocks; pass it dense, or as COO, CSR or CSC of single entries")
    count, rows, columns = (1, *tensor.shape)[-3:]
    if tensor.layout == torch.sparse_coo:
        tensor = tensor.coalesce()
        *batch, row, column = tensor.indices().cpu().numpy().copy()
        sample = batch[0] if batch else np.zeros_like(row)
    else:
        by_rows = tensor.layout == torch.sparse_csr
        parts = (
            (tensor.crow_indices(), tensor.col_indices()) if by_rows else (tensor.ccol_indices(), tensor.row_indices())
        )
        starts, minor = (part.cpu().numpy().astype(np.int64) for part in parts)
        lines = np.diff(starts).ravel()
        sample, major = np.divmod(np.arange(len(lines)).repeat(lines), max(starts.shape[-1] - 1, 1))
        row, column = (major, minor.ravel()) if by_rows else (minor.ravel(), major)
    for indices, size in ((sample, count), (row, rows), (column, columns)):  # by default, PyTorch checks none
        if len(indices) != tensor.values().numel() or ((indices < 0) | (indices >= size)).any():
            raise InvalidProblem(f"{name} has corrupt indices; build it with check_invariants=True to see which")
    return tensor.values().flatten(), Entries((count, rows, columns), sample, row, column)
