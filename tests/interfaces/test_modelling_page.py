"""The manual's code for Pyomo, linopy and PyPSA, run as it is printed."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
# PyPSA announces changes to come in itself and in the libraries under it.
pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore:numpy.ndarray size"
)


def code_under(heading):
    page = (ROOT / "docs" / "modelling.md").read_text(encoding="utf-8")
    return re.search(rf"^## {heading}\n.*?```python\n(.*?)```", page, re.DOTALL | re.MULTILINE)[1]


def names_after(library):
    pytest.importorskip(library.lower())
    exec(code_under(library), names := {})
    return names


@pytest.mark.parametrize("library", ["Pyomo", "linopy"])
def test_the_price_is_the_marginal_cost_of_gas(library):
    names = names_after(library)
    assert [names["price"], names["rent"]] == pytest.approx([30 + 0.2 * 50, 20 - 40])
    assert library != "Pyomo" or names["solver"].last_result.info.analyses == 1


def test_a_full_line_splits_the_prices():
    assert names_after("PyPSA")["prices"].to_numpy() == pytest.approx(np.array([[5, 5], [5, 40], [5, 40]]))


def ring(pypsa, buses=6, hours=24):
    """A meshed grid with storage and with capacity to be built."""
    rng, network, names = np.random.default_rng(0), pypsa.Network(), [f"bus {k}" for k in range(buses)]
    network.set_snapshots(range(hours))
    network.add("Bus", names)
    network.add(
        "Line", names, suffix=" line", bus0=names, bus1=np.roll(names, 1), x=rng.uniform(0.1, 0.3, buses), s_nom=25
    )
    network.add("Load", names, suffix=" load", bus=names, p_set=rng.uniform(20, 90, (hours, buses)))
    network.add("Generator", names, suffix=" gas", bus=names, p_nom=100, marginal_cost=rng.uniform(20, 80, buses))
    wind = {
        "p_nom_extendable": True,
        "capital_cost": rng.uniform(300, 500, buses),
        "p_max_pu": rng.uniform(0, 1, (hours, buses)),
    }
    network.add("Generator", names, suffix=" wind", bus=names, **wind)
    network.add(
        "StorageUnit", "dam", bus=names[0], p_nom=20, max_hours=4, efficiency_store=0.9, cyclic_state_of_charge=True
    )
    return network


def test_a_network_gets_the_objective_and_nodal_prices_of_highs():
    pypsa, _ = pytest.importorskip("pypsa"), pytest.importorskip("highspy")
    ours, theirs, code = ring(pypsa), ring(pypsa), code_under("PyPSA")
    exec(code[: code.index("network =")] + code[code.index("model =") :], names := {"network": ours})
    theirs.optimize(solver_name="highs", include_objective_constant=False, output_flag=False)
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    assert names["prices"].to_numpy() == pytest.approx(theirs.buses_t.marginal_price.to_numpy(), abs=1e-4)
    assert np.ptp(names["prices"].to_numpy(), axis=1).max() > 10


def test_importing_sparseqp_loads_no_interface():
    code = "import sys, sparseqp; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert "sparseqp._solver" in loaded
    assert not re.findall(r"\b(?:sparseqp\.interfaces|pyomo|linopy|xarray|asv|cvxpy|qpsolvers|torch)\b", loaded)
