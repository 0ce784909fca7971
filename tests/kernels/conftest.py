import numpy as np
import pytest


@pytest.fixture(params=range(4))
def seed(request):
    return request.param


@pytest.fixture
def rng(seed):
    return np.random.default_rng([seed, 99])
