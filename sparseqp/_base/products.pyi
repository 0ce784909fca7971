from sparseqp._types import Saddle, Vector

def products(saddle: Saddle, values: Vector, multipliers: Vector, Px: Vector, Ctw: Vector) -> None: ...
def weighted_residual(
    saddle: Saddle,
    diagonal: Vector,
    vector: Vector,
    rhs: Vector | None,
    at_variables: float,
    at_rows: float,
    residual: Vector,
) -> tuple[float, float]: ...
def node_values(saddle: Saddle, x: Vector) -> Vector: ...
