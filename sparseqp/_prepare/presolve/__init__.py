"""Removes what needs no iteration, and restores exact answers and certificates. One reduction to a file."""

from sparseqp._prepare.presolve.presolved import Presolved, presolve, unreduced

__all__ = ["Presolved", "presolve", "unreduced"]
