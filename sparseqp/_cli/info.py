"""Describe a problem, and what solving it will cost, without solving it."""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from sparseqp._cli import console, exit_codes, libraries, paths, setting_flags
from sparseqp._cli.listing import Column, Listing
from sparseqp._cli.sparsity import draw, sizes_of
from sparseqp._errors import InvalidProblem
from sparseqp._fields import quadrics_of
from sparseqp._problem import Problem
from sparseqp._rows.cones import other_kinds
from sparseqp._solver import Solver
from sparseqp._types import Vector

# Data spread over more than this leave fewer digits of a double than the default tolerances ask for.
WIDEST_SAFE_RANGE = 1e9
PREDICTIONS = ("form", "ordering", "kernel", "supernodal", "factor_nonzeros", "factor_flops", "factor_bytes")
COLUMNS = (
    Column("status", 7),
    Column("kind", 4),
    *(Column(count, 10, ",") for count in ("variables", "equalities", "inequalities")),
    Column("quadratic_constraints"),
    Column("cones"),
    Column("nonzeros", 11, ","),
    *map(Column, ("form", "ordering", "kernel")),
    Column("factor_nonzeros", 13, ","),
    *map(Column, ("factor_flops", "factor_bytes", "message")),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="+", metavar="FILE", help=paths.READABLE_OR_FOLDER)
    parser.add_argument("--json", action="store_true", help="print one line of JSON for each file")
    parser.add_argument("--csv", metavar="FILE", help="write a row for each file")
    parser.add_argument("--plot", metavar="FILE", help="draw where the nonzeros are (.png, .svg or .pdf)")
    setting_flags.add_arguments(parser, "presolve", "form", "ordering", "kernel", "memory_limit")
    paths.add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Goes on after a bad file."""
    settings, listing, code = setting_flags.given(args), Listing(args.file, COLUMNS, args), exit_codes.SUCCESS
    if args.plot:
        paths.require_picture_path(args.plot)
        if len(listing.files) > 1:
            raise ValueError(f"--plot draws one problem, but there are {len(listing.files)} files")
    try:
        for position, path in enumerate(listing.files):
            if len(listing.files) > 1 and not (args.json or listing.is_shown):
                console.show(("\n" if position else "") + console.printable(path))
            try:
                _describe(path, listing, args, settings)
            except BrokenPipeError:
                raise
            except console.USER_ERRORS as error:
                listing.add_failure(path, error, args.json)
                code = exit_codes.BAD_INPUT
    finally:
        listing.close()
    return code


def _describe(path: str, listing: Listing, args: argparse.Namespace, settings: dict[str, Any]) -> None:
    problem, warnings = paths.load_noting_warnings(path, args)
    sizes, ranges = sizes_of(problem), _ranges(problem)
    where = f"{path}: " if len(listing.files) > 1 else ""
    prediction, refusal = _prediction(problem, settings)
    if refusal:
        console.warn(f"{where}a solve would be refused: {refusal}")
    row = {"file": path, "status": "refused" if refusal else "ok", "kind": _kind(problem), "message": refusal}
    listing.add(row | sizes | {"nonzeros": sum(sizes["nonzeros"].values())} | (prediction or {}))
    if args.json:
        heading = {"file": path, "name": problem.name, "maximise": problem.negated}
        findings = sizes | {"ranges": ranges, "prediction": prediction}
        console.show(console.as_json(heading | findings | setting_flags.circumstances(settings, warnings)))
    elif not listing.is_shown:
        console.show_table(_table(problem, sizes, ranges, prediction))
    for part, (smallest, largest) in ranges.items():
        if largest > WIDEST_SAFE_RANGE * smallest:
            console.warn(
                f"{where}bad scaling: {part} spans {smallest:.0e} to {largest:.0e}, which may cost accuracy; "
                "change units, round noise to zero, and leave out limits that stand for infinity"
            )
    if prediction and prediction["supernodal"]:
        libraries.warn_of_slow_blas()
    if args.plot:
        draw(problem, args.plot)


def _kind(problem: Problem) -> str:
    if problem.cones is not None:
        return "conic" if other_kinds(problem.cones) else "SOCP"
    return "QCQP" if problem.quadratic_constraints else "QP" if problem.P.data.any() else "LP"


def _ranges(problem: Problem) -> dict[str, tuple[float, float]]:
    """The least and greatest magnitude in each part that has a finite nonzero."""
    parts: dict[str, list[Vector]] = {
        "P": [problem.P.data],
        "q": [problem.q],
        "A": [problem.A.data],
        "b": [problem.b],
        "G": [problem.G.data],
        "h": [problem.h, problem.h_lower],
        "bounds": [problem.lb, problem.ub],
        "quadratic rows": [quadrics_of(problem).P.data, quadrics_of(problem).q],
    }
    if problem.cones is not None:
        parts |= {"F": [problem.cones.F.data], "g": [problem.cones.g]}
    ranges = {}
    for name, arrays in parts.items():
        sizes = np.abs(np.concatenate([np.empty(0), *arrays]))
        if (sizes := sizes[(sizes > 0) & (sizes < np.inf)]).size:
            ranges[name] = (float(sizes.min()), float(sizes.max()))
    return ranges


def _prediction(problem: Problem, settings: dict[str, Any]) -> tuple[dict[str, Any] | None, str]:
    """Or else why a solve would be refused."""
    try:
        with console.working("analysing"):
            info = Solver(problem, **settings).info
    except InvalidProblem as error:
        return None, str(error)
    return {name: getattr(info, name) for name in PREDICTIONS}, ""


def _table(
    problem: Problem, sizes: dict[str, Any], ranges: dict[str, tuple[float, float]], prediction: dict[str, Any] | None
) -> dict[str, str]:
    rows = {
        "name": problem.name or "(none)",
        "kind": f"{_kind(problem)}, {'maximise' if problem.negated else 'minimise'}",
        "variables": "{variables:,} ({free_variables:,} free, {fixed_variables:,} fixed)".format_map(sizes),
        "equalities": f"{sizes['equalities']:,}",
        "inequalities": "{inequalities:,} ({two_sided_inequalities:,} two-sided)".format_map(sizes),
    }
    if problem.quadratic_constraints:
        rows["quadratic rows"] = f"{sizes['quadratic_constraints']:,}"
    if sizes["cones"]:
        rows["cones"] = "{cones:,} ({cone_rows:,} rows, at most {largest_cone:,} in one)".format_map(sizes)
    rows["nonzeros"] = ", ".join(f"{name} {count:,}" for name, count in sizes["nonzeros"].items())
    rows |= {f"range of {part}": f"{smallest:.1e} to {largest:.1e}" for part, (smallest, largest) in ranges.items()}
    if prediction and prediction["form"] == "none":
        rows["form"] = "none: the outcome needs no factorization"
    elif prediction:
        rows["form"] = f"{prediction['form']}, {prediction['ordering']} order, {prediction['kernel']} kernel"
        rows["factor"] = f"{prediction['factor_nonzeros']:,} nonzeros, {console.in_units(prediction['factor_bytes'])}"
    return rows
