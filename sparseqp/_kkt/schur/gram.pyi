from sparseqp._types import Csc, Indices, Vector

class Gram:
    def __init__(
        self,
        members: tuple[Indices, Indices],
        rows: tuple[Indices, Indices],
        eliminated: Indices,
        kept: Indices,
        nodes: int,
    ) -> None: ...
    def forget(self) -> None: ...
    def subtract(self, matrix: Csc, inverses: Vector, lower: Csc, sign: float, growth: float, floor: float) -> None: ...
