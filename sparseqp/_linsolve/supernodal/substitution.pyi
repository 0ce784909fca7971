from sparseqp._linsolve.supernodal.tasks import SolveTasks
from sparseqp._types import Panels, Vector

SPARE_VALUES: int

class Substitution:
    x: Vector
    def __init__(self, panels: Panels, tasks: SolveTasks, values: Vector, threads: int) -> None: ...
    def solve(self) -> None: ...
