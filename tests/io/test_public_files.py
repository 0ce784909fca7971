import csv

import numpy as np
import pytest

import sparseqp

from .samples import assert_same

# A value after a bound type that takes none; CPLEX and Gurobi write such lines.
HARMLESS = {"bounds_invalid_type2.mps"}


def test_malformed_files_are_refused_with_their_line(public_data):
    paths = [path for path in (public_data / "formats/malformed").iterdir() if path.name not in HARMLESS]
    assert paths
    for path in paths:
        with pytest.raises(sparseqp.FormatError, match=rf"{path.name}, line \d+"):
            sparseqp.read(path)


def test_files_of_other_tools_are_refused_or_read_and_written_exactly(public_data, tmp_path):
    for row in csv.DictReader((public_data / "formats/answers.csv").read_text().splitlines()):
        if row["status"] == "refused":
            with pytest.raises(sparseqp.FormatError):
                sparseqp.read(public_data / "formats" / row["name"])
        else:
            sparseqp.write(problem := sparseqp.read(public_data / "formats" / row["name"]), tmp_path / "a.qps")
            assert_same(sparseqp.read(tmp_path / "a.qps"), problem)


@pytest.mark.parametrize("name", ["DPKLO1", "HS118", "QFORPLAN", "QGFRDXPN", "QPCBOEI2"])
def test_qps_files_match_their_matlab_twins(public_data, name):
    text = sparseqp.read(public_data / f"qps/{name}.QPS.gz")
    twin = sparseqp.read(public_data / f"maros_meszaros/{name}.mat")
    x = np.random.default_rng(0).random(len(twin.q))

    def summary(p):  # the twins order their rows differently, and were rounded on the way
        rows = (p.A @ x - p.b, p.G @ x - p.h, p.G @ x - p.h_lower)
        return np.hstack([p.P @ x, p.q, p.offset, p.lb, p.ub, *map(np.sort, rows)])

    np.testing.assert_allclose(summary(text), summary(twin), rtol=1e-9, atol=1e-9)
