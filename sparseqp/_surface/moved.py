"""A pickle names the module of each class in it. These are the modules that released pickles name, and are gone."""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType

# Each former module, with the one that offers its classes.
MOVED = {
    "sparseqp._certify": "sparseqp",
    "sparseqp._derivatives": "sparseqp",
    "sparseqp.classic._smooth": "sparseqp.classic",
    "sparseqp.classic._working_set": "sparseqp.classic",
    "sparseqp.models._labels": "sparseqp._labels",
}


class _Forwarder(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):  # tools that scan all modules must not trigger an import
            raise AttributeError(name)
        return getattr(import_module(MOVED[self.__name__]), name)


def keep_old_pickles_loading() -> None:
    sys.modules.update({name: _Forwarder(name) for name in MOVED})
