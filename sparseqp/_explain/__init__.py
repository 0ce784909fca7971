"""Why a problem has no optimum."""

from sparseqp._explain.entry import explain
from sparseqp._explain.explanation import Explanation

__all__ = ["Explanation", "explain"]
