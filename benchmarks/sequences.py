"""One structure solved many times: warm starts against cold ones, and against PIQP's update and solve."""

import time
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

import sparseqp
from sparseqp._compare.solvers import piqp_arguments, piqp_claim
from sparseqp.generators._applied import MASSES, market, set_points, spring_chain
from sparseqp.models._mean_variance import MeanVariance
from sparseqp.models._risk import stated_risk

from ._common import SMALL, require_optimal

SIZE, STEPS = (300, 5) if SMALL else (10_010, 50)
# The plant is pushed off its predicted state at each step, by this much beside states of about 1.
DISTURBANCE = 0.01


class Tally(NamedTuple):
    """Totals over the steps after the first, which sets up and is cold for all."""

    seconds: float
    iterations: int
    problems: list
    answers: list


def tally(steps):
    solved, seconds = [next(steps)], 0.0
    for _ in range(STEPS):
        start = time.perf_counter()
        solved.append(next(steps))
        seconds += time.perf_counter() - start
    for problem, answer in solved:
        require_optimal(problem, answer)
    problems, answers = map(list, zip(*solved, strict=True))
    return Tally(seconds, sum(answer.iterations for answer in answers[1:]), problems, answers)


def closed_loop():
    rng = np.random.default_rng(0)
    controller, horizon = spring_chain(SIZE)
    reference, state, force = set_points(horizon + STEPS, rng), np.zeros(2 * MASSES), 0.0
    for now in range(STEPS + 1):
        plan = controller.plan(state, reference[now : now + horizon], force)
        yield plan.problem, plan.result
        state, force = plan.states[0] + rng.normal(0, DISTURBANCE, len(state)), plan.inputs[0]


def frontier():
    mean, factor_model = market(SIZE, np.random.default_rng(0))
    model = MeanVariance(mean, stated_risk(factor_model, len(mean)))
    aversions = np.geomspace(SIZE, SIZE / 100, STEPS + 1)
    first = model.problem(aversions[0])
    return replay([first.replace(**model.update(aversion)) for aversion in aversions], "q")


def replay(problems, changing, **settings):
    solver = sparseqp.Solver(problems[0], **settings)
    for problem in problems:
        solver.update(**{changing: getattr(problem, changing)})
        yield problem, solver.solve()


def replay_in_piqp(problems, changing):
    import piqp

    solver = piqp.SparseSolver()
    solver.setup(*piqp_arguments(problems[0]))
    for problem in problems:
        solver.update(**{"c" if changing == "q" else changing: getattr(problem, changing)})
        solver.solve()
        yield problem, piqp_claim(solver)


SEQUENCES = {"controller": (closed_loop, "b"), "frontier": (frontier, "q")}


class Sequence:
    """Each way is run once, on the same problems, and all the figures come from those runs."""

    params = (list(SEQUENCES),)
    param_names = ("sequence",)

    def setup_cache(self):
        figures = {}
        for name, (steps, changing) in SEQUENCES.items():
            warm = tally(steps())
            ways = {"warm": warm, "cold": tally(replay(warm.problems, changing, warm_start=False))}
            if find_spec("piqp"):
                ways["piqp"] = tally(replay_in_piqp(warm.problems, changing))
            figures[name] = {
                "seconds": {way: total.seconds for way, total in ways.items()},
                "iterations": {way: total.iterations for way, total in ways.items()},
                "analyses": warm.answers[-1].info.analyses - warm.answers[0].info.analyses,
            }
        return figures

    def track_seconds(self, figures, sequence, way):
        return figures[sequence]["seconds"].get(way, np.nan)

    def track_iterations(self, figures, sequence, way):
        return figures[sequence]["iterations"].get(way, np.nan)

    def track_new_analyses(self, figures, sequence):
        return figures[sequence]["analyses"]

    def track_iterations_over_cold(self, figures, sequence):
        iterations = figures[sequence]["iterations"]
        return iterations["warm"] / iterations["cold"]

    def track_time_over_piqp(self, figures, sequence):
        seconds = figures[sequence]["seconds"]
        return seconds["warm"] / seconds.get("piqp", np.nan)

    track_seconds.params = track_iterations.params = (list(SEQUENCES), ["warm", "cold", "piqp"])
    track_seconds.param_names = track_iterations.param_names = ("sequence", "way")
    track_seconds.unit = "seconds"
    track_iterations.unit = "iterations"
    track_new_analyses.unit = "analyses"
    track_iterations_over_cold.unit = track_time_over_piqp.unit = "ratio"
