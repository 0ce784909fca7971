"""Compare sparseqp with the other solvers that are installed."""

from __future__ import annotations

import argparse
import math
from pathlib import Path

from sparseqp._cli import console, exit_codes, paths, setting_flags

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
    setting_flags.add_method_arguments(parser)
    setting_flags.add_arguments(parser, *(name for name in setting_flags.FLAGS if name != "time_limit"))
    paths.add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Prints the table. What was measured is reported even after an unreadable file or Ctrl-C."""
    from sparseqp._compare import cases, plots, report, runs, solvers
    from sparseqp._io.atomic import replacing

    names, wanted = (
        solvers.chosen(args.solvers),
        cases.find(args.problems, args.sizes, relax=args.relax, encoding=args.encoding),
    )
    settings = setting_flags.given_with_method(args)
    del settings["time_limit"]  # each process is killed at the limit instead
    if args.csv:
        paths.require_writable(str(args.csv))
    for path in filter(None, (args.profile, args.scaling)):
        paths.require_picture_path(str(path))

    comparison, code = runs.Comparison(names, args.time_limit, console.tell, settings), exit_codes.SUCCESS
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
    if comparison.runs:
        print(report.markdown(comparison.runs, args.time_limit, settings), end="")
        if args.csv:
            with replacing(args.csv) as file:
                file.write(report.as_csv(comparison.runs).encode())
        for path, draw in ((args.profile, plots.profile), (args.scaling, plots.scaling)):
            if path:
                plots.save(draw(comparison.runs), path)
    return code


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
