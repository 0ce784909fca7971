from sparseqp._types import Guess, Indices, Mask, Vector

class Sides:
    lower: Vector
    upper: Vector
    node: Indices
    sign: Vector
    limit: Vector
    equalities: Indices
    right_side: Vector
    count: int
    bounds: int
    def __init__(self, lower: Vector, upper: Vector, variables: int) -> None: ...
    def before(self, end: int) -> Sides: ...
    def guess(self, marks: Mask) -> Guess: ...
    def pairs(self, values: Vector, duals: Vector) -> tuple[Vector, Vector]: ...
    def sum_multipliers(self, multipliers: Vector, duals: Vector) -> None: ...
    def primal_residuals(
        self,
        values: Vector,
        duals: Vector,
        slacks: Vector,
        multipliers: Vector,
        tau: float,
        of_nodes: Vector,
        of_sides: Vector,
    ) -> tuple[float, float, float, float, float, float, float]: ...
    def linearize(
        self, slacks: Vector, multipliers: Vector, rho: float, delta: float, absent: float, diagonal: Vector
    ) -> None: ...
    def right_hand_side(
        self, of_nodes: Vector, of_sides: Vector, of_pairs: Vector, multipliers: Vector, rhs: Vector
    ) -> None: ...
    def recover(
        self,
        solution: Vector,
        of_pairs: Vector,
        slacks: Vector,
        multipliers: Vector,
        slack_step: Vector,
        multiplier_step: Vector,
    ) -> tuple[tuple[float, int], tuple[float, int]]: ...
