"""Write a problem file in another format."""

from __future__ import annotations

import argparse

from sparseqp._cli import exit_codes, paths


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=paths.READABLE)
    parser.add_argument("output", metavar="OUTPUT", help=paths.WRITABLE)
    paths.add_reading_arguments(parser)
    paths.add_writing_arguments(parser)


def run(args: argparse.Namespace) -> int:
    paths.require_problem_path(args.output)
    paths.save(paths.load(args.input, args), args.output, args)
    return exit_codes.SUCCESS
