"""Describe a problem, and what solving it will cost, without solving it."""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from sparseqp._cli import console, exit_codes, libraries, paths, setting_flags
from sparseqp._cli.sparsity import draw, matrices
from sparseqp._errors import InvalidProblem
from sparseqp._problem import Problem
from sparseqp._solver import Solver
from sparseqp._types import Vector

# Data spread over more than this leave fewer digits of a double than the default tolerances ask for.
WIDEST_SAFE_RANGE = 1e9
PREDICTIONS = ("form", "ordering", "kernel", "supernodal", "factor_nonzeros", "factor_flops", "factor_bytes")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=paths.READABLE)
    parser.add_argument("--json", action="store_true", help="print one line of JSON")
    parser.add_argument("--plot", metavar="FILE", help="draw where the nonzeros are (.png, .svg or .pdf)")
    setting_flags.add_arguments(parser, "presolve", "form", "ordering", "kernel", "memory_limit")
    paths.add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    settings = setting_flags.given(args)
    if args.plot:
        paths.require_picture_path(args.plot)
    problem = paths.load(args.file, args)
    sizes, ranges = _sizes(problem), _ranges(problem)
    prediction = _prediction(problem, settings)
    if args.json:
        heading = {"file": args.file, "name": problem.name, "maximise": problem.negated}
        console.show(console.as_json(heading | sizes | {"ranges": ranges, "prediction": prediction}))
    else:
        console.show_table(_table(problem, sizes, ranges, prediction))
    for part, (smallest, largest) in ranges.items():
        if largest > WIDEST_SAFE_RANGE * smallest:
            console.warn(
                f"bad scaling: {part} spans {smallest:.0e} to {largest:.0e}, which may cost accuracy; "
                "change units, round noise to zero, and leave out limits that stand for infinity"
            )
    if prediction and prediction["supernodal"]:
        libraries.warn_of_slow_blas()
    if args.plot:
        draw(problem, args.plot)
    return exit_codes.SUCCESS


def _sizes(problem: Problem) -> dict[str, Any]:
    cones = np.empty(0, int) if problem.cones is None else problem.cones.sizes
    return {
        "variables": len(problem.q),
        "free_variables": int((np.isinf(problem.lb) & np.isinf(problem.ub)).sum()),
        "fixed_variables": int((problem.lb == problem.ub).sum()),
        "equalities": len(problem.b),
        "inequalities": len(problem.h),
        "two_sided_inequalities": int((np.isfinite(problem.h_lower) & np.isfinite(problem.h)).sum()),
        "quadratic_constraints": len(problem.quadratic_constraints),
        "cones": len(cones),
        "cone_rows": int(cones.sum()),
        "largest_cone": int(cones.max(initial=0)),
        "nonzeros": {name: int(M.nnz) for name, M in matrices(problem).items()},
    }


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
        "quadratic rows": [part for row in problem.quadratic_constraints for part in (row.P.data, row.q)],
    }
    if problem.cones is not None:
        parts |= {"F": [problem.cones.F.data], "g": [problem.cones.g]}
    ranges = {}
    for name, arrays in parts.items():
        sizes = np.abs(np.concatenate([np.empty(0), *arrays]))
        if (sizes := sizes[(sizes > 0) & (sizes < np.inf)]).size:
            ranges[name] = (float(sizes.min()), float(sizes.max()))
    return ranges


def _prediction(problem: Problem, settings: dict[str, Any]) -> dict[str, Any] | None:
    try:
        with console.working("analysing"):
            info = Solver(problem, **settings).info
    except InvalidProblem as error:
        console.warn(f"a solve would be refused: {error}")
        return None
    return {name: getattr(info, name) for name in PREDICTIONS}


def _table(
    problem: Problem, sizes: dict[str, Any], ranges: dict[str, tuple[float, float]], prediction: dict[str, Any] | None
) -> dict[str, str]:
    kind = "SOCP" if sizes["cones"] else "QCQP" if problem.quadratic_constraints else "QP" if "P" in ranges else "LP"
    rows = {
        "name": problem.name or "(none)",
        "kind": f"{kind}, {'maximise' if problem.negated else 'minimise'}",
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
