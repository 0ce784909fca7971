"""Many files at a glance: a line for each, printed as it is finished, and the same as CSV."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sparseqp._cli import console, paths
from sparseqp._io.atomic import replacing
from sparseqp._io.spreadsheet import as_csv, printable


class Column(NamedTuple):
    key: str
    width: int = 0  # the least; with none, the column is only in the CSV
    format: str = ""


class Listing:
    """Prints if a folder was named, unless the output is JSON."""

    def __init__(self, words: Sequence[str], columns: Sequence[Column], args: argparse.Namespace) -> None:
        self.files = paths.with_folders_opened(words)
        self.is_shown = self.files != list(words) and not args.json
        self._columns, self._csv = columns, args.csv
        self._rows: list[Mapping[str, Any]] = []
        self._file_width = max(len(printable(file)) for file in ("file", *self.files))
        if self._csv:
            paths.require_writable(self._csv)

    def add(self, row: Mapping[str, Any]) -> None:
        if self.is_shown:
            if not self._rows:
                self._show("file", {column.key: column.key for column in self._columns})
            known = (column for column in self._columns if row.get(column.key) is not None)
            self._show(row["file"], {column.key: format(row[column.key], column.format) for column in known})
        self._rows.append(row)

    def add_failure(self, path: str, error: BaseException, is_json: bool) -> None:
        cause, label = console.cause_of(error), paths.label_of(path)
        console.tell(f"error: {cause}" if cause.startswith(label) else f"error: {label}: {cause}")
        row = {"file": path, "status": "error", "message": cause}
        if is_json:
            console.show(console.as_json(row))
        self.add(row)

    def close(self) -> None:
        if self._csv and self._rows:
            keys = ["file", *(column.key for column in self._columns)]
            with replacing(self._csv) as file:
                file.write(as_csv([keys, *([row.get(key) for key in keys] for row in self._rows)]).encode())

    def _show(self, file: str, cells: Mapping[str, str]) -> None:
        shown = (column for column in self._columns if column.width)
        parts = [cells.get(column.key, "").rjust(max(column.width, len(column.key))) for column in shown]
        console.show("  ".join([printable(file).ljust(self._file_width), *parts]).rstrip())
