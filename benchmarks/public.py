"""The Maros–Meszaros set, where SPARSEQP_DATA names the folder of the public sets."""

import os
from pathlib import Path

import numpy as np

import sparseqp

from ._common import SMALL, figures_of
from ._counts import COUNTS

# Enough to show that the suite runs.
FEW = 3
# A solve shorter than this many seconds is repeated so often, and the best is kept.
SHORT, REPEATS = 0.2, 3
# Added to each time in the geometric mean, as in `sparseqp compare`, so that the smallest problems do not rule it.
SHIFT = 0.01


def problem_files():
    if not (data := os.environ.get("SPARSEQP_DATA")):
        return {}
    files = sorted(Path(data, "maros_meszaros").glob("*.mat"))
    return {path.stem: path for path in (sorted(files, key=os.path.getsize)[:FEW] if SMALL else files)}


def best_figures(problem):
    runs = [figures_of(problem)]
    while len(runs) < REPEATS and runs[0]["seconds"] < SHORT:
        runs.append(figures_of(problem))
    return min(runs, key=lambda run: run["seconds"])


FILES = problem_files()


class MarosMeszaros:
    """One pass over the set gives all the figures."""

    def setup_cache(self):
        return {name: best_figures(sparseqp.read(path)) for name, path in FILES.items()}

    def setup(self, figures, *_):
        if not figures:
            raise NotImplementedError("SPARSEQP_DATA names no folder that holds maros_meszaros")

    def track_seconds(self, figures, problem):
        assert not figures[problem]["fault"], figures[problem]["fault"]
        return figures[problem]["seconds"]

    def track_mean_seconds(self, figures):
        return float(np.exp(np.mean([np.log(each["seconds"] + SHIFT) for each in figures.values()])) - SHIFT)

    def track_total(self, figures, count):
        return sum(each[count] for each in figures.values())

    track_seconds.params, track_seconds.param_names = (list(FILES) or ["none"],), ("problem",)
    track_total.params, track_total.param_names = (COUNTS,), ("count",)
    track_seconds.unit = track_mean_seconds.unit = "seconds"
    track_total.unit = "count"
