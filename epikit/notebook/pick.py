"""The questions that `ek.your_data` asks about a table: which column, which value, which terms."""

from dataclasses import dataclass
from typing import Any

import ipywidgets
import pandas as pd

from epikit.core.columns import is_text
from epikit.core.names import quote
from epikit.errors import DataError
from epikit.notebook.controls import Dropdown

__all__ = ["column", "columns", "formula", "number", "value"]

_MOST_VALUES = 50
_MOST_TERMS = 100


class Pick:
    """Controls whose options come from the table, and the argument that they make."""

    controls: dict[str, Any]

    def offer(self, data: pd.DataFrame, others: dict[str, Any], *, opening: bool) -> None:
        """List what `data` allows. The `opening` choice is made for the example only."""
        raise NotImplementedError

    def argument(self) -> Any:
        """The chosen value; None leaves the argument out."""
        raise NotImplementedError


def _relist(control: Any, options: list[tuple[str, Any]], wanted: Any) -> None:
    """Replace a control's options, and keep what was `wanted` where the new ones have it."""
    if list(control.options) != options:
        control.options = options
    known = {str(option).casefold(): option for _, option in options}
    if isinstance(control, ipywidgets.SelectMultiple):
        control.value = tuple(
            known[k] for k in (str(one).casefold() for one in wanted) if k in known
        )
    else:
        exact = [option for _, option in options if option == wanted]
        chosen = exact[0] if exact else known.get(str(wanted).casefold())
        control.index = [option for _, option in options].index(chosen)


@dataclass
class _Column(Pick):
    label: str
    opening: Any
    optional: bool
    several: bool = False

    def __post_init__(self) -> None:
        kind = ipywidgets.SelectMultiple if self.several else Dropdown
        self.control = kind(description=self.label)
        self.controls = {"": self.control}

    def offer(self, data: pd.DataFrame, others: dict[str, Any], *, opening: bool) -> None:
        blank = [] if self.several else [("(none)" if self.optional else "(choose)", None)]
        options = [*blank, *((str(name), name) for name in data.columns)]
        _relist(self.control, options, self.opening if opening else self.control.value)

    def argument(self) -> Any:
        chosen = (list(self.control.value) or None) if self.several else self.control.value
        if chosen is None and not self.optional:
            raise DataError(
                f"Choose {'columns' if self.several else 'a column'} for “{self.label}”."
            )
        return chosen


@dataclass
class _Value(Pick):
    label: str
    of: str
    opening: Any
    optional: bool

    def __post_init__(self) -> None:
        self.control = Dropdown(description=self.label)
        self.controls = {"": self.control}

    def offer(self, data: pd.DataFrame, others: dict[str, Any], *, opening: bool) -> None:
        name = others[self.of].value
        found = [] if name is None else data[name].dropna().drop_duplicates().head(_MOST_VALUES)
        levels = sorted(pd.Series(found, dtype=object).tolist(), key=str)
        blank = ("(as coded)" if self.optional else "(choose)", None)
        options = [blank, *((str(level)[:80], level) for level in levels)]
        _relist(self.control, options, self.opening if opening else self.control.value)

    def argument(self) -> Any:
        if self.control.value is None and not self.optional:
            raise DataError(f"Choose a value for “{self.label}”.")
        return self.control.value


@dataclass
class _Number(Pick):
    label: str
    opening: float | None

    def __post_init__(self) -> None:
        self.control = ipywidgets.Text(description=self.label, continuous_update=False)
        self.controls = {"": self.control}

    def offer(self, data: pd.DataFrame, others: dict[str, Any], *, opening: bool) -> None:
        if opening:
            self.control.value = "" if self.opening is None else f"{self.opening:g}"

    def argument(self) -> Any:
        text = self.control.value.strip()
        try:
            typed = float(text.replace(",", ".")) if text else None
        except ValueError:
            raise DataError(f"“{self.label}” must be a number, or empty.") from None
        return int(typed) if typed is not None and typed.is_integer() else typed


class _Formula(Pick):
    def __init__(self, parts: dict[str, _Column]) -> None:
        self.parts = parts
        self.controls = {f"_{name}": part.control for name, part in parts.items()}

    def offer(self, data: pd.DataFrame, others: dict[str, Any], *, opening: bool) -> None:
        self.data = data
        for part in self.parts.values():
            part.offer(data, others, opening=opening)

    def argument(self) -> str:
        chosen = {name: part.argument() for name, part in self.parts.items()}
        categories = chosen["categories"] or []
        terms = [quote(name) for name in chosen["predictors"] or [] if name not in categories]
        terms += [f"C({quote(name)})" for name in categories]
        levels = {
            name: self.data[name].nunique() if name in categories or is_text(self.data[name]) else 1
            for name in [*(chosen["predictors"] or []), *categories]
        }
        if sum(levels.values()) > _MOST_TERMS:  # a slip here could keep the kernel busy for minutes
            widest = max(levels, key=levels.__getitem__)
            raise DataError(
                f"These predictors make over {_MOST_TERMS} terms, the panel's limit. "
                f"{widest!r} has {levels[widest]:,} different values: is it an identifier, a "
                "measurement, or numbers with some text among them?"
            )
        if not terms:
            raise DataError("Choose at least one predictor.")
        left = f"{quote(chosen['outcome'])} ~ " if "outcome" in chosen else ""
        return left + " + ".join(terms)


def column(label: str, example: str | None = None, *, optional: bool = False) -> Pick:
    """Ask for one column. `example` is the choice for the example data; without one it is optional.

    Examples
    --------
    >>> import epikit as ek
    >>> time = ek.pick.column("Follow-up time", "years")
    """
    return _Column(label, example, optional or example is None)


def columns(label: str, example: list[str] | None = None, *, optional: bool = False) -> Pick:
    """Ask for several columns, which are passed as a list.

    Examples
    --------
    >>> import epikit as ek
    >>> strata = ek.pick.columns("Strata", ["age_from"], optional=True)
    """
    return _Column(label, example or [], optional or not example, several=True)


def value(label: str, example: Any = None, *, of: str, optional: bool = False) -> Pick:
    """Ask for one of the values in the column that was chosen for the argument `of`.

    Examples
    --------
    >>> import epikit as ek
    >>> cause = ek.pick.value("The value that means a case", 1, of="event")
    """
    return _Value(label, of, example, optional or example is None)


def number(label: str, example: float | None = None) -> Pick:
    """Ask for a typed number. An empty box leaves the argument out.

    Examples
    --------
    >>> import epikit as ek
    >>> from_age = ek.pick.number("Starting age", 60)
    """
    return _Number(label, example)


def formula(
    predictors: list[str],
    *,
    outcome: str | None = None,
    categories: list[str] | None = None,
    outcome_label: str = "Outcome",
) -> Pick:
    """Ask for the columns of an additive formula; for predictors alone if there is no `outcome`.

    Nothing is typed, and each name is quoted, so no header is ever run as code. The outcome's
    control is called ``formula_outcome``, should `value` need to refer to it.

    Examples
    --------
    >>> import epikit as ek
    >>> model = ek.pick.formula(["smoker"], outcome="coronary_deaths", categories=["age_from"])
    """
    parts = {
        "predictors": _Column("Predictors (Ctrl or ⌘ picks several)", predictors, True, True),
        "categories": _Column(
            "Predictors whose numbers are categories", categories or [], True, True
        ),
    }
    first = {} if outcome is None else {"outcome": _Column(outcome_label, outcome, False)}
    return _Formula(first | parts)
