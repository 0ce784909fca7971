"""Common problems, stated in their own quantities and answered in the same terms.

Every model takes the solver's settings as further keywords. Every answer carries the `status`, the `problem` that was
built and the solver's `result`. pandas arguments are matched by their labels, and `labelled` puts these on an answer.
"""

from sparseqp._labels import LabelWarning
from sparseqp.models._lasso import LassoFit, lasso, lasso_path
from sparseqp.models._least_squares import LeastSquaresFit, least_squares
from sparseqp.models._markowitz import Portfolio, efficient_frontier, least_risk, markowitz
from sparseqp.models._mean_variance import ShadowPrices
from sparseqp.models._risk import FactorModel
from sparseqp.models._svm import SvmFit, svm
from sparseqp.models._tracking import Plan, Soft, TrackingController

__all__ = [
    "FactorModel",
    "LabelWarning",
    "LassoFit",
    "LeastSquaresFit",
    "Plan",
    "Portfolio",
    "ShadowPrices",
    "Soft",
    "SvmFit",
    "TrackingController",
    "efficient_frontier",
    "lasso",
    "lasso_path",
    "least_risk",
    "least_squares",
    "markowitz",
    "svm",
]
