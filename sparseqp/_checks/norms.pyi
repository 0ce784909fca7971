from sparseqp._types import Csc, Vector

def linear_measures(
    matrices: tuple[Csc, Csc, Csc],
    cost: Vector,
    limits: tuple[Vector, Vector, Vector, Vector, Vector],
    vectors: tuple[Vector, ...],
    shift: Vector,
    z_cone: Vector,
    rounding_gap: float,
) -> tuple[Vector, float, float, float, float, float, float, float, float, float]: ...
