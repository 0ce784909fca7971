from sparseqp._types import Vector

def longest_step(values: Vector, steps: Vector, cap: float) -> tuple[float, int]: ...
def products_after(
    slacks: Vector, multipliers: Vector, slack_step: Vector, multiplier_step: Vector, primal: float, dual: float
) -> float: ...
def second_order(
    slacks: Vector,
    multipliers: Vector,
    slack_step: Vector,
    multiplier_step: Vector,
    weight: float,
    target: float,
    of_pairs: Vector,
) -> None: ...
def recentre(
    slacks: Vector,
    multipliers: Vector,
    slack_step: Vector,
    multiplier_step: Vector,
    primal: float,
    dual: float,
    low: float,
    high: float,
    of_pairs: Vector,
) -> None: ...
def dual_residual(
    values: Vector, duals: Vector, Px: Vector, Ctw: Vector, cost: Vector, tau: float, of_nodes: Vector
) -> tuple[float, float, float, float, float, float, float]: ...
def is_decided(
    slacks: Vector, multipliers: Vector, slack_step: Vector, multiplier_step: Vector, margin: float
) -> bool: ...
def longest_blended_steps(
    values: Vector, old_steps: Vector, new_steps: Vector, weights: Vector
) -> list[tuple[float, int]]: ...
def blend(old_steps: Vector, new_steps: Vector, weight: float) -> None: ...
def open_sides(lower: Vector, upper: Vector, variables: int) -> Vector | None: ...
def complementarity(slacks: Vector, multipliers: Vector, of_pairs: Vector) -> None: ...
