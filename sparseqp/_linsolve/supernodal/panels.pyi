import numpy as np
from numpy.typing import NDArray

from sparseqp._types import Indices, Mask, Panels, Vector

TALLEST_SLICE: int

def find_rows(
    indptr: Indices, indices: Indices, firsts: Indices, owners: Indices, parents: Indices, row_starts: NDArray[np.int64]
) -> Indices: ...
def list_updates(panels: Panels, owners: Indices) -> tuple[NDArray[np.int64], Indices, NDArray[np.int64], Vector]: ...
def sort_updates(
    panels: Panels,
    update_start: NDArray[np.int64],
    updates: Indices,
    keys: NDArray[np.int64],
    stages: Indices,
    are_tiled: Mask,
) -> None: ...
