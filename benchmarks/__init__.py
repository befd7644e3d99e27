"""Measurements, which are never tests: run each module with ``python -m benchmarks.NAME``."""

import os
import pkgutil
from importlib import import_module
from typing import Any

# Every figure is for one core, R's too.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"


def collect(package: str, name: str, wanted: list[str]) -> list[Any]:
    """The list `name` of each module in `package`, or of the modules named in `wanted`."""
    modules = pkgutil.iter_modules(import_module(f"benchmarks.{package}").__path__)
    chosen = [module.name for module in modules if not wanted or module.name in wanted]
    return [
        x for one in chosen for x in getattr(import_module(f"benchmarks.{package}.{one}"), name)
    ]
