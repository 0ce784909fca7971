"""Compare sparseqp with the other solvers that are installed."""

from __future__ import annotations

import argparse
import math
import os
import sys
from pathlib import Path

DEFAULT_SIZES = "1000,10000"
DEFAULT_TIME_LIMIT = 60.0
# Timers overflow somewhere beyond this, which is a week.
LONGEST_TIME_LIMIT = 604_800


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problems",
        nargs="*",
        metavar="PROBLEM",
        help="a file, a folder of files, or a generator as FAMILY[:SIZE[:SEED]] (default: every family)",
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
        help="from sparseqp, piqp, clarabel, qtqp, hipo and osqp (default: all that are installed)",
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


def run(args: argparse.Namespace) -> int:
    """Prints the table. Returns 1 if a file could not be read, and 130 after Ctrl-C; what was measured is kept."""
    from sparseqp._compare import cases, plots, report, runs, solvers
    from sparseqp._io.atomic import replacing

    names, wanted = solvers.chosen(args.solvers), cases.find(args.problems, args.sizes)
    for path in filter(None, (args.csv, args.profile, args.scaling)):
        _require_writable(path)
    for path in filter(None, (args.profile, args.scaling)):
        plots.require_drawable(path)

    comparison, code = runs.Comparison(names, args.time_limit, progress=_say), 0
    try:
        for case in wanted:
            try:
                problem = case.load()
            except (ValueError, OSError) as error:
                _say(f"left out: {error}")
                code = 1
            else:
                comparison.add(case, problem)
    except KeyboardInterrupt:
        _say("interrupted; reporting the problems that were finished")
        code = 130
    if comparison.runs:
        print(report.markdown(comparison.runs, args.time_limit), end="")
        if args.csv:
            with replacing(args.csv) as file:
                file.write(report.as_csv(comparison.runs).encode())
        for path, draw in ((args.profile, plots.profile), (args.scaling, plots.scaling)):
            if path:
                plots.save(draw(comparison.runs), path)
    return code


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _require_writable(path: Path) -> None:
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: permission denied")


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
