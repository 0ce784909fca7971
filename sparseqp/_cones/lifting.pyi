from typing import TypeAlias

from sparseqp._types import Indices, Saddle, Vector

_Arrays: TypeAlias = tuple[int, Indices, Indices, Vector]

def lift(saddle: Saddle, first: int, starts: Indices) -> tuple[_Arrays, _Arrays]: ...

class LiftedEntries:
    def __init__(self, saddle: Saddle, first_row: int, first_lift: int, starts: Indices) -> None: ...
    def write_scaling(self, shear: Vector, lift: Vector, values: Vector) -> None: ...
