"""`make test-oldest` installs the floors that pyproject.toml declares."""

import re
import runpy
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
rounds = runpy.run_path(str(ROOT / "scripts/oldest.py"))["rounds"]


def test_floors_become_exact_versions_through_nested_extras():
    extras = {"cvxpy": ["cvxpy>=1.9"], "lp": ["c[x]>=3; os_name == 'posix'"], "test": ["sparseqp[cvxpy,lp]", "d"]}
    project, tool = {"optional-dependencies": extras}, {"sparseqp": {"dependencies": ["b>=0.4.16,<0.5"]}}
    assert rounds({"build-system": {"requires": ["a>=1.0"]}, "project": project, "tool": tool}) == [
        ["a==1.0"],
        ["b==0.4.16", "c[x]==3; os_name == 'posix'", "d"],
        ["cvxpy==1.9"],
        [],
    ]


def test_no_declared_floor_goes_untested():
    text = (ROOT / "pyproject.toml").read_text()
    floors = {f"{name}=={version}" for name, version in re.findall(r'"([\w-]+)(?:\[\w+\])?>=([\d.]+)', text)}
    assert len(floors) > 1
    assert floors <= {requirement for group in rounds(tomllib.loads(text)) for requirement in group}
