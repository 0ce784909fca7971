"""Copies of the package that are ready to import: one of a commit, and one of the working tree."""

import hashlib
import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).parents[2]
BUILDS = ROOT / "build" / "bench"
# All that setup.py reads, beside the package.
BUILD_FILES = ("setup.py", "pyproject.toml", "README.md", "LICENSE", "scripts")
LEFTOVERS = shutil.ignore_patterns("__pycache__", "*.so")


def commit_of(revision):
    """None if git does not know it."""
    command = ["git", "rev-parse", "--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}"]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True).stdout.strip() or None


def copy_commit(commit, tree):
    tree.mkdir()
    archive = subprocess.check_output(["git", "archive", commit, "sparseqp", *BUILD_FILES], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
    return _completed(tree)


def copy_working_tree(tree):
    """Its own compiled kernels are left behind, as they may be stale or built with other flags."""
    shutil.copytree(ROOT / "sparseqp", tree / "sparseqp", ignore=LEFTOVERS)
    for name in BUILD_FILES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, tree / name)
    return _completed(tree)


def _completed(tree):
    """Both trees run the working tree's benchmarks, so that they do the same work."""
    if not (kernels := BUILDS / _fingerprint(tree)).is_dir():
        _build(tree, kernels)
    shutil.copytree(kernels, tree, dirs_exist_ok=True)
    shutil.copytree(ROOT / "benchmarks", tree / "benchmarks", ignore=LEFTOVERS)
    return tree


def _fingerprint(tree):
    """Of all that the compiled kernels depend on, so that commits which share them share one build."""
    digest = hashlib.sha256(repr([sys.version, *map(version, ("Cython", "numpy", "scipy"))]).encode())
    sources = [tree / "setup.py", *tree.rglob("*.pyx"), *tree.rglob("*.pxd")]
    if (listed := tree / "scripts" / "compiled.txt").exists():
        sources += [tree / "scripts" / "declarations.py", *(tree / name for name in listed.read_text().split())]
    for source in sorted(sources):
        digest.update(repr((str(source.relative_to(tree)), source.read_bytes())).encode())
    return digest.hexdigest()


def _build(tree, kernels):
    print(f"compiling the kernels of {tree.name}; {BUILDS.relative_to(ROOT)} keeps them", flush=True)
    BUILDS.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=BUILDS) as scratch:
        source, built = shutil.copytree(tree, Path(scratch, "source")), Path(scratch, "built")
        command = [sys.executable, "setup.py", "build_ext", "--build-lib", built]
        run = subprocess.run(command, cwd=source, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if run.returncode:
            raise SystemExit(f"{run.stdout}\nthe kernels of {tree.name} do not compile")
        built.rename(kernels)  # last, so that a build cut short is never taken for a whole one
