import numpy as np
import pytest

from sparseqp import Cones, InvalidProblem, Problem, classic


@pytest.mark.parametrize("inspect", [classic.phase_one, classic.central_path])
def test_cones_are_refused(inspect):
    with pytest.raises(InvalidProblem, match="does not apply to a problem with cones"):
        inspect(Problem(None, [1, 1], lb=-1, cones=Cones.norm(np.eye(2), d=1)))
