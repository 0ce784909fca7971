"""sparseqp as a solver of modelling layers. Each module needs the extra of its name."""

import importlib
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    """`sparseqp.interfaces.qpsolvers` works after a bare `import sparseqp`, which must not load the layers."""
    if name in ("asv", "cvxpy", "linopy", "pyomo", "qpsolvers", "torch"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
