"""Show how the runs stored by compare --save went over time."""

from __future__ import annotations

import argparse
from pathlib import Path

from sparseqp._cli import console, exit_codes, paths


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN", help="a stored run, or a folder of them (*.json)")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw each problem's time (.png, .svg or .pdf)")


def run(args: argparse.Namespace) -> int:
    from sparseqp._compare import baseline, history, plots

    if args.plot:
        paths.require_picture_path(str(args.plot))
    files = [file for path in args.runs for file in (sorted(path.glob("*.json")) if path.is_dir() else [path])]
    if not files:
        raise ValueError(f"there are no .json files in {args.runs[0]}; store runs with: sparseqp compare --save FILE")
    runs = sorted(map(baseline.load, files), key=lambda run: run.date)
    console.show(history.markdown(runs).rstrip())
    if args.plot:
        plots.save(history.picture(runs), args.plot)
    return exit_codes.SUCCESS
