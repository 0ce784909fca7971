"""Runs the code of docs/tutorial.md. As a script, it redraws the tutorial's pictures."""

import contextlib
import io
import re
from pathlib import Path

import matplotlib

DOCS = Path(__file__).resolve().parents[1] / "docs"
# A block of code, and the block of its output if one follows at once.
BLOCK = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


def run(folder):
    """Returns the variables, and for each block what it printed and what the page says that it prints."""
    matplotlib.use("agg")
    variables, outputs = {}, []
    with contextlib.chdir(folder):
        for code, shown in BLOCK.findall((DOCS / "tutorial.md").read_text(encoding="utf-8")):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(code, variables)
            outputs.append((printed.getvalue(), shown))
    return variables, outputs


if __name__ == "__main__":
    print("".join(printed for printed, _ in run(DOCS / "images")[1]), end="")
