from sparseqp._types import Indices, Panels, Schedule, Vector

class Substitution:
    x: Vector
    def __init__(
        self, panels: Panels, order: Schedule, shared_rows: Indices, slot_starts: Indices, values: Vector, threads: int
    ) -> None: ...
    def solve(self) -> None: ...
