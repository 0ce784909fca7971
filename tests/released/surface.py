"""What a program can name: public objects, their members and arguments, and the command line's flags."""

import argparse
import dataclasses
import importlib
import inspect

from sparseqp._cli.program import build_parser

MODULES = ("", ".classic", ".generators", ".models", ".interfaces.cvxpy", ".interfaces.qpsolvers")


def surface():
    """One line for each thing promised, so that a later surface must be a superset."""
    lines = set(_command_line())
    for module in (importlib.import_module("sparseqp" + suffix) for suffix in MODULES):
        for name in module.__all__:
            lines.update(_described(f"{module.__name__}.{name}", getattr(module, name)))
    return lines


def _described(path, thing):
    yield path
    yield from _arguments(path, thing)
    if inspect.isclass(thing):
        members = {name for base in thing.__mro__ if base.__module__.startswith("sparseqp") for name in vars(base)}
        if dataclasses.is_dataclass(thing):
            members.update(field.name for field in dataclasses.fields(thing))
        for name in (name for name in members if name[0] != "_"):
            yield f"{path}.{name}"
            if inspect.isroutine(member := getattr(thing, name, None)):
                yield from _arguments(f"{path}.{name}", member)


def _arguments(path, thing):
    if not getattr(thing, "__module__", "").startswith("sparseqp") or path.endswith((".Status", ".Family")):
        return
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return
    for place, parameter in enumerate(parameters):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            continue
        yield f"{path}({parameter.name}=)"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{path}({parameter.name} at {place})"
        if parameter.default is not parameter.empty:
            yield f"{path}({parameter.name} optional)"


def _command_line():
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"$ sparseqp {command} {flag}"
                yield from (f"$ sparseqp {command} {flag} {choice}" for choice in action.choices or ())
