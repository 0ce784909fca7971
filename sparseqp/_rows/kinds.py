"""The kinds of cone that a user can state."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from sparseqp._cones.layout import ConeLayout
from sparseqp._cones.nonsymmetric.cone import ROWS, Nonsymmetric
from sparseqp._cones.nonsymmetric.exponential import Exponential
from sparseqp._cones.nonsymmetric.power import Power
from sparseqp._cones.protocol import Cone
from sparseqp._cones.second_order import SecondOrder
from sparseqp._types import Indices, Vector


class Kind(NamedTuple):
    name: str
    code: int  # its place in `KINDS`, which files and pickles hold
    cone: Callable[[Indices, Vector], Cone]  # from the sizes and the exponents of its pieces
    rows: int = 0  # of each piece; 0 for any number
    has_exponent: bool = False
    statement: str = ""  # of a piece with a fixed number of rows, from those and the exponents a and b = 1 − a


KINDS = SECOND_ORDER, EXPONENTIAL, POWER = (
    Kind("second-order", 0, lambda sizes, _: SecondOrder(ConeLayout(sizes))),
    Kind(
        "exponential",
        1,
        lambda sizes, _: Nonsymmetric(Exponential(len(sizes))),
        ROWS,
        False,
        "{1} * exp({0} / {1}) <= {2}",
    ),
    Kind(
        "power",
        2,
        lambda _, exponents: Nonsymmetric(Power(exponents)),
        ROWS,
        True,
        "|{2}| <= {0}^{a:.6g} * {1}^{b:.6g}",
    ),
)
