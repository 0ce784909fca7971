from sparseqp._types import Indices, Vector

class NesterovTodd:
    shear: Vector
    lift: Vector
    def __init__(self, starts: Indices, shares: Vector) -> None: ...
    def linearize(
        self, slacks: Vector, multipliers: Vector, delta: float, least_pivot: float, at_rows: Vector, at_lifts: Vector
    ) -> None: ...
    def predictor(self, of_pairs: Vector) -> None: ...
    def corrector(
        self, slack_step: Vector, multiplier_step: Vector, weight: float, target: float, of_pairs: Vector
    ) -> None: ...
    def recentre(
        self,
        slack_step: Vector,
        multiplier_step: Vector,
        primal: float,
        dual: float,
        low: float,
        high: float,
        of_pairs: Vector,
    ) -> None: ...
    def right_hand_side(self, of_sides: Vector, of_pairs: Vector, at_rows: Vector) -> None: ...
    def recover(
        self,
        at_rows: Vector,
        at_lifts: Vector,
        slacks: Vector,
        multipliers: Vector,
        slack_step: Vector,
        multiplier_step: Vector,
    ) -> tuple[tuple[float, int], tuple[float, int]]: ...
    def fastest_falls(
        self, values: Vector, old_steps: Vector, new_steps: Vector, weights: Vector
    ) -> list[tuple[float, int]]: ...
