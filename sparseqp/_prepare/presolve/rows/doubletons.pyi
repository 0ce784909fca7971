from sparseqp._types import Csc, Indices, Mask, Saddle, Vector

def doubletons(
    saddle: Saddle,
    removable: Mask,
    alive: Mask,
    in_C: Indices,
    in_P: Indices,
    lower: Vector,
    upper: Vector,
    widest: float,
    most_fill: float,
) -> tuple[Indices, Indices, Indices, Vector, Vector]: ...
def fold(
    matrix: Csc, alive: Mask, columns: Indices, targets: Indices, ratios: Vector
) -> tuple[Indices, Indices, Vector]: ...
def fold_costs(columns: Indices, targets: Indices, ratios: Vector, cost: Vector, cost_noise: Vector) -> None: ...
