import numpy as np
import pytest

from sparseqp import Problem, solve
from sparseqp.classic._smooth_methods.ellipsoid import _cut


@pytest.mark.parametrize("depth", [0.0, 0.4])
def test_a_cut_keeps_the_allowed_part_and_loses_volume(depth):
    rng = np.random.default_rng(0)
    x, axes, normal = rng.normal(size=3), rng.normal(size=(3, 3)), rng.normal(size=3)
    new_x, new_axes = _cut(x, axes, normal, depth)
    on_sphere = rng.normal(size=(500, 3))
    points = x + (on_sphere / np.linalg.norm(on_sphere, axis=1, keepdims=True)) @ axes.T
    kept = points[(points - x) @ normal <= -depth]
    assert np.linalg.norm(np.linalg.solve(new_axes, (kept - new_x).T), axis=0).max() <= 1 + 1e-12
    assert abs(np.linalg.det(new_axes) / np.linalg.det(axes)) <= np.exp(-1 / 8)


def test_an_answer_beyond_the_radius_is_not_claimed():
    problem = Problem(np.eye(2), [-100, 0])
    result = solve(problem, method="ellipsoid", radius=1)
    assert result.status == "stalled"
    assert "radius=1" in result.message
    np.testing.assert_allclose(solve(problem, method="ellipsoid", radius=200).x, [100, 0], atol=1e-5)
