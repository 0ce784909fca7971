"""A solver for CVXPY: `model.solve(solver=SparseQP())`, or `solver="SPARSEQP"` after `register()`."""

import re

# Earlier versions lay out the data and the certificates differently, which would only show during a solve.
_OLDEST_CVXPY = (1, 9)

try:
    import cvxpy
except ImportError as error:
    raise ImportError("this interface needs CVXPY; install it with: pip install 'sparseqp[cvxpy]'") from error

if tuple(map(int, re.findall(r"\d+", cvxpy.__version__)[:2])) >= _OLDEST_CVXPY:
    from sparseqp.interfaces.cvxpy._compiled import to_problem
    from sparseqp.interfaces.cvxpy._explain import ModelExplanation, explain
    from sparseqp.interfaces.cvxpy._solver import SparseQP, StalledError, register
else:
    raise ImportError(
        f"this interface needs CVXPY {'.'.join(map(str, _OLDEST_CVXPY))} or later, but {cvxpy.__version__} is "
        "installed; upgrade it with: pip install --upgrade cvxpy"
    )

__all__ = ["ModelExplanation", "SparseQP", "StalledError", "explain", "register", "to_problem"]
