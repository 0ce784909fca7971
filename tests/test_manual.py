"""The Python blocks of the manual run in order, and print the text block that follows each, if there is one."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.optional import require

ROOT = Path(__file__).parents[1]
# A page, or `page#heading` for the text up to the next heading of any level; with the optional packages that it needs.
# Later headings of an entry go on from the variables of earlier ones.
PAGES = {
    "cones.md": (),
    "derivatives.md": (),
    "infeasibility.md": (),
    "interfaces.md#CVXPY#An infeasible model#The problem that the solver is given#By name": ("cvxpy", "joblib"),
    "models.md": ("pandas",),
    "reuse.md#Settings for one solve#Warm starts#A changing universe": (),
    "torch.md": ("torch",),
}
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
END_OF_BLOCK = "\f"
# Whether a search for a conflict ends in its time depends on the machine.
TIMED = re.compile(r"^(A smaller set among them|The set is irreducible).*\n", re.MULTILINE)


def blocks_of(entry):
    page, *headings = entry.split("#")
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    sections = dict(section.split("\n", 1) for section in re.split(r"^##+ ", text, flags=re.MULTILINE))
    return BLOCK.findall("".join(sections[heading] for heading in headings) if headings else text)


@pytest.mark.parametrize("entry", PAGES, ids=lambda entry: "#".join(entry.split("#")[:2]))
def test_the_code_prints_what_the_page_shows(entry, tmp_path):
    for package in PAGES[entry]:
        require(package)
    blocks = blocks_of(entry)
    assert blocks
    # In a process of its own, as pages register solvers, start workers and write files.
    program = f"import sys; sys.path.insert(0, {str(ROOT)!r})\n"
    program += "".join(f"{code}print(end={END_OF_BLOCK!r})\n" for code, _ in blocks)
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stderr
    for (code, shown), printed in zip(blocks, run.stdout.split(END_OF_BLOCK)[:-1], strict=True):
        if "time_limit" in code:
            printed, shown = TIMED.sub("", printed), TIMED.sub("", shown)
        assert printed == shown or not shown, code
