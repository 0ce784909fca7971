"""From a command line to an exit code. Each subcommand is a module with `add_arguments(parser)` and `run(args)`."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from sparseqp import __version__, mpi
from sparseqp._cli import compare, console, convert, exit_codes, generate, history, info, libraries, solve

COMMANDS = {
    "solve": solve,
    "info": info,
    "convert": convert,
    "generate": generate,
    "compare": compare,
    "history": history,
    "libraries": libraries,
}


def run(arguments: Sequence[str] | None) -> int:
    with console.plain_output():
        try:
            code = _dispatch(arguments)
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader has gone, as `head` does; Python would complain again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return exit_codes.BROKEN_PIPE
        except console.USER_ERRORS as error:
            console.report_error(error)
            return exit_codes.BAD_INPUT
    return code


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="sparseqp", description="Solve large sparse convex quadratic programs.")
    parser.add_argument("--version", action="version", version=f"sparseqp {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name, module in COMMANDS.items():
        # An abbreviated flag would stop working on the day that another flag shares its start.
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        )
    return parser


def _dispatch(arguments: Sequence[str] | None) -> int:
    parser = build_parser()
    args = parser.parse_args(arguments)
    if args.command is None:
        parser.print_help(sys.stderr)
        return exit_codes.BAD_USAGE
    # Under mpiexec, rank 0 runs the command and the others serve it.
    is_shared = args.command in ("solve", "info") and args.kernel == "mumps"
    with mpi.workers() if is_shared else nullcontext(True) as is_root:
        code: int = COMMANDS[args.command].run(args) if is_root else 0
    return code
