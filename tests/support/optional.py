"""PyTorch is too large to ask of everyone, so its tests skip where it is absent, unless TORCH_REQUIRED is set."""

import importlib
import os

import pytest


def import_torch():
    if os.environ.get("TORCH_REQUIRED"):
        return importlib.import_module("torch")
    return pytest.importorskip("torch", reason="PyTorch is not installed; `make torch` adds it")


def require(package):
    return import_torch() if package == "torch" else pytest.importorskip(package)
