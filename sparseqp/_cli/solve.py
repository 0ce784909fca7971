"""Solve the problem in each file."""

from __future__ import annotations

import argparse
import sys
from contextlib import redirect_stdout
from dataclasses import asdict, fields
from typing import Any

import sparseqp
from sparseqp._api import METHODS
from sparseqp._cli import console, exit_codes, libraries, paths, setting_flags, solution
from sparseqp._explain import Explanation
from sparseqp._problem import Problem
from sparseqp._result import Interrupted, Iteration, Result, Status

MEASURES = ("objective", "primal_residual", "dual_residual", "gap")
PROOFS = (Status.primal_infeasible, Status.dual_infeasible)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help=paths.READABLE)
    parser.add_argument("--method", choices=METHODS, metavar="METHOD", help=f"{', '.join(METHODS)} (default: ipm)")
    parser.add_argument(
        "--option",
        action="append",
        default=[],
        type=setting_flags.method_option,
        metavar="NAME=VALUE",
        help="an option of the method, such as mu=20; may be repeated",
    )
    parser.add_argument("--warm-start", metavar="FILE", help="start from a JSON solution written by --solution")
    output = parser.add_argument_group("output")
    loudness = output.add_mutually_exclusive_group()
    loudness.add_argument("-q", "--quiet", action="store_true", help="print no progress, only the outcome")
    loudness.add_argument("-v", "--verbose", action="store_true", help="with --json, print progress to standard error")
    output.add_argument("--json", action="store_true", help="print one line of JSON for each file")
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
    settings = dict(args.option) | setting_flags.given(args)
    settings |= {"verbose": args.verbose or not (args.quiet or args.json), "record": args.record or bool(args.plot)}
    if args.files.count(paths.STANDARD_INPUT) > 1:
        raise ValueError(f"standard input holds one problem; name {paths.STANDARD_INPUT} only once")
    _check_outputs(args)
    code, recorded = exit_codes.SUCCESS, {}
    for position, path in enumerate(args.files):
        if len(args.files) > 1 and not args.json:
            console.show(("\n" if position else "") + console.printable(path))
        try:
            result = _solve_file(path, args, settings)
        except BrokenPipeError:
            raise
        except console.USER_ERRORS as error:
            _report_failure(path, error, args)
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


def _check_outputs(args: argparse.Namespace) -> None:
    if args.plot:
        paths.require_picture_path(args.plot)
    if args.solution:
        targets = [_solution_path(args.solution, path) for path in args.files]
        if len(set(targets)) < len(targets):
            advice = "their names must differ" if "{}" in args.solution else "put {} in it, as in '{}.csv'"
            raise ValueError(f"--solution {args.solution} would hold the solutions of several files; {advice}")
        for target in targets:
            solution.require_solution_path(target)


def _solution_path(pattern: str, path: str) -> str:
    return pattern.replace("{}", paths.name_of(path).stem)


def _solve_file(path: str, args: argparse.Namespace, settings: dict[str, Any]) -> Result:
    problem = paths.load(path, args)
    result = _solve(problem, args, settings)
    if result.info.supernodal:
        libraries.warn_of_slow_blas()
    if not args.json:
        console.show_table(_summary(problem, result))
    if args.solution:
        solution.write_solution(problem, result, _solution_path(args.solution, path))
    explanation = _explain(problem, result) if args.explain and result.status in PROOFS else None
    if args.json:
        console.show(console.as_json(_record(path, problem, result, explanation, args.record)))
    elif explanation is not None:
        console.show(f"\n{explanation}")
    elif result.status in PROOFS:
        console.show("Run again with --explain to see why.")
    return result


def _explain(problem: Problem, result: Result) -> Explanation:
    with console.working("looking for the cause"):
        return sparseqp.explain(problem, result)


def _solve(problem: Problem, args: argparse.Namespace, settings: dict[str, Any]) -> Result:
    start = solution.read_start(problem, args.warm_start) if args.warm_start else None
    try:
        with redirect_stdout(sys.stderr if args.json else sys.stdout):
            return sparseqp.solve(problem, method=args.method, warm_start=start, **settings)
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


def _report_failure(path: str, error: BaseException, args: argparse.Namespace) -> None:
    cause, label = console.cause_of(error), paths.label_of(path)
    console.tell(f"error: {cause}" if cause.startswith(label) else f"error: {label}: {cause}")
    if args.json:
        console.show(console.as_json({"file": path, "status": "error", "message": cause}))


def _plot(recorded: dict[str, Result], path: str) -> None:
    from sparseqp.classic._plots import convergence

    if recorded:
        convergence(recorded, path)
    else:
        console.warn(f"there are no iterations to draw, so {path} was not written")
