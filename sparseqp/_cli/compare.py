"""Compare sparseqp with the other solvers that are installed, or with a stored baseline."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from sparseqp._cli import console, exit_codes, paths, setting_flags

if TYPE_CHECKING:
    from sparseqp._compare.baseline import Baseline
    from sparseqp._compare.cases import Case
    from sparseqp._compare.runs import Comparison

DEFAULT_SIZES = "1000,10000"
DEFAULT_TIME_LIMIT = 60.0
# Timers overflow somewhere beyond this, which is a week.
LONGEST_TIME_LIMIT = 604_800


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problems",
        nargs="*",
        metavar="PROBLEM",
        help="a file, a folder of files, or a generator as FAMILY[:SIZE[:SEED]] (default: every family without cones)",
    )
    parser.add_argument(
        "--sizes",
        type=_sizes,
        default=DEFAULT_SIZES,
        metavar="N,N",
        help="numbers of variables for a family given without a size (default: %(default)s)",
    )
    parser.add_argument(
        "--solvers",
        type=lambda text: text.split(","),
        metavar="NAME,NAME",
        help="from sparseqp, piqp, clarabel, qtqp, hipo and osqp (default: all installed; in tracking, sparseqp)",
    )
    parser.add_argument(
        "--time-limit",
        type=_seconds,
        default=DEFAULT_TIME_LIMIT,
        metavar="SECONDS",
        help="for each solver on each problem (default: %(default)g)",
    )
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write a row for each run")
    parser.add_argument("--profile", type=Path, metavar="FILE", help="draw the performance profile (.png, .svg, .pdf)")
    parser.add_argument("--scaling", type=Path, metavar="FILE", help="draw time against size (.png, .svg, .pdf)")
    tracking = parser.add_argument_group("tracking", "Runs on one thread, unless --threads is given.")
    tracking.add_argument("--save", type=Path, metavar="FILE", help="store this run as JSON, to serve as a baseline")
    tracking.add_argument(
        "--baseline",
        type=Path,
        metavar="FILE",
        help="report what changed since that stored run; exit with 1 on a regression",
    )
    setting_flags.add_method_arguments(parser)
    setting_flags.add_arguments(parser, *(name for name in setting_flags.FLAGS if name != "time_limit"))
    paths.add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Prints the table. What was measured is reported even after an unreadable file or Ctrl-C."""
    from sparseqp._compare import baseline, cases, runs, solvers, tracking

    settings = setting_flags.given_with_method(args)
    del settings["time_limit"]  # each process is killed at the limit instead
    if is_tracking := bool(args.save or args.baseline):
        settings = {**tracking.STEADY_SETTINGS, **settings}
    names = solvers.chosen(args.solvers or (["sparseqp"] if is_tracking else None))
    wanted = cases.find(args.problems, args.sizes, relax=args.relax, encoding=args.encoding)
    old = baseline.load(args.baseline) if args.baseline else None
    _check_outputs(args)

    comparison = runs.Comparison(names, args.time_limit, console.tell, settings)
    code = _run_all(comparison, wanted)
    if not comparison.runs:
        return code
    _report(comparison, args, with_table=old is None or code == exit_codes.INTERRUPTED)
    if is_tracking and code != exit_codes.INTERRUPTED:
        code = _track(comparison, wanted, old, args) or code
    return code


def _check_outputs(args: argparse.Namespace) -> None:
    for path in filter(None, (args.csv, args.save)):
        paths.require_writable(str(path))
    for path in filter(None, (args.profile, args.scaling)):
        paths.require_picture_path(str(path))
    if args.save and args.save.suffix.lower() != ".json":
        raise ValueError(f"--save writes JSON, so end {args.save} in .json")
    if args.save and args.baseline and args.save.resolve() == args.baseline.resolve():
        raise ValueError(f"--save would replace the baseline {args.baseline}, even by a regression; name another file")


def _run_all(comparison: Comparison, wanted: list[Case]) -> int:
    code = exit_codes.SUCCESS
    try:
        for case in wanted:
            try:
                problem = case.load()
            except console.USER_ERRORS as error:
                console.warn(f"left out: {console.cause_of(error)}")
                code = exit_codes.BAD_INPUT
            else:
                comparison.add(case, problem)
    except KeyboardInterrupt:
        console.tell("interrupted; reporting the problems that were finished")
        code = exit_codes.INTERRUPTED
    return code


def _report(comparison: Comparison, args: argparse.Namespace, with_table: bool) -> None:
    from sparseqp._compare import plots, report
    from sparseqp._io.atomic import replacing

    if with_table:
        print(report.markdown(comparison.runs, args.time_limit, comparison.settings), end="")
    if args.csv:
        with replacing(args.csv) as file:
            file.write(report.as_csv(comparison.runs).encode())
    for path, draw in ((args.profile, plots.profile), (args.scaling, plots.scaling)):
        if path:
            plots.save(draw(comparison.runs), path)


def _track(comparison: Comparison, wanted: list[Case], old: Baseline | None, args: argparse.Namespace) -> int:
    from sparseqp._compare import baseline, changes, tracking

    new = tracking.timed(comparison, wanted, old, bool(args.save), console.tell)
    if args.save:
        baseline.save(new, args.save)
    if old is None:
        return exit_codes.SUCCESS
    if not old.by_label().keys() & new.by_label().keys():
        raise ValueError(f"nothing was compared, as {args.baseline} holds none of these problems")
    found = changes.between(old, new)
    console.show(changes.markdown(old, new, found).rstrip())
    return exit_codes.REGRESSION if any(change.is_regression for change in found) else exit_codes.SUCCESS


def _sizes(text: str) -> list[int]:
    try:
        return sorted({int(word) for word in text.split(",")})
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers such as {DEFAULT_SIZES}") from None


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= LONGEST_TIME_LIMIT:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0 and up to {LONGEST_TIME_LIMIT}")
    return seconds
