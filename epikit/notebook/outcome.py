"""Running an analysis for display: whatever happens becomes something that a page can show."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from epikit.charts import Figure
from epikit.charts.drawing import Drawing
from epikit.core.result import Result
from epikit.errors import ConvergenceError, DataError, collect_warnings


@dataclass(frozen=True, repr=False, eq=False)
class View:
    """A figure, a sentence that reads it, and the table behind it. Any of them may be absent."""

    figure: Any = None
    reading: str = ""
    table: pd.DataFrame | None = None
    result: Result | None = None

    @classmethod
    def of(cls, returned: Any) -> "View":
        """From a result, a figure, an Altair chart, a sentence, a table, or a tuple of these."""
        parts = returned if isinstance(returned, tuple) else (returned,)
        found = {_role(part): part for part in parts}
        result, figure = found.get("result"), found.get("figure")
        if result is not None:
            found["figure"] = result.figure() if figure is None else figure
            found["reading"] = found.get("reading") or result.reading()
            found.setdefault("table", result.table)
        behind = figure.source if isinstance(figure, Figure) else getattr(figure, "data", None)
        if isinstance(behind, pd.DataFrame):
            found.setdefault("table", behind)
        return cls(**found)

    def __repr__(self) -> str:
        return self.reading

    def _ipython_display_(self) -> None:
        from IPython.display import display

        display(self.table if self.figure is None else self.figure)
        print(self.reading)


def _role(part: Any) -> str:
    roles = {"result": Result, "figure": Figure, "reading": str, "table": pd.DataFrame}
    for role, kind in roles.items():
        if isinstance(part, kind):
            return role
    if any(kind.__module__.startswith("altair.") for kind in type(part).__mro__):
        return "figure"
    raise TypeError(f"a lab returns a result, figure, sentence or table, not {type(part).__name__}")


@dataclass(frozen=True)
class Outcome:
    """A view and its warnings, or a `notice` (an impossible setting) or an `error` (a bug)."""

    view: View = View()
    drawing: Drawing | None = None
    cautions: tuple[str, ...] = ()
    notice: str = ""
    error: str = ""


def attempt(analysis: Callable[[], Any]) -> Outcome:
    """Run `analysis` without letting an exception or a warning reach the notebook's log."""
    with collect_warnings() as cautions, warnings.catch_warnings(record=True) as others:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            view = View.of(analysis())
            outcome = Outcome(view, None if view.figure is None else Drawing.of(view.figure))
        except (DataError, ConvergenceError) as problem:
            return Outcome(notice=str(problem))
        except Exception as problem:
            return Outcome(error=f"Something went wrong: {type(problem).__name__}: {problem}")
    foreign = [f"{other.category.__name__}: {other.message}" for other in others]
    kept = view.result.warnings if view.result else ()
    return replace(outcome, cautions=tuple(dict.fromkeys([*kept, *cautions, *foreign])))
