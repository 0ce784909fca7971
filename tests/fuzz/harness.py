"""Fuzzes the readers with atheris. From the top of the checkout:

    python -m tests.fuzz.harness qps -max_total_time=300

The first argument is qps, lp, mat or npz; the rest go to libFuzzer, and may name folders of seed files.
Put any input that it finds in tests/fuzz/found/, with its format's suffix: test_found.py replays them all.
"""

import random
import re
import sys
import tempfile
import warnings
from pathlib import Path

# Words that changing single bytes would seldom reach.
WORDS = (
    b"NAME OBJSENSE OBJNAME MAX ROWS COLUMNS RHS RANGES BOUNDS QUADOBJ QMATRIX QSECTION QCMATRIX SOS ENDATA N E L G "
    b"LO UP FX FR MI PL BV LI UI SC 'MARKER' 'INTORG' 'INTEND' $ * 0 -0 -1 1e308 -1e308 1e30 -1e30 9e19 1e-300 "
    b"inf -inf CSECTION QUAD RQUAD"
).split()


def change_words(data, rng):
    """Replaces, drops or repeats a few words or lines, which keeps most of a text file valid."""
    for _ in range(rng.randint(1, 3)):
        by_line = rng.random() < 0.3
        parts = (data.splitlines(keepends=True) if by_line else re.split(rb"(\s+)", data)) or [b""]
        place, other = rng.randrange(len(parts)), rng.choice(parts)
        parts[place] = rng.choice([b"", other, parts[place] + other, rng.choice(WORDS) + b"\n" * by_line])
        data = b"".join(parts)
    return data


def check(data, path):
    """Any bytes are refused with a clean message, or give a problem that survives being written and read."""
    import sparseqp
    from tests.io.samples import assert_same

    path.write_bytes(data)
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", sparseqp.FormatWarning)
        try:
            problem = sparseqp.read(path, relax=True)
        except sparseqp.FormatError as error:
            assert str(error).startswith(str(path)) and str(error).isprintable()
            return
    # MPS cannot hold crossed limits, and may add variables for cones.
    needs_npz = (problem.h_lower > problem.h).any() or problem.cones is not None
    copy = path.with_name("copy.npz" if needs_npz else "copy.qps")
    with warnings.catch_warnings(action="error"):
        sparseqp.write(problem, copy)
        assert_same(sparseqp.read(copy), problem)


def seeds(suffix):
    from tests.io import samples, test_lp, test_mat, test_mps_cones, test_mps_reader, test_npz

    quadratic_row = samples.BLEND.replace("ENDATA", "QCMATRIX grade\n ore ore -1\nENDATA")
    cones = [text for text, _ in test_mps_cones.FILES]
    return {
        "qps": [text.encode() for text in (*test_mps_reader.SAME.values(), quadratic_row, *cones)],
        "lp": [test_lp.BLEND_LP.encode()],
        "mat": [test_mat.stacked(samples.blend())],
        "npz": [test_npz.changed(), test_npz.changed(test_npz.VERSION_2)],
    }[suffix]


def main():
    import atheris

    suffix, *options = sys.argv[1:]
    with atheris.instrument_imports(include=["sparseqp._io"]):
        from sparseqp._io import lp, mat, npz, packing  # noqa: F401
        from sparseqp._io.mps import reader, writer  # noqa: F401

    def mutate(data, max_size, seed):
        rng = random.Random(seed)
        by_words = suffix in ("qps", "lp") and rng.random() < 0.7
        return change_words(data, rng)[:max_size] if by_words else atheris.Mutate(data, max_size)

    with tempfile.TemporaryDirectory() as folder:
        (corpus := Path(folder, "corpus")).mkdir()
        for number, seed in enumerate(seeds(suffix)):
            (corpus / str(number)).write_bytes(seed)
        path = Path(folder, f"input.{suffix}")
        atheris.Setup([sys.argv[0], str(corpus), *options], lambda data: check(data, path), custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
