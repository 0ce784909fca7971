"""Seeded problems of any size, for tests and benchmarks.

Each family is a function `(size, seed=0) -> Problem`. The problem has about `size` variables and a finite optimum.
`FAMILIES` lists those that any QP solver takes, and `CONE_FAMILIES` those with cones.
"""

from sparseqp.generators._applied import control, lasso, portfolio, svm
from sparseqp.generators._classic import boyd, cvxqp, degenerate, liswet
from sparseqp.generators._conic import denoise, impact, logistic, risk_limit
from sparseqp.generators._elements import fem2d
from sparseqp.generators._family import Family
from sparseqp.generators._finance import multiperiod, shortfall
from sparseqp.generators._grids import aug2d, aug3d, cont2d, cont3d

FAMILIES: dict[str, Family] = {
    family.__name__: family
    for family in (
        *(cvxqp, cont2d, cont3d, aug2d, aug3d, liswet, boyd, degenerate),
        *(portfolio, lasso, svm, control),
        *(fem2d, multiperiod, shortfall),
    )
}
CONE_FAMILIES: dict[str, Family] = {family.__name__: family for family in (risk_limit, denoise, logistic, impact)}

__all__ = [
    "CONE_FAMILIES",
    "FAMILIES",
    "aug2d",
    "aug3d",
    "boyd",
    "cont2d",
    "cont3d",
    "control",
    "cvxqp",
    "degenerate",
    "denoise",
    "fem2d",
    "impact",
    "lasso",
    "liswet",
    "logistic",
    "multiperiod",
    "portfolio",
    "risk_limit",
    "shortfall",
    "svm",
]
