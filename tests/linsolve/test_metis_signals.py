"""A SIGTERM during METIS does what it would do at any other time."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="METIS is kept from SIGTERM only on Linux")

# METIS takes about a second on this grid, and a signal sent this long after the start lands well inside it.
SIDE, DELAY = 400, 0.15
PROGRAM = """
import signal, threading
import numpy as np, scipy.sparse as sp
from sparseqp._linsolve.ordering import analyse
from sparseqp._linsolve.protocol import Tally
from sparseqp._types import Csc

def order(side, announce=False):
    line = sp.eye_array(side) + sp.eye_array(side, k=-1)
    grid = sp.csc_array(sp.kronsum(line, line))
    lower = Csc(side**2, grid.indptr, grid.indices, grid.data)
    if announce:
        print("ordering", flush=True)
    return analyse(lower, "metis", Tally()).order
"""


def start(code):
    command = [sys.executable, "-c", PROGRAM + code]
    return subprocess.Popen(command, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE, text=True)


def terminated(code):
    """The exit code and the later output of a program that gets SIGTERM while it orders."""
    with start(code) as child:
        assert child.stdout.readline() == "ordering\n"
        time.sleep(DELAY)
        child.terminate()
        output = child.stdout.read()
    return child.returncode, output


@pytest.mark.parametrize("call", ["order({}, True)", "threading.Thread(target=order, args=({}, True)).start()"])
def test_by_default_it_ends_the_process(call):
    assert terminated(call.format(SIDE)) == (-signal.SIGTERM, "")


@pytest.mark.parametrize(("handler", "said"), [("lambda *_: print('caught')", "caught\n"), ("signal.SIG_IGN", "")])
def test_a_program_that_handles_it_gets_the_whole_ordering(handler, said):
    code = f"signal.signal(signal.SIGTERM, {handler}); print(np.array_equal(order({SIDE}, True), order({SIDE})))"
    assert terminated(code) == (0, f"{said}True\n")


def test_a_handler_may_replace_itself():
    code = f"""
signal.signal(signal.SIGTERM, lambda *_: print(callable(signal.signal(signal.SIGTERM, signal.SIG_DFL)), flush=True))
order({SIDE}, True)
signal.raise_signal(signal.SIGTERM)
"""
    assert terminated(code) == (-signal.SIGTERM, "True\n")


@pytest.mark.parametrize("name", ["SIGTERM", "SIGABRT"])
def test_afterwards_a_handler_runs_more_than_once(name):
    code = f"""
signal.signal(signal.{name}, lambda *_: print("caught"))
order(10)
signal.raise_signal(signal.{name})
signal.raise_signal(signal.{name})
"""
    with start(code) as child:
        assert child.stdout.read() == "caught\ncaught\n"
    assert child.returncode == 0
