import warnings

import pytest

import sparseqp


@pytest.fixture
def load(tmp_path):
    """Reads text or bytes as a file. A warning that the test does not expect is an error."""

    def load(content, name="model.qps", warns=None, **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with pytest.warns(sparseqp.FormatWarning, match=warns) if warns else warnings.catch_warnings(action="error"):
            return sparseqp.read(path, **options)

    return load
