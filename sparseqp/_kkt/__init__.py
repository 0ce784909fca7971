"""The Newton system: its forms, their choice, factorization and refinement."""

from sparseqp._kkt.convexity import ConvexityTest
from sparseqp._kkt.system import DECOUPLED, NewtonSystem
from sparseqp._linsolve.protocol import NumericalFailure, Tally

__all__ = ["DECOUPLED", "ConvexityTest", "NewtonSystem", "NumericalFailure", "Tally"]
