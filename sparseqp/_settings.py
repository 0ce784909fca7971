"""Every setting, with its default and its check."""

from __future__ import annotations

import difflib
import math
import os
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from sparseqp._errors import InvalidProblem
from sparseqp._linsolve.registry import kernel_names
from sparseqp._result import Iteration

FORMS = ("auto", "augmented", "reduced", "normal", "normal_primal", "normal_dual")
ORDERINGS = ("auto", "amd", "metis", "natural")
MOST_THREADS = 256


def _is_number(value: object, kind: type = Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keywords of `solve`, `solve_qp` and `Solver`; docs/reference.md explains each."""

    eps_abs: float = 1e-8
    eps_rel: float = 1e-8
    eps_infeasible: float = 1e-8
    max_iter: int | None = None  # None: the method's own limit
    time_limit: float | None = None  # seconds
    memory_limit: float | None = None  # bytes for the factor; None: the machine's memory
    presolve: bool = True
    polish: bool = True
    warm_start: bool = True
    form: str = "auto"
    ordering: str = "auto"
    kernel: str = "auto"
    scratch: str | None = None  # a folder in which the mumps kernel keeps its factor
    threads: int | None = None  # None: the cores that this process may use
    verbose: bool = False
    record: bool = False
    callback: Callable[[Iteration], object] | None = None

    def __post_init__(self) -> None:
        for name in ("eps_abs", "eps_rel"):
            self._require(name, _is_number(eps := getattr(self, name)) and 0 <= eps < math.inf, "a number, 0 or more")
        self._require("eps_abs", self.eps_abs + self.eps_rel > 0, "positive when eps_rel is 0")
        self._require("eps_infeasible", _is_number(eps := self.eps_infeasible) and 0 < eps < 1, "between 0 and 1")
        if (count := self.max_iter) is not None:
            self._require("max_iter", _is_number(count, Integral) and count >= 0, "a whole number, 0 or more")
        if (count := self.threads) is not None:
            self._require(
                "threads", _is_number(count, Integral) and 1 <= count <= MOST_THREADS, f"from 1 to {MOST_THREADS}"
            )
        if (seconds := self.time_limit) is not None:
            self._require("time_limit", _is_number(seconds) and seconds >= 0, "a number of seconds, 0 or more")
        if (size := self.memory_limit) is not None:
            self._require("memory_limit", _is_number(size) and size > 0, "a positive number of bytes")
        for name in ("presolve", "polish", "warm_start", "verbose", "record"):
            flag = getattr(self, name)
            self._require(name, isinstance(flag, int | np.bool_) and flag in (0, 1), "True or False")
        for name, choices in (("form", FORMS), ("ordering", ORDERINGS), ("kernel", kernel_names())):
            if (
                isinstance(word := getattr(self, name), str) and word == "none"
            ):  # as `Info` shows if nothing was factored
                object.__setattr__(self, name, word := "auto")
            self._require(name, isinstance(word, str) and word in choices, f"one of {choices}")
        if self.scratch is not None:
            folder = os.fspath(self.scratch) if isinstance(self.scratch, str | os.PathLike) else None
            self._require("scratch", isinstance(folder, str) and folder != "", "the path of a folder")
            self._require("scratch", self.kernel == "mumps", 'left out unless kernel="mumps", which alone uses a disk')
            object.__setattr__(self, "scratch", folder)
        self._require("callback", self.callback is None or callable(self.callback), "a function of one Iteration")

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise InvalidProblem(f"{name}={getattr(self, name)!r} makes no sense; it must be {wanted}")


SETTING_NAMES = tuple(setting.name for setting in fields(Settings))
DEFAULTS = Settings()
OF_THE_ANALYSIS = ("presolve", "form", "ordering", "kernel", "memory_limit", "threads", "scratch")


def settings_for_one_solve(own: Settings, keywords: dict[str, Any]) -> Settings:
    settings = parse_settings(keywords, own)
    for name in OF_THE_ANALYSIS:
        if getattr(settings, name) != getattr(own, name):
            raise InvalidProblem(f"{name}={keywords[name]!r} needs a new analysis; give it to a new Solver")
    return settings


def parse_settings(keywords: dict[str, Any], base: Settings = DEFAULTS) -> Settings:
    for name in keywords:
        if name not in SETTING_NAMES:
            close = difflib.get_close_matches(name, SETTING_NAMES, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"the settings are {', '.join(SETTING_NAMES)}"
            raise InvalidProblem(f"unknown setting {name!r}; {hint}")
    return replace(base, **keywords) if keywords else base
