from sparseqp._types import Mask, Vector

def corrector(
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
def step_limits(values: Vector, old_steps: Vector, new_steps: Vector, weights: Vector) -> list[tuple[float, int]]: ...
def tapia_indicator(
    slacks: Vector, multipliers: Vector, slack_step: Vector, multiplier_step: Vector, margin: float
) -> tuple[Mask, bool]: ...
