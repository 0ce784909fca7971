"""Solve the problem in each file."""

from __future__ import annotations

import argparse
import sys
from contextlib import redirect_stdout
from dataclasses import asdict, fields
from typing import Any

import sparseqp
from sparseqp._cli import console, exit_codes, libraries, paths, setting_flags, solution
from sparseqp._cli.listing import Column, Listing
from sparseqp._cli.sparsity import sizes_of
from sparseqp._explain import Explanation
from sparseqp._problem import Problem
from sparseqp._result import Interrupted, Iteration, Result, Status

MEASURES = ("objective", "primal_residual", "dual_residual", "gap")
PROOFS = (Status.primal_infeasible, Status.dual_infeasible)
COLUMNS = (
    Column("status", 17),
    Column("objective", 16, ".10g"),
    *map(Column, MEASURES[1:]),
    Column("variables", 9, ","),
    Column("equalities"),
    Column("inequalities"),
    Column("iterations", 4),
    Column("seconds", 8, ".3f"),
    Column("message"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help=paths.READABLE_OR_FOLDER)
    setting_flags.add_method_arguments(parser)
    parser.add_argument("--warm-start", metavar="FILE", help="start from a JSON solution written by --solution")
    output = parser.add_argument_group("output")
    loudness = output.add_mutually_exclusive_group()
    loudness.add_argument("-q", "--quiet", action="store_true", help="print no progress, only the outcome")
    loudness.add_argument(
        "-v", "--verbose", action="store_true", help="with --json or a folder, print progress to standard error"
    )
    output.add_argument("--json", action="store_true", help="print one line of JSON for each file")
    output.add_argument("--csv", metavar="FILE", help="write a row for each file")
    output.add_argument("--record", action="store_true", help="with --json, add the measures of every iteration")
    output.add_argument(
        "-o",
        "--solution",
        metavar="FILE",
        help="write the solution by name (.json or .csv); {} stands for the name of the input",
    )
    output.add_argument("--explain", action="store_true", help="say why a problem is infeasible or unbounded")
    output.add_argument("--plot", metavar="FILE", help="draw the convergence (.png, .svg or .pdf)")
    setting_flags.add_arguments(parser)
    paths.add_reading_arguments(parser)
    outcomes = ", ".join(f"{code} {status}" for status, code in exit_codes.OF_STATUS.items())
    parser.epilog = f"Exit codes: {outcomes}; {exit_codes.BAD_INPUT} bad input, {exit_codes.BAD_USAGE} bad usage."


def run(args: argparse.Namespace) -> int:
    """Goes on after a bad file, and gives the code of the first that was not optimal. Ctrl-C ends the batch."""
    settings, listing = setting_flags.given_with_method(args), Listing(args.files, COLUMNS, args)
    _check_outputs(listing.files, args)
    try:
        return _solve_all(listing, args, settings)
    finally:
        listing.close()


def _solve_all(listing: Listing, args: argparse.Namespace, settings: dict[str, Any]) -> int:
    code, recorded = exit_codes.SUCCESS, {}
    for position, path in enumerate(listing.files):
        if len(listing.files) > 1 and not (args.json or listing.is_shown):
            console.show(("\n" if position else "") + console.printable(path))
        try:
            result = _solve_file(path, listing, args, settings)
        except BrokenPipeError:
            raise
        except console.USER_ERRORS as error:
            listing.add_failure(path, error, args.json)
            code = code or exit_codes.BAD_INPUT
            continue
        if args.plot and result.history:
            recorded[console.printable(path)] = result
        code = code or exit_codes.OF_STATUS[result.status]
        if result.status == Status.interrupted:
            code = exit_codes.INTERRUPTED
            break
    if args.plot:
        _plot(recorded, args.plot)
    return code


def _check_outputs(files: list[str], args: argparse.Namespace) -> None:
    if args.plot:
        paths.require_picture_path(args.plot)
    if args.solution:
        targets = [_solution_path(args.solution, path) for path in files]
        if len(set(targets)) < len(targets):
            advice = "their names must differ" if "{}" in args.solution else "put {} in it, as in '{}.csv'"
            raise ValueError(f"--solution {args.solution} would hold the solutions of several files; {advice}")
        for target in targets:
            solution.require_solution_path(target)


def _solution_path(pattern: str, path: str) -> str:
    return pattern.replace("{}", paths.name_of(path).stem)


def _solve_file(path: str, listing: Listing, args: argparse.Namespace, settings: dict[str, Any]) -> Result:
    problem, warnings = paths.load_noting_warnings(path, args)
    is_brief = args.json or listing.is_shown
    result = _solve(problem, args, settings, is_brief)
    if result.info.supernodal:
        libraries.warn_of_slow_blas()
    if not is_brief:
        console.show_table(_summary(problem, result))
    if args.solution:
        solution.write_solution(problem, result, _solution_path(args.solution, path))
    explanation = _explain(problem, result) if args.explain and result.status in PROOFS else None
    record, sizes = _record(path, problem, result, explanation, args.record), sizes_of(problem)
    listing.add(record | sizes | dict.fromkeys(MEASURES if result.status in PROOFS else ()))
    if args.json:
        console.show(console.as_json(record | {"sizes": sizes} | setting_flags.circumstances(settings, warnings)))
    elif explanation is not None:
        console.show(f"\n{explanation}")
    elif result.status in PROOFS and not is_brief:
        console.show("Run again with --explain to see why.")
    return result


def _explain(problem: Problem, result: Result) -> Explanation:
    with console.working("looking for the cause"):
        return sparseqp.explain(problem, result)


def _solve(problem: Problem, args: argparse.Namespace, settings: dict[str, Any], is_brief: bool) -> Result:
    start = solution.read_start(problem, args.warm_start) if args.warm_start else None
    output: dict[str, Any] = {
        "verbose": args.verbose or not (args.quiet or is_brief),
        "record": args.record or bool(args.plot),
    }
    try:
        with redirect_stdout(sys.stderr if is_brief else sys.stdout):
            return sparseqp.solve(problem, warm_start=start, **settings | output)
    except Interrupted as interruption:
        return interruption.result


def _summary(problem: Problem, result: Result) -> dict[str, str]:
    rows = {"status": str(result.status)}
    if result.status not in PROOFS:
        rows["objective"] = f"{result.objective:.10g}" + (" (maximised)" if problem.negated else "")
        rows |= {name.replace("_", " "): f"{getattr(result, name):.1e}" for name in MEASURES[1:]}
    rows |= {"iterations": str(result.iterations), "time": f"{result.info.timings.total:.3f} s"}
    if result.status != Status.optimal and result.message:
        rows["note"] = result.message
    return rows


def _record(
    path: str, problem: Problem, result: Result, explanation: Explanation | None, with_history: bool
) -> dict[str, Any]:
    record = {"file": path, "name": problem.name, "seconds": result.info.timings.total}
    record |= {name: getattr(result, name) for name in ("status", *MEASURES, "iterations", "message")}
    record["info"] = asdict(result.info)
    if explanation is not None:
        record["explanation"] = {
            "text": str(explanation),
            "conflict": [asdict(limit) for limit in explanation.conflict],
            "irreducible": explanation.irreducible,
            "ray": [asdict(move) for move in explanation.ray],
        }
    if with_history:
        names = [field.name for field in fields(Iteration) if field.name != "x"]
        record["history"] = [{name: getattr(iterate, name) for name in names} for iterate in result.history]
    return record


def _plot(recorded: dict[str, Result], path: str) -> None:
    from sparseqp.classic._plots import convergence

    if recorded:
        convergence(recorded, path)
    else:
        console.warn(f"there are no iterations to draw, so {path} was not written")
