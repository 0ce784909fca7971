"""The Newton system: its forms, their choice, factorization and refinement."""

from sparseqp._kkt.convexity import ConvexityTest
from sparseqp._kkt.system import NewtonSystem

__all__ = ["ConvexityTest", "NewtonSystem"]
