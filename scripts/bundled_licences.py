"""Copies the copyright file of each Debian package whose library is inside a folder's wheels, into its `licences`."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

# auditwheel copies libx.so.1.2 to <package>.libs/libx-<hash>.so.1.2.
BUNDLED = re.compile(r"[^/]+\.libs/(.+?)(?:-[0-9a-f]{8})+(\..+)")
# Debian's copyright files point here for the full texts.
COMMON_LICENCES = Path("/usr/share/common-licenses")


def bundled_libraries(folder: Path) -> list[str]:
    names = set()
    for wheel in folder.glob("*.whl"):
        with ZipFile(wheel) as archive:
            names |= {match[1] + match[2] for name in archive.namelist() if (match := BUNDLED.fullmatch(name))}
    return sorted(names)


def ask_dpkg(*arguments: str) -> str:
    if not shutil.which("dpkg-query"):
        return ""
    return subprocess.run(["dpkg-query", *arguments], capture_output=True, text=True).stdout


def main(folder: Path) -> None:
    target = folder / "licences"
    target.mkdir(exist_ok=True)
    lines = []
    for library in bundled_libraries(folder):
        package = ask_dpkg("--search", f"*/{library}").partition(":")[0]
        notice = Path("/usr/share/doc", package, "copyright")
        if package and notice.exists():
            shutil.copyfile(notice, target / f"{package}.txt")
            source = ask_dpkg("--show", "--showformat=${source:Package} ${source:Version}\n", package).splitlines()[0]
            lines.append(f"{library}: {package}.txt, from the source package {source}\n")
        else:
            lines.append(f"{library}: no copyright file found\n")
            print(f"Add the licence of {library} to {target} yourself.", file=sys.stderr)
    (target / "libraries.txt").write_text("".join(lines))
    if COMMON_LICENCES.is_dir():
        shutil.copytree(COMMON_LICENCES, target / COMMON_LICENCES.name, dirs_exist_ok=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
