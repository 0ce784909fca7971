from sparseqp._types import Indices, Mask, Saddle, Vector

def definitions(
    saddle: Saddle, removable: Mask, alive: Mask, in_C: Indices, lower: Vector, upper: Vector, end: int, most: int
) -> tuple[Indices, Indices, Indices, Vector, Vector]: ...
