import numpy as np
from numpy.typing import NDArray

from sparseqp._types import Indices, Panels, Vector

def find_clusters(parents: Indices, work: Vector, grain: float) -> tuple[Indices, Indices]: ...
def list_members(clusters: Indices, least: int = 0) -> tuple[Indices, Indices]: ...
def find_rounds(
    panels: Panels,
    update_start: NDArray[np.int64],
    updates: Indices,
    stages: Indices,
    clusters: Indices,
    tiled: Indices,
    slices: Indices,
    grain: float,
) -> tuple[Indices, Vector, Indices]: ...
def give_private_rows(panels: Panels, member_start: Indices, members: Indices) -> tuple[Indices, Indices, Indices]: ...
