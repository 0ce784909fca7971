"""`solve_many`: checks its arguments at once, then solves as results are asked for."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable, Iterator, Mapping, Sized
from contextlib import closing
from numbers import Integral
from typing import TYPE_CHECKING, Any

from sparseqp._base.machine import usable_cores
from sparseqp._batch.scenarios import Batch, Outcome, Scenario, ScenarioSolver
from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem, require_problem
from sparseqp._result import Result
from sparseqp._settings import parse_settings
from sparseqp._types import Data

if TYPE_CHECKING:
    from concurrent.futures import Executor


def solve_many(
    problem: Problem,
    updates: Iterable[Mapping[str, Data]],
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
    **settings: Any,
) -> Generator[Result | Exception, None, None]:
    """Solve `problem` under each update, and yield the results in order.

    Each update maps names of data to new values, as in `Solver.update`, and applies to `problem` itself, not to
    the scenario before. A scenario that cannot be solved yields its exception in place of a result.

    The work runs in this process, on `workers` local processes, or on `executor`, where `workers` says how many
    to keep busy. Scenarios start cold, or with `warm_start=True` from the solution of `problem`.
    """
    require_problem(problem)
    parse_settings(settings)
    _require_sound(updates, workers, executor)
    bar = _progress_bar() if progress else None
    warm_start = bool(settings.pop("warm_start", False))
    if executor is not None and workers is None:
        workers = usable_cores()
    if settings.get("threads") is None:
        settings["threads"] = max(usable_cores() // int(workers or 1), 1)
    batch = Batch(os.urandom(16).hex(), problem, settings, warm_start)
    outcomes = _numbered(_outcomes(batch, map(batch.scenario, updates), workers, executor))
    return outcomes if bar is None else _shown(outcomes, bar, len(updates) if isinstance(updates, Sized) else None)


def _require_sound(updates: object, workers: object, executor: object) -> None:
    if isinstance(updates, Mapping | str) or not isinstance(updates, Iterable):
        raise InvalidProblem(
            f"updates must be an iterable of mappings, such as [{{'q': q1}}, {{'q': q2}}], not {type(updates).__name__}"
        )
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, Integral) or int(workers) < 1):
        raise InvalidProblem(f"workers={workers!r} makes no sense; it must be a whole number, 1 or more")
    if executor is not None:
        from concurrent.futures import Executor

        if not isinstance(executor, Executor):
            raise InvalidProblem(
                f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
                "for a Dask client, pass client.get_executor()"
            )


def _outcomes(
    batch: Batch, scenarios: Iterator[Scenario], workers: int | None, executor: Executor | None
) -> Generator[Outcome, None, None]:
    if executor is None and workers in (None, 1):
        solver = ScenarioSolver(batch)
        for scenario in scenarios:
            yield solver.solve(scenario)
        return
    # Imported late, as multiprocessing would slow `import sparseqp`.
    from sparseqp._batch.pools import BorrowedPool, ProcessPool
    from sparseqp._batch.stream import Stream

    count = int(workers or 1)
    pool = ProcessPool(batch, count) if executor is None else BorrowedPool(batch, executor)
    yield from Stream(pool, scenarios, count).outcomes()


def _numbered(outcomes: Generator[Outcome, None, None]) -> Generator[Outcome, None, None]:
    with closing(outcomes):
        for index, outcome in enumerate(outcomes):
            if isinstance(outcome, Exception):
                outcome.add_note(f"in scenario {index} of solve_many")
            yield outcome


def _progress_bar() -> Any:
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("progress=True needs tqdm; install it with: pip install 'sparseqp[progress]'") from error
    return tqdm


def _shown(outcomes: Generator[Outcome, None, None], bar: Any, total: int | None) -> Generator[Outcome, None, None]:
    with closing(outcomes), bar(total=total, unit="scenario") as shown:
        for outcome in outcomes:
            shown.update()
            yield outcome
