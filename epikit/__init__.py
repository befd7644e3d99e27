"""Applied biostatistics: a library, the chapters that teach it, and a ledger that checks it.

Everything loads on first use, so ``import epikit`` itself is instant.
"""

from importlib import import_module
from typing import Any

from epikit._console import spell_out_missing_characters
from epikit._moved import forward_moved_modules

__version__ = "0.1.0"
forward_moved_modules()
spell_out_missing_characters()

_PACKAGES = (
    "agreement",
    "capture",
    "charts",
    "incidence",
    "ledger",
    "longitudinal",
    "missing",
    "prognosis",
    "propensity",
    "rates",
    "regression",
    "report",
    "survival",
    "trials",
)
_MODULES = {
    **{name: f"epikit.{name}" for name in _PACKAGES},
    "datasets": "epikit.data.datasets",
    "pick": "epikit.notebook.pick",
}
_HOMES = {
    "ConvergenceError": "errors",
    "DataError": "errors",
    "EpikitWarning": "errors",
    "quote": "core.names",
    "read_table": "data.reader",
    "inferred": "data.report",
    "follow_up_times": "data.dates",
    "lab": "notebook.labs",
    "choice": "notebook.controls",
    "slider": "notebook.controls",
    "toggle": "notebook.controls",
    "Answer": "notebook.answers",
    "Solution": "notebook.answers",
    "define_exercise": "notebook.exercise",
    "define_check": "notebook.function_checks",
    "exercise": "notebook.forms",
    "check": "notebook.forms",
    "guess": "notebook.guesses",
    "progress": "notebook.progress_report",
    "tally": "notebook.tallies",
    "your_data": "notebook.own_data",
}
__all__ = sorted([*_MODULES, *_HOMES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        found = import_module(_MODULES[name])
    elif name in _HOMES:
        found = getattr(import_module(f"epikit.{_HOMES[name]}"), name)
    else:
        raise AttributeError(f"module 'epikit' has no attribute {name!r}")
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
