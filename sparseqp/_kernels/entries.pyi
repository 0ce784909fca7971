from collections.abc import Iterable

from sparseqp._types import Csc, Vector

def add_products(
    matrix: Csc, x: Vector, w: Vector, Mx: Vector, Mtw: Vector, row_terms: Vector, column_terms: Vector
) -> None: ...
def term_sizes(matrix: Csc, vector: Vector, sizes: Vector) -> None: ...
def narrow_margins(matrix: Csc, column_tolerances: Vector, margins: Vector) -> None: ...
def worst_ratio(residuals: Vector, tolerances: Vector) -> tuple[float, int]: ...
def worst_limits(
    values: Vector,
    duals: Vector,
    lower: Vector,
    upper: Vector,
    floors: Vector,
    roundings: Vector,
    margins: Vector,
    eps: float,
) -> tuple[tuple[float, int], tuple[float, int]]: ...
def accurate_sum(matrix: Csc, x: Vector, pairs: Iterable[tuple[Vector, Vector]]) -> float: ...
