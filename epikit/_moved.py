"""Modules that have moved. Saved results and older programs ask for them by their old names."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module of epikit, and where its names are now. A line, once released, is never removed.
MOVED = {
    "core.chapters": ["_bundled"],
    "core.errors": ["errors", "core.estimator"],
    "trials.centre_conditional": ["rates.conditional"],
}


class _Forwarder:
    """Makes an empty module for an old name, which fetches each attribute from its new home."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: Any = None
    ) -> ModuleSpec | None:
        moved = name.startswith("epikit.") and name.removeprefix("epikit.") in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def attribute(name: str) -> Any:
            for home in MOVED[module.__name__.removeprefix("epikit.")]:
                names = vars(import_module(f"epikit.{home}"))
                if name in names and not name.startswith("__"):
                    return names[name]
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = attribute


def forward_moved_modules() -> None:
    sys.meta_path.append(_Forwarder())
