"""The manual's recipes for portfolio libraries, run as they are printed and again with Clarabel."""

import importlib.util
import re
from pathlib import Path

import numpy as np
import pytest

PAGE = Path(__file__).parents[2] / "docs" / "interfaces.md"
# Near an optimum on a cone the weights move with the square root of the gap, which both solvers close to 1e-8.
AGREEMENT = 1e-4


def code_under(heading):
    pattern = rf"^#+ {heading}\n.*?```python\n(.*?)```"
    return re.search(pattern, PAGE.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)[1]


def weights_from(code):
    exec(code_under("Portfolio libraries") + code, names := {})
    return np.ravel(names["weights"])


@pytest.mark.filterwarnings(r"ignore:\s*This use of ``\*``")  # in Riskfolio-Lib
@pytest.mark.parametrize(
    ("library", "module"), [("PyPortfolioOpt", "pypfopt"), ("skfolio", "skfolio"), ("Riskfolio-Lib", "riskfolio")]
)
def test_a_recipe_agrees_with_clarabel(register, monkeypatch, library, module):
    # Looked for and not imported, as skfolio must be imported after register().
    if importlib.util.find_spec(module) is None:
        pytest.skip(f"{library} is not installed; no extra includes it")
    solver = importlib.import_module("sparseqp.interfaces.cvxpy").SparseQP
    results, invert = [], solver.invert
    monkeypatch.setattr(solver, "invert", lambda *given: (results.append(given[1].result), invert(*given))[1])
    recipe = code_under(library)
    expected = weights_from(recipe.replace("SPARSEQP", "CLARABEL"))
    assert not results
    assert weights_from(recipe) == pytest.approx(expected, abs=AGREEMENT)
    assert results and all(result.status == "optimal" and len(result.z_cone) for result in results)
