import numpy as np
import pytest

from sparseqp import Cones, Problem
from sparseqp._cli import main
from sparseqp._compare.runs import fault_in
from sparseqp._compare.solvers import SOLVERS

# The optimum is (0.6, 0.8). The second cone has one row and is slack.
DISC = Problem(None, [-3, -4], lb=0, cones=[Cones.norm(np.eye(2), d=1), Cones([[1, 0]], [1])])


@pytest.mark.parametrize("name", [name for name, entrant in SOLVERS.items() if entrant.takes_cones])
def test_multipliers_come_back_in_the_signs_of_a_result(name):
    pytest.importorskip(name)
    claim = SOLVERS[name].adapter(DISC)()
    assert np.r_[claim.x, claim.z_cone] == pytest.approx([0.6, 0.8, 5, -3, -4, 0], abs=1e-4)
    assert not fault_in(DISC, claim)
    assert fault_in(DISC, claim._replace(x=np.array([1.0, 0.5])))  # as good an objective, outside the cone
    assert fault_in(DISC, claim._replace(z_cone=np.empty(0)))


def test_a_solver_without_cones_is_skipped_with_the_reason(capsys):
    pytest.importorskip("piqp")
    pytest.importorskip("clarabel")
    assert main(["compare", "risk_limit:50", "--solvers", "sparseqp,clarabel,piqp"]) == 0
    text = "".join(capsys.readouterr())
    assert "piqp: skipped (it does not take cones)" in text
    assert "sparseqp: pass" in text and "clarabel: pass" in text
