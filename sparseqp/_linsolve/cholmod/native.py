"""The C symbols of SuiteSparse and METIS, looked up through scikit-sparse so that they are of the copies in use."""

from __future__ import annotations

import ctypes
from typing import Any

from sksparse import cholmod

LIBRARY = ctypes.PyDLL(cholmod.__file__)
# The same, for calls that give up the GIL.
UNLOCKED = ctypes.CDLL(cholmod.__file__)


def symbol(name: str) -> Any:
    """The function, or None if no library exports it."""
    return getattr(LIBRARY, name, None)
