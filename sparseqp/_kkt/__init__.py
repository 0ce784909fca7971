"""The Newton system: its forms, their choice, factorization and refinement."""

from sparseqp._factor.contract import NumericalFailure, Tally
from sparseqp._kkt.convexity import ConvexityTest
from sparseqp._kkt.system import DECOUPLED, NewtonSystem

__all__ = ["DECOUPLED", "ConvexityTest", "NewtonSystem", "NumericalFailure", "Tally"]
