from sparseqp._cones.nonsymmetric.shape import Shape

class Exponential(Shape):
    def __init__(self, count: int) -> None: ...
