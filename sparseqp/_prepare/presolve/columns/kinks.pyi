from sparseqp._types import Indices, Mask, Saddle, Vector

def kinks(
    saddle: Saddle,
    removable: Mask,
    alive: Mask,
    in_C: Indices,
    in_P: Indices,
    curvature: Vector,
    lower: Vector,
    upper: Vector,
) -> tuple[Indices, Indices, Indices, Vector, Vector, Vector]: ...
