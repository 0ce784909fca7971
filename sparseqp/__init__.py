"""A solver for large sparse convex quadratic programs."""

import os as _os
import sys as _sys
from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from sparseqp._surface import moved as _moved

__version__ = "0.2.0"

_moved.keep_old_pickles_loading()

_ON_FIRST_USE = ("classic", "generators", "interfaces", "models", "mpi")

if TYPE_CHECKING:
    from sparseqp import classic, generators, interfaces, models, mpi  # noqa: F401
    from sparseqp._surface.names import *  # noqa: F403
else:

    def _load_public_names() -> dict[str, str]:
        """Returns those that are left for their first use, with their modules."""
        public = _import_module("sparseqp._surface.names")
        globals().update(
            {name: getattr(public, name) for name in ("__all__", *public.__all__) if name not in public.LATE}
        )
        return public.LATE

    def _may_be_starting_the_command() -> bool:
        """While Python looks for the module of `-m`, the program is named "-m"."""
        program = _sys.argv[0] if _sys.argv else ""
        is_script = program in _sys.orig_argv and _os.path.splitext(_os.path.basename(program))[0] == "sparseqp"
        return is_script or program == "-m"

    def __getattr__(name: str) -> object:
        if name in _ON_FIRST_USE:
            return _import_module(f"sparseqp.{name}")
        if (name == "__all__" or not name.startswith("_")) and name in (late := _load_public_names()):
            globals()[name] = getattr(_import_module(late[name]), name)
        if name not in globals():
            raise AttributeError(f"module 'sparseqp' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*_load_public_names(), *globals(), *_ON_FIRST_USE})

    # The command must reach `main`, which answers Ctrl-C, before NumPy and SciPy load. Any other program loads them
    # here, or their cost would fall on its first solve.
    if not _may_be_starting_the_command():
        _load_public_names()
