from sparseqp._types import Csc, Indices, Vector

class Strips:
    size: int
    count: int
    stored: int
    def __init__(self, lower: Csc, order: Indices, parent: Indices, counts: Vector) -> None: ...
