"""MATLAB files, in the two layouts of the public benchmark sets."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._io.faults import Fault, Note, listed
from sparseqp._io.mat_arrays import list_variables, read_arrays, require_real
from sparseqp._problem import Problem
from sparseqp._types import Vector

OSQP_KEYS = ("P", "q", "A", "l", "u")
PIQP_KEYS = ("P", "c", "A", "b", "G", "h_l", "h_u", "x_l", "x_u")
# Either layout may have bounds beside it, under its own names or the other's.
LOWER_BOUNDS, UPPER_BOUNDS = ("lb", "x_l"), ("ub", "x_u")
OPTIONAL_KEYS = ("r", *LOWER_BOUNDS, *UPPER_BOUNDS)
# The public sets store their sizes, which the arrays tell anyway.
SIZE_KEYS = ("m", "n")
LIMITS_OF_ROWS = {"P": (), "A": ("l", "u", "b"), "G": ("h_l", "h_u")}


def read_mat(data: bytes, name: str, notes: list[Note]) -> Problem:
    variables = list_variables(data)
    layout = min(PIQP_KEYS, OSQP_KEYS, key=lambda keys: len(set(keys) - variables.keys()))
    if missing := [key for key in layout if key not in variables]:
        raise Fault(f"it lacks {', '.join(missing)}; it must hold {' '.join(OSQP_KEYS)}, or {' '.join(PIQP_KEYS)}")
    read = {key: variables.pop(key) for key in (*layout, *OPTIONAL_KEYS) if key in variables}
    if unread := [key for key, variable in variables.items() if variable.could_hold_numbers() and key not in SIZE_KEYS]:
        notes.append(Note(f"the problem is read from {' '.join(layout)}, and leaves out {listed(unread)}"))
    for key, variable in read.items():
        require_real(key, variable)
    _compare_shapes({key: variable.shape for key, variable in read.items()}, cost=layout[1])
    arrays = read_arrays(read)
    build = _from_separate_blocks if layout == PIQP_KEYS else _from_stacked_rows
    return _within_bounds(build(arrays, arrays.get("r", 0.0)), arrays).replace(name=name)


def _compare_shapes(shapes: dict[str, tuple[int, ...]], cost: str) -> None:
    """Before any array is unpacked, as zeros pack a thousandfold. `Problem` judges empty arrays and single numbers."""
    n = math.prod(shapes[cost])
    lengths = {"r": 1} | dict.fromkeys((*LOWER_BOUNDS, *UPPER_BOUNDS), n)
    for key in filter(shapes.__contains__, LIMITS_OF_ROWS):
        shape = shapes[key]
        rows = n if key == "P" else math.prod(shape[:1])
        if all(shape) and shape != (rows, n):
            raise Fault(f"{key} has shape {shape}; it needs {(rows, n)}, as {cost} has {n} entries")
        lengths |= dict.fromkeys(LIMITS_OF_ROWS[key], rows)
    for key, needed in lengths.items():
        if (found := math.prod(shapes.get(key, ()))) not in (0, 1, needed):
            raise Fault(f"{key} has {found} entries; it needs {needed}")


def _within_bounds(problem: Problem, arrays: dict[str, Any]) -> Problem:
    """Every bound that the file states holds, so the tightest counts."""

    def stated(keys: tuple[str, ...], absent: float) -> list[Vector]:
        return [inputs.limits(key, _unless_empty(arrays.get(key)), len(problem.q), absent) for key in keys]

    return problem.replace(
        lb=np.max([problem.lb, *stated(LOWER_BOUNDS, -np.inf)], axis=0),
        ub=np.min([problem.ub, *stated(UPPER_BOUNDS, np.inf)], axis=0),
    )


def _unless_empty(limit: Any) -> Any:
    """MATLAB's [] stands for no limit."""
    return None if limit is None or 0 in limit.shape else limit


def _from_separate_blocks(arrays: dict[str, Any], offset: Any) -> Problem:
    P, c, A, b, G = (arrays[key] for key in ("P", "c", "A", "b", "G"))
    return Problem(
        _full(P), c, G, _unless_empty(arrays["h_u"]), A, b, h_lower=_unless_empty(arrays["h_l"]), offset=offset
    )


def _full(P: Any) -> Any:
    matrix = inputs.matrix("P", P)
    is_half = matrix.rows == matrix.columns and inputs.is_triangular(matrix)
    return inputs.mirrored_triangle(matrix.to_scipy()) if is_half else P


def _from_stacked_rows(arrays: dict[str, Any], offset: Any) -> Problem:
    """l ≤ A x ≤ u, where an identity in the last rows of A stands for the bounds."""
    P, q = arrays["P"], inputs.vector("q", arrays["q"])
    A = inputs.matrix("A", arrays["A"], len(q)).to_scipy()
    l, u = inputs.limits("l", arrays["l"], A.shape[0], -np.inf), inputs.limits("u", arrays["u"], A.shape[0], np.inf)
    m = A.shape[0] - len(q)
    if m < 0 or (A[m:] - sp.eye_array(len(q))).count_nonzero():
        return Problem.from_two_sided(P, q, A, l, u, offset=offset)
    return Problem.from_two_sided(P, q, A[:m], l[:m], u[:m], offset=offset).replace(lb=l[m:], ub=u[m:])
