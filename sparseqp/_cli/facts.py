"""What `solve` and `info` both say of a file, so that a line of JSON can be understood on its own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sparseqp import __version__
from sparseqp._cli.setting_flags import FLAGS
from sparseqp._cli.sparsity import matrices
from sparseqp._problem import Problem
from sparseqp._settings import DEFAULTS


def circumstances(given: Mapping[str, Any], warnings: list[str]) -> dict[str, Any]:
    """The defaults are spelt out, as another version may have others."""
    settings = {name: getattr(DEFAULTS, name) for name in FLAGS} | dict(given)
    return {"version": __version__, "settings": settings, "warnings": warnings}


def sizes_of(problem: Problem) -> dict[str, Any]:
    cones = np.empty(0, int) if problem.cones is None else problem.cones.sizes
    return {
        "variables": len(problem.q),
        "free_variables": int((np.isinf(problem.lb) & np.isinf(problem.ub)).sum()),
        "fixed_variables": int((problem.lb == problem.ub).sum()),
        "equalities": len(problem.b),
        "inequalities": len(problem.h),
        "two_sided_inequalities": int((np.isfinite(problem.h_lower) & np.isfinite(problem.h)).sum()),
        "quadratic_constraints": len(problem.quadratic_constraints),
        "cones": len(cones),
        "cone_rows": int(cones.sum()),
        "largest_cone": int(cones.max(initial=0)),
        "nonzeros": {name: int(M.nnz) for name, M in matrices(problem).items()},
    }
