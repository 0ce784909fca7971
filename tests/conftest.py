import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of the public test sets."""
    if not (folder := os.environ.get("SPARSEQP_DATA")):
        pytest.skip("SPARSEQP_DATA does not name the folder of the public test sets")
    return Path(folder)


@pytest.fixture(params=range(4))
def seed(request):
    return request.param


@pytest.fixture
def rng(seed):
    return np.random.default_rng([seed, 99])
