import csv

import pytest

import sparseqp

# Degenerate, without interior, badly scaled or with a singular P, and quick.
NAMES = ("CVXQP1_S", "DUALC1", "HS118", "PRIMALC1", "QADLITTL", "QAFIRO", "QBORE3D", "QBRANDY", "QRECIPE", "QSHARE1B")


@pytest.mark.parametrize("method", ["barrier", "primal_dual", "active_set"])
@pytest.mark.parametrize("name", NAMES)
def test_reaches_the_published_optimum(public_data, name, method):
    folder = public_data / "maros_meszaros"
    with open(folder / "answers.csv") as file:
        optimum = next(float(row["objective"]) for row in csv.DictReader(file) if row["name"] == name)
    result = sparseqp.solve(sparseqp.read(folder / f"{name}.mat"), method=method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6)
