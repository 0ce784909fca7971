"""MATLAB files, in the two layouts of the public benchmark sets."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from sparseqp import _inputs as inputs
from sparseqp._io.faults import Fault
from sparseqp._io.mat_arrays import read_arrays
from sparseqp._problem import Problem

OSQP_KEYS = ("P", "q", "A", "l", "u")
PIQP_KEYS = ("P", "c", "A", "b", "G", "h_l", "h_u", "x_l", "x_u")


def read_mat(data: bytes, name: str) -> Problem:
    arrays = read_arrays(data, {*OSQP_KEYS, *PIQP_KEYS, "r"})
    offset = arrays.get("r", 0.0)
    if all(key in arrays for key in PIQP_KEYS):
        P, c, A, b, G, h_l, h_u, x_l, x_u = (arrays[key] for key in PIQP_KEYS)
        h_l, h_u, x_l, x_u = (limit if 0 not in limit.shape else None for limit in (h_l, h_u, x_l, x_u))
        return Problem(_full(P), c, G, h_u, A, b, x_l, x_u, h_lower=h_l, offset=offset, name=name)
    if all(key in arrays for key in OSQP_KEYS):
        return _from_stacked_rows(arrays, offset).replace(name=name)
    missing = min(([key for key in keys if key not in arrays] for keys in (OSQP_KEYS, PIQP_KEYS)), key=len)
    raise Fault(f"it lacks {', '.join(missing)}; it must hold {' '.join(OSQP_KEYS)}, or {' '.join(PIQP_KEYS)}")


def _full(P: Any) -> Any:
    matrix = inputs.matrix("P", P)
    is_half = matrix.rows == matrix.columns and inputs.is_triangular(matrix)
    return inputs.from_triangle(matrix.to_scipy()) if is_half else P


def _from_stacked_rows(arrays: dict[str, Any], offset: Any) -> Problem:
    """l ≤ A x ≤ u, where an identity in the last rows of A stands for the bounds."""
    P, q = arrays["P"], inputs.vector("q", arrays["q"])
    A = inputs.matrix("A", arrays["A"], len(q)).to_scipy()
    l, u = inputs.limits("l", arrays["l"], A.shape[0], -np.inf), inputs.limits("u", arrays["u"], A.shape[0], np.inf)
    m = A.shape[0] - len(q)
    if m < 0 or (A[m:] - sp.eye_array(len(q))).count_nonzero():
        return Problem.from_two_sided(P, q, A, l, u, offset=offset)
    return Problem.from_two_sided(P, q, A[:m], l[:m], u[:m], offset=offset).replace(lb=l[m:], ub=u[m:])
