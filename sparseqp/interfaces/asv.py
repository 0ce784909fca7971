"""A benchmark class for asv, over a folder of your own problems. asv itself is not imported."""

from __future__ import annotations

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from sparseqp._api import solve
from sparseqp._io.files import files_in, read
from sparseqp._result import Result, Status

__all__ = ["FolderSuite"]

_VERDICTS = (Status.optimal, Status.primal_infeasible, Status.dual_infeasible)


class FolderSuite(ABC):
    """Subclass it and set `folder`. Each file is a parameter, whose time, memory, objective and counts asv tracks.

    `settings` are the keywords of `solve`, and `reading` those of `read`. A solve without a verdict fails.
    """

    settings: ClassVar[Mapping[str, Any]] = {}
    reading: ClassVar[Mapping[str, Any]] = {}
    params: ClassVar[list[list[str]]]
    param_names = ("problem",)

    @property
    @abstractmethod  # so that asv passes over this class where it is imported
    def folder(self) -> str | os.PathLike[str]:
        """Give an absolute path, as asv runs in a folder of its own."""

    def __init_subclass__(cls) -> None:
        if isinstance(folder := cls.folder, str | os.PathLike):
            cls.params = [[path.name for path in files_in(folder)]]

    def setup(self, problem: str) -> None:
        self._problem = read(Path(self.folder, problem), **self.reading)

    def time_solve(self, problem: str) -> None:
        self._solve()

    def peakmem_solve(self, problem: str) -> None:
        self._solve()

    def track_objective(self, problem: str) -> float:
        result = self._solve()
        return result.objective if result.status == Status.optimal else math.nan

    def track_iterations(self, problem: str) -> int:
        return self._solve().iterations

    def track_factor_nonzeros(self, problem: str) -> int:
        return self._solve().info.factor_nonzeros

    def _solve(self) -> Result:
        result = solve(self._problem, **self.settings)
        if result.status not in _VERDICTS:
            raise RuntimeError(f"the solve ended with status {result.status}: {result.message}")
        return result
