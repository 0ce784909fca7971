from collections.abc import Callable

from sparseqp._linsolve.supernodal.tasks import FactorTasks
from sparseqp._types import Csc, Panels, Vector

class PanelFactor:
    def __init__(
        self,
        lower: Csc,
        signs: Vector,
        panels: Panels,
        tasks: FactorTasks,
        values: Vector,
        subtraction: int,
        threads: int,
    ) -> None: ...
    def factor(self, poll: Callable[[], None]) -> int: ...
