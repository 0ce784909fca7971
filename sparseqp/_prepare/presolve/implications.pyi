from sparseqp._types import Csc, Indices, Mask, Saddle, Vector

def force(
    saddle: Saddle, removable: Mask, alive: Mask, lower: Vector, upper: Vector, noise: Vector, widest: float
) -> tuple[Indices, Indices, Indices]: ...
def force_held(matrix: Csc, rows: Indices, owners: Indices, alive: Mask, lower: Vector, upper: Vector) -> Indices: ...
def release(
    matrix: Csc, rows: Indices, sides: Indices, is_signed: Mask, owners: Indices, alive: Mask, multipliers: Vector
) -> None: ...
def dominated(
    saddle: Saddle,
    removable: Mask,
    alive: Mask,
    in_C: Indices,
    in_P: Indices,
    curvature: Vector,
    cost: Vector,
    lower: Vector,
    upper: Vector,
) -> tuple[Indices, Vector]: ...
def dearer(
    duplicates: Indices, twins: Indices, ratios: Vector, removable: Mask, cost: Vector, lower: Vector, upper: Vector
) -> tuple[Indices, Vector]: ...
def implied_free(
    saddle: Saddle,
    removable: Mask,
    alive: Mask,
    in_C: Indices,
    in_P: Indices,
    curvature: Vector,
    cost: Vector,
    lower: Vector,
    upper: Vector,
    steepest: float,
) -> tuple[Indices, Indices, Vector]: ...
