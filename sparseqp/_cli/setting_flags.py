"""A flag for each setting. Only those given are passed on, so the defaults stay in one place."""

from __future__ import annotations

import argparse
import json
import re
from contextlib import suppress
from typing import Any

from sparseqp import __version__
from sparseqp._api import METHODS
from sparseqp._linsolve.registry import kernel_names
from sparseqp._settings import DEFAULTS, FORMS, ORDERINGS, parse_settings


def _size(text: str) -> float:
    if not (found := re.fullmatch(r"(\d+\.?\d*(?:E\+?\d+)?) ?([KMGT]?)(?:I?B)?", text.upper())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500M or 4G")
    return float(float(found[1]) * 1024 ** ("", "K", "M", "G", "T").index(found[2]))


def _method_option(text: str) -> tuple[str, object]:
    """NAME=VALUE, where the value is a number, true, false, a list or a word. The method checks it."""
    name, equals, value = text.partition("=")
    if not equals or name.replace("-", "_") in ("problem", "method", "warm_start"):
        raise argparse.ArgumentTypeError(f"{text!r} is not an option of a method, written as NAME=VALUE")
    for parse in (json.loads, float):  # JSON does not know .5 or inf
        with suppress(ValueError):
            return name.replace("-", "_"), parse(value)
    return name.replace("-", "_"), value


FLAGS: dict[str, dict[str, Any]] = {
    "eps_abs": {"type": float, "metavar": "EPS", "help": "absolute tolerance on the residuals and the gap"},
    "eps_rel": {"type": float, "metavar": "EPS", "help": "relative tolerance on the residuals and the gap"},
    "eps_infeasible": {"type": float, "metavar": "EPS", "help": "tolerance on a proof of infeasibility"},
    "max_iter": {"type": int, "metavar": "N", "help": "stop after this many iterations"},
    "time_limit": {"type": float, "metavar": "SECONDS", "help": "stop each solve after this long"},
    "memory_limit": {"type": _size, "metavar": "SIZE", "help": "hold no factor larger than this, such as 4G"},
    "presolve": {"action": argparse.BooleanOptionalAction, "help": "simplify the problem first"},
    "polish": {"action": argparse.BooleanOptionalAction, "help": "refine the optimum on its active set"},
    "form": {"choices": FORMS, "metavar": "FORM", "help": f"of the Newton system: {', '.join(FORMS)}"},
    "ordering": {"choices": ORDERINGS, "metavar": "ORDER", "help": f"of the factor: {', '.join(ORDERINGS)}"},
    "kernel": {"choices": kernel_names(), "metavar": "KERNEL", "help": f"that factors: {', '.join(kernel_names())}"},
    "scratch": {"metavar": "FOLDER", "help": "keep the factor on disk there; needs --kernel mumps"},
    "threads": {"type": int, "metavar": "N", "help": "for each solve (default: the cores that may be used)"},
}


def add_arguments(parser: argparse.ArgumentParser, *names: str) -> None:
    """The named settings, or else all."""
    group = parser.add_argument_group("settings")
    for name in names or FLAGS:
        flag, default = FLAGS[name], getattr(DEFAULTS, name)
        shown = ("on" if default else "off") if isinstance(default, bool) else default
        described = flag["help"] + ("" if default is None else f" (default: {shown})")
        group.add_argument("--" + name.replace("_", "-"), **flag | {"help": described})


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", choices=METHODS, metavar="METHOD", help=f"{', '.join(METHODS)} (default: ipm)")
    parser.add_argument(
        "--option",
        action="append",
        default=[],
        type=_method_option,
        metavar="NAME=VALUE",
        help="an option of the method, such as mu=20; may be repeated",
    )


def circumstances(given: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    """What lets a line of JSON stand on its own. The defaults are spelt out, as another version may have others."""
    settings = {name: getattr(DEFAULTS, name) for name in FLAGS} | given
    return {"version": __version__, "settings": settings, "warnings": warnings}


def given_with_method(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `solve`."""
    return ({"method": args.method} if args.method else {}) | dict(args.option) | given(args)


def given(args: argparse.Namespace) -> dict[str, Any]:
    """The settings on the command line, checked."""
    settings = {name: value for name in FLAGS if (value := getattr(args, name, None)) is not None}
    parse_settings(settings)
    return settings
