from sparseqp._cones.nonsymmetric.shape import Shape
from sparseqp._types import Vector

class Power(Shape):
    def __init__(self, exponents: Vector) -> None: ...
