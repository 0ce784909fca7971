"""Times sparseqp.read beside highspy on the same unpacked MPS or QPS files.

python benchmarks/reading.py BOYD1.QPS.gz CONT-300.QPS.gz
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import highspy

import sparseqp
from sparseqp._io.files import LONGEST_MPS_LINE
from sparseqp._io.packing import unpack


def read_with_highspy(path: Path) -> None:
    highs = highspy._core._Highs()  # its public subclass prints a banner
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise SystemExit("highspy cannot read this file")


def seconds(reader: Callable[[Path], object], path: Path) -> float:
    start = time.perf_counter()
    reader(path)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each reader, of which the best counts")
    args = parser.parse_args()
    print(f"{'file':<20} {'MB':>6} {'sparseqp, s':>12} {'highspy, s':>12} {'ratio':>6}")
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "model.mps")  # the suffix that highspy knows
        for path in args.files:
            with open(path, "rb") as file:
                size = plain.write_bytes(unpack(file, LONGEST_MPS_LINE))
            # In turns, so that a busy spell slows both.
            runs = [(seconds(sparseqp.read, plain), seconds(read_with_highspy, plain)) for _ in range(args.repeats)]
            ours, theirs = map(min, zip(*runs, strict=True))
            print(f"{path.name:<20} {size / 1e6:6.1f} {ours:12.3f} {theirs:12.3f} {ours / theirs:6.2f}")


if __name__ == "__main__":
    main()
