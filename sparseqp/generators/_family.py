"""What all families share."""

from __future__ import annotations

from typing import Protocol

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from sparseqp._problem import Problem
from sparseqp._types import Sparse
from sparseqp.models import _checks as checks

# Below this some families have no room for their structure.
SMALLEST_SIZE = 10


class Family(Protocol):
    __name__: str

    def __call__(self, size: int, seed: int = 0) -> Problem: ...


def random_source(size: int, seed: int) -> np.random.Generator:
    """Checks a family's two arguments, and gives its random numbers."""
    checks.count("size", size, SMALLEST_SIZE)
    return np.random.default_rng(checks.count("seed", seed, 0))


def by_rows(columns: NDArray[np.int64], values: NDArray[np.float64], width: int) -> Sparse:
    """The matrix whose row i has values[i] in columns[i]; entries that meet are added."""
    rows = np.repeat(np.arange(len(columns)), columns.shape[1])
    data = np.broadcast_to(values, columns.shape).ravel()
    return sp.csc_array((data, (rows, columns.ravel())), shape=(len(columns), width))
