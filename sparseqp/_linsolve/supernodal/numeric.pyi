from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sparseqp._types import Csc, Indices, Panels, Schedule, Vector

TALLEST_SLICE: int

class PanelFactor:
    def __init__(
        self,
        lower: Csc,
        signs: Vector,
        panels: Panels,
        update_start: NDArray[np.int64],
        updates: Indices,
        slices: Indices,
        seconds: Vector,
        order: Schedule,
        values: Vector,
        threads: int,
    ) -> None: ...
    def factor(self, poll: Callable[[], None]) -> int: ...
