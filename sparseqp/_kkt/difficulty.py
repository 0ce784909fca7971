"""How hard a form is to iterate on, as far as its pattern tells."""

from __future__ import annotations

import numpy as np

from sparseqp._kkt.forms import Form
from sparseqp._types import Saddle

# An iterative solve takes this many times its usual iterations if there are rows, which square the condition number;
WITH_ROWS = 6.0
# this many if pivots of both signs abound; and this many if an equality is eliminated, whose weight hides all else.
INDEFINITE, PENALIZED = 100.0, 300.0
# Pivots of the other sign cost about an iteration each, so this many leave a form as good as definite.
FEW_OTHER_SIGNS = 20


def difficulty(form: Form, saddle: Saddle) -> float:
    """The iterations of a solve, over those on a mesh with bounds alone."""
    if len(form.hard_rows):
        return PENALIZED
    variables = int(np.count_nonzero(form.kept < saddle.variables))
    if min(variables, len(form.kept) - variables) > FEW_OTHER_SIGNS:
        return INDEFINITE
    return WITH_ROWS if saddle.size - saddle.variables > FEW_OTHER_SIGNS else 1.0
