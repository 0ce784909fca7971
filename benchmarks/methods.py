"""Counts the problems that each method solves at its defaults, and the iterations that it takes.

python benchmarks/methods.py FOLDER

The folder holds problem files and answers.csv, whose columns `name` and `objective` give each known optimum.
"""

from __future__ import annotations

import argparse
import csv
import statistics
from pathlib import Path

import sparseqp
from sparseqp._api import METHODS

# An objective is right within this share of the optimum, or of 1 if that is larger.
TOLERANCE = 1e-6
VERDICTS = ("optimal", "primal_infeasible", "dual_infeasible")

Cases = dict[str, tuple[sparseqp.Problem, float]]


def read_cases(folder: Path, most_variables: int) -> Cases:
    with open(folder / "answers.csv", newline="") as file:
        optima = {row["name"]: float(row["objective"]) for row in csv.DictReader(file) if row["objective"]}
    cases = {}
    for path in sorted(folder.iterdir()):
        if (name := path.name.split(".")[0]) in optima and len((problem := sparseqp.read(path)).q) <= most_variables:
            cases[name] = (problem, optima[name])
    return cases


def row_for(method: str, cases: Cases) -> str:
    iterations, missed, wrong = [], [], []
    for name, (problem, optimum) in cases.items():
        try:
            result = sparseqp.solve(problem, method=method)
        except sparseqp.InvalidProblem as refusal:
            if "does not apply" not in str(refusal):
                raise
            continue
        if result.status == "optimal" and abs(result.objective - optimum) <= TOLERANCE * max(1.0, abs(optimum)):
            iterations.append(result.iterations)
        else:
            (wrong if result.status in VERDICTS else missed).append(name)
    counts = (len(iterations) + len(missed) + len(wrong), len(iterations), " ".join(wrong) or 0)
    spread = (f"{statistics.median_low(iterations):,}", f"{max(iterations):,}") if iterations else ("", "")
    return "| " + " | ".join(map(str, (f"`{method}`", *counts, *spread, ", ".join(missed)))) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS, metavar="METHOD")
    parser.add_argument("--variables", type=int, default=1000, help="leave out problems with more (default: 1000)")
    args = parser.parse_args()
    if not (args.folder / "answers.csv").is_file():
        parser.error(f"{args.folder} has no answers.csv")
    cases = read_cases(args.folder, args.variables)
    print(f"{len(cases)} problems\n")
    print("| method | applies to | solved | wrong claims | median iterations | most | not solved |")
    print("|---" * 7 + "|")
    for method in args.methods:
        print(row_for(method, cases), flush=True)


if __name__ == "__main__":
    main()
