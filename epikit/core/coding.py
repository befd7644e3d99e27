"""How a fit coded its columns, so that new rows get the same coding whatever their dtype."""

import re
import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.materializers import PandasMaterializer
from formulaic.transforms import C, ContrastsRegistry
from formulaic.utils.stateful_transforms import stateful_transform

from epikit.core.checks import Array, numbers
from epikit.core.columns import Rows, all_rows, complete_rows
from epikit.core.expressions import HELPERS, rewritten
from epikit.core.levels import as_number, codes_of, positions
from epikit.core.names import AliasedFormula
from epikit.core.rounding import as_typed, snap, tied
from epikit.core.splines import default_knots, spline_basis
from epikit.errors import DataError, listing, suggestion

Levels = dict[Any, list[Any]]


@stateful_transform
def _rcs(x: Any, knots: Any = 4, _state: Any = None) -> dict[int, Array]:
    values = np.asarray(x, dtype=float)
    if not np.isfinite(values).all():
        raise DataError("A spline cannot take missing or infinite values, such as the log of 0.")
    if "knots" not in _state:
        _state["knots"] = np.array(knots) if np.ndim(knots) else default_knots(values, knots)
    return dict(enumerate(spline_basis(values, _state["knots"]).T, start=1))


@stateful_transform
def _category(
    x: Any,
    contrasts: Any = None,
    *,
    levels: Sequence[Any] | None = None,
    ref: Any = None,
    _state: Any = None,
    **options: Any,
) -> Any:
    """C(), which also takes ``ref=``, and finds `levels` however they are stored."""
    if getattr(x, "dtype", None) == np.float64:
        x = snap(tied(as_typed(np.asarray(x))), _state.get("seen", []))
    if "seen" not in _state:
        _state["seen"] = pd.Categorical(x).categories.tolist()
    seen = _state["seen"]

    def stored(wanted: Sequence[Any]) -> list[Any]:
        return [
            seen[i] if i >= 0 else v for v, i in zip(wanted, positions(wanted, seen), strict=True)
        ]

    if ref is not None:
        [base] = stored([ref])
        if base not in seen:
            raise DataError(f"The reference level {ref!r} does not occur. {suggestion(ref, seen)}")
        contrasts = ContrastsRegistry.treatment(base)
    return C(x, contrasts, levels=None if levels is None else stored(list(levels)), **options)


FUNCTIONS = {"rcs": _rcs, "C": _category, **HELPERS}


class _Materializer(PandasMaterializer):
    """Evaluates each term as `rewritten`, and takes an array of words for categories."""

    INTERFACE_EXPLICIT_OVERRIDES = False

    def _evaluate(self, expr: str, metadata: Any, spec: Any) -> Any:
        values, variables = super()._evaluate(rewritten(expr), metadata, spec)
        words = type(values) is np.ndarray and values.dtype.kind == "U"
        return pd.Series(values, dtype=object) if words else values, variables


@dataclass(frozen=True)
class FittedRows:
    """The rows of a fit, with the people that each stands for and their weight in an average."""

    frame: pd.DataFrame
    people: Array
    weights: Array

    def take(self, mask: Array) -> "FittedRows":
        return FittedRows(self.frame[mask], self.people[mask], self.weights[mask])


@dataclass(frozen=True)
class Coding:
    """How a formula turned columns into a matrix: its levels, knots and centring, kept for reuse.

    Attributes
    ----------
    names : list of str
        The matrix's columns.
    terms : dict
        The positions in `names` of each term, such as ``"C(stage)"`` or ``"age:sex"``.
    variables : dict
        The data columns that each term uses.
    levels : dict
        The levels of each categorical data column.
    counted : tuple of str
        The columns whose product says how many people a fitted row stood for.
    zero_one : tuple of str
        The numeric columns that held only 0 and 1, which new rows may give as no and yes.
    """

    names: list[str]
    terms: dict[str, list[int]]
    variables: dict[str, list[Any]]
    levels: Levels
    formula: AliasedFormula
    spec: Any
    drop_intercept: bool
    uses_other_rows: bool = False
    counted: tuple[str, ...] = ()
    zero_one: tuple[str, ...] = ()
    _rows: FittedRows | None = None

    @property
    def columns(self) -> list[Any]:
        """The data columns that the predictors use."""
        return list(self.formula.columns.values())

    @property
    def knots(self) -> dict[str, Array]:
        """The knots of each spline term."""
        states = sorted(self.spec.transform_state.items(), key=lambda item: item[0])
        return {self.formula.restore(k): state["knots"] for k, state in states if "knots" in state}

    def counts_in(self, data: pd.DataFrame) -> list[str]:
        """Those of the fit's count columns that a table has."""
        return [name for name in self.counted if name in getattr(data, "columns", ())]

    def matrix(self, new: pd.DataFrame, *, gaps: bool = True) -> Array:
        """The design matrix of new rows, coded exactly as the fitted ones were.

        A row with a missing value is NaN throughout, or is refused if `gaps` is False.
        """
        if self.uses_other_rows:
            raise DataError(
                "A term of the formula depends on the other rows, as a rank does, and so would "
                "change its meaning on new rows. Make that column before fitting."
            )
        rows = complete_rows(new, may_be_missing=self.columns)
        for name in () if gaps else self.columns:
            missing = rows.frame[name].isna().to_numpy()
            rows.refuse(missing, f"Column {name!r} has no value", "Fill in or drop those rows.")
        known = rows.frame.notna().all(axis=1).to_numpy()
        if known.all():
            return self.of_complete(rows)
        x = np.full((rows.n, len(self.names)), np.nan)
        if known.any():
            x[known] = self.of_complete(all_rows(rows.frame[known]))
        return x

    def of_complete(self, rows: Rows) -> Array:
        """The design matrix of rows that have no gap."""
        states = self.spec.encoder_state.items()
        bare = [alias for alias, (kind, _) in states if kind.value == "categorical"]
        bare = [name.removeprefix("I(").removesuffix(")") for name in bare]
        frame = aliased_frame(rows, self.formula, self.levels, bare, self.zero_one)
        x, _ = evaluate(self.spec, self.formula, rows, frame)
        return x[:, 1:] if self.drop_intercept else x


def aliased_frame(
    rows: Rows,
    formula: AliasedFormula,
    levels: Levels,
    categorical: Collection[str],
    zero_one: Collection[str] = (),
) -> pd.DataFrame:
    """The formula's columns under their aliases, as numbers or as categories of `levels`.

    Levels that are numbers serve as numbers too, as in ``C(dose) + dose:sex`` or ``log(dose)``,
    unless their alias is among those that stand alone as `categorical`.
    """
    columns: dict[str, Any] = {}
    for alias, name in formula.columns.items():
        if name not in levels:
            columns[alias] = _numbers(rows, name, name in zero_one)
            continue
        known, codes = levels[name], rows.among([name], levels[name])
        outside_c = alias in re.sub(rf"\bC\(\s*{alias}\s*[,)]", "", formula.text)
        numeric = not any(isinstance(v, str) or as_number(v) is None for v in known)
        if outside_c and numeric and known == sorted(known) and alias not in categorical:
            columns[alias] = np.array(known)[codes]
        else:
            columns[alias] = pd.Categorical.from_codes(codes, known)
    return pd.DataFrame(columns, index=pd.RangeIndex(rows.n), copy=False)


def _numbers(rows: Rows, name: Any, zero_one: bool) -> Array:
    """A predictor that is fitted as a number, which new rows may give as labels, or yes and no."""
    if rows.is_labelled(name):
        at, labels = rows.levels(name)
        return numbers(f"The codes of {name!r}", codes_of(labels) or [])[at]
    if zero_one and rows.is_worded(name):
        return rows.among(name, [0, 1]).astype(float)
    return rows.numbers(name)


def context_of(formula: AliasedFormula) -> dict[str, Any]:
    """The names, other than columns, that a formula may use."""
    return FUNCTIONS | {alias: value for alias, _, value in formula.frozen}


def evaluate(
    source: Any, formula: AliasedFormula, rows: Rows, frame: pd.DataFrame, **settings: Any
) -> tuple[Array, Any]:
    """Evaluate a formula's text, or the spec of an earlier evaluation, on `aliased_frame`."""
    maker = _Materializer(frame, context=context_of(formula))
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of stray levels, which are refused below
            matrix = maker.get_model_matrix(source, output="numpy", na_action="ignore", **settings)
            x = np.asarray(matrix, dtype=float)
    except (FormulaicError, SyntaxError, ValueError, TypeError) as error:
        reason = error.__cause__ if isinstance(error.__cause__, DataError) else error
        plain = re.sub(r"\x1b\[[\d;]*m", "", str(reason)).split("\n")[0]
        raise DataError(
            formula.restore(f"Cannot use the formula {formula.text!r}: {plain}")
        ) from None
    spec = matrix.model_spec
    for expression, factor in maker.factor_cache.items():
        known = spec.encoder_state.get(expression, (None, {}))[1].get("categories")
        if known is not None and expression not in formula.columns:
            _refuse_strays(rows, formula, expression, factor.values.__wrapped__, known)
    finite = np.isfinite(x)
    if not finite.all():
        term = formula.restore(spec.column_names[finite.all(axis=0).argmin()])
        mend = "Is it the log of zero, or a division by zero?"
        rows.refuse(~finite.all(axis=1), f"The term {term!r} is not a finite number", mend)
    return x, spec


def _refuse_strays(
    rows: Rows, formula: AliasedFormula, expression: str, values: Any, known: list[Any]
) -> None:
    """A value that is none of a term's levels would be coded as its reference."""
    values = pd.Series(values)
    stray = [value for value in values.unique() if value not in set(known)]
    if stray:
        rows.refuse(
            values.isin(stray).to_numpy(),
            f"The term {formula.restore(expression)} has no level {listing(stray)}",
            f"Its levels are {listing(known, most=12)}. List every level, or drop those rows.",
            show=[name for alias, name in formula.columns.items() if alias in expression],
        )
