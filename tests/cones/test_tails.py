import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sparseqp._cones.tails import largest_in_tails, tail_directions, tail_norms


@pytest.mark.parametrize("count", [1, 7, 3000])
def test_tails_agree_with_numpy(rng, count):
    starts = np.append(0, rng.integers(1, 20, count).cumsum()).astype(np.int32)
    vector = rng.normal(size=starts[-1]) * np.repeat(rng.random(count) < 0.8, np.diff(starts))
    tails = [piece[1:] for piece in np.split(vector, starts[1:-1])]
    norms = [np.linalg.norm(tail) for tail in tails]
    assert_allclose(tail_norms(starts, vector), norms)
    directions = [np.append(0, tail / (norm or 1)) for tail, norm in zip(tails, norms, strict=True)]
    assert_allclose(tail_directions(starts, vector), np.concatenate(directions))
    from_the_end = [np.abs(np.append(0, tail))[::-1].argmax() for tail in tails]
    assert_array_equal(largest_in_tails(starts, vector), starts[1:] - 1 - from_the_end)


def test_a_vector_of_another_length_is_refused():
    with pytest.raises(ValueError, match="wrong length"):
        tail_norms(np.array([0, 3], np.int32), np.ones(4))
