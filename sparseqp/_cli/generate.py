"""Write a seeded test problem of any size."""

from __future__ import annotations

import argparse

from sparseqp._cli import console, exit_codes, paths
from sparseqp.generators import CONE_FAMILIES, FAMILIES

EVERY_FAMILY = FAMILIES | CONE_FAMILIES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("family", choices=EVERY_FAMILY, metavar="FAMILY", help=", ".join(EVERY_FAMILY))
    parser.add_argument("size", type=int, metavar="SIZE", help="about how many variables")
    parser.add_argument("output", metavar="OUTPUT", help=paths.WRITABLE)
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of the random numbers (default: 0)")
    paths.add_writing_arguments(parser)


def run(args: argparse.Namespace) -> int:
    paths.require_problem_path(args.output)
    with console.working(f"generating {args.family}"):
        problem = EVERY_FAMILY[args.family](args.size, args.seed)
    paths.save(problem, args.output, args)
    return exit_codes.SUCCESS
