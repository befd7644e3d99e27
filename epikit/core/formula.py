"""Formulas: from a DataFrame and a string to a checked design matrix."""

import re
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.coding import Coding, FittedRows, Levels, aliased_frame, evaluate
from epikit.core.columns import (
    Names,
    Rows,
    complete_rows,
    is_text,
    require_frame,
)
from epikit.core.formula_habits import QUOTED, translated
from epikit.core.formula_operators import check_operators, stands_alone
from epikit.core.names import AliasedFormula, alias_columns, quote
from epikit.core.whole_column import (
    learnt_from,
    learnt_terms,
    looks_at_columns,
    people_of,
    uses_other_rows,
    with_summaries_frozen,
)
from epikit.errors import DataError, listing, warn

INTERCEPT = "Intercept"


@dataclass(frozen=True)
class Design:
    """The complete rows, their design matrix `x`, and the outcome's column in `rows`."""

    x: Array
    rows: Rows
    coding: Coding
    outcome: str

    @property
    def names(self) -> list[str]:
        return self.coding.names

    def check_follow_up(self, *times: str | None, episodes: bool = False) -> None:
        """Object to a time of exit among the predictors. Only `episodes` can make it right."""
        for name in set(times) & set(self.coding.columns):
            problem = (
                f"The formula uses {name!r}, the time at which follow-up ends, so it predicts the "
                "outcome from itself"
            )
            if not episodes:
                raise DataError(
                    f"{problem}. For an effect that changes with time, leave it out, and give the "
                    "Cox fit to ek.survival.effect_over_time; or cut the follow-up with "
                    "ek.survival.split(at=...), and write x:C(period)."
                )
            warn(f"{problem}, unless every row was first split at every event time.")


def design(
    data: pd.DataFrame,
    formula: str,
    *used: Names,
    outcome: bool = True,
    intercept: bool = True,
    may_be_missing: Names = None,
    count: str | list[str | None] | None = None,
    weights: str | None = None,
    to_fit: bool = True,
) -> Design:
    """Build the design of ``"y ~ x + z"``, or of ``"x + z"`` when `outcome` is False.

    Rows that miss a value in the formula or in a `used` column are dropped. With
    `intercept=False`, factors are coded against a reference level but no constant is kept.
    Knots and centres come from the people: the product of the `count` columns in each row.
    A design that is only described, not `to_fit`, may have empty cells.
    """
    if not isinstance(formula, str):
        raise DataError("The formula must be a string, such as 'died ~ age + C(stage)'.")
    require_frame(data)
    left, right = _sides(translated(formula), outcome)
    left = re.sub(r"^C\(([^(),]+)\)$", r"\1", left)  # R's factor(y) ~ x
    predictors, response = alias_columns(right, data.columns), alias_columns(left, data.columns)
    mentioned: Any = [*predictors.columns.values(), *response.columns.values()]
    counted = tuple(
        name for name in (count if isinstance(count, list) else [count]) if name is not None
    )
    rows = complete_rows(data, mentioned, *used, counted, weights, may_be_missing=may_be_missing)
    name = response.restore(response.text)
    if outcome and response.text in response.columns:
        name = mentioned[-1]
    elif outcome:
        expression = AliasedFormula(f"0 + I(({response.text}) * 1)", response.columns)
        values = _coded(expression, rows, _levels(rows, expression), True, counted)[0]
        rows = Rows(rows.frame.assign(**{name: values[:, 0]}), rows.kept)

    levels = _levels(rows, predictors)
    for column, found in levels.items():
        if len(found) == 1:
            raise DataError(f"Column {column!r} is {found[0]!r} in every row used. Leave it out.")
    check_operators(predictors, [a for a, c in predictors.columns.items() if c in levels])
    x, coding = _coded(predictors, rows, levels, intercept, counted)
    if uses_other_rows(coding, rows, x):
        coding = replace(coding, uses_other_rows=True)
        if counted:
            warn("A term depends on the other rows, as a rank does, and takes each row only once.")
    if weights is not None and np.ptp(rows.weights(weights)) and (learnt := learnt_terms(coding)):
        warn(
            f"The knots or centre of {listing(learnt)} ignore the weights. The fit is valid all "
            "the same; to place them yourself, type numbers, as in rcs(age, [40, 55, 70])."
        )
    if to_fit:
        _refuse_empty_cells(coding, rows, x)
    return Design(x, rows, replace(coding, _rows=_fitted_rows(rows, counted, weights)), name)


def _fitted_rows(rows: Rows, counted: tuple[str, ...], weights: str | None) -> FittedRows:
    people = np.ones(rows.n)
    for name in counted:
        people *= rows.weights(name)
    return FittedRows(
        rows.frame, people, people if weights is None else people * rows.weights(weights)
    )


def _coded(
    formula: AliasedFormula, rows: Rows, levels: Levels, intercept: bool, counted: tuple[str, ...]
) -> tuple[Array, Coding]:
    categories = [
        alias
        for alias, name in formula.columns.items()
        if isinstance(rows.frame[name].dtype, pd.CategoricalDtype)
        and (stands_alone(alias, formula.text) or f"I({alias})" in formula.text)
    ]
    people = frame = aliased_frame(rows, formula, levels, categories)
    if looks_at_columns(formula):
        if counted:
            people = people_of(frame, np.prod([rows.weights(name) for name in counted], axis=0))
        formula = with_summaries_frozen(formula, people)
    text = formula.text if intercept else f"{formula.text} + 1"
    x, spec = evaluate(
        text, formula, rows, frame, transform_state=learnt_from(people, formula, frame)
    )
    skip = int(not intercept)
    terms = {term: at for term, at in spec.term_indices.items() if intercept or str(term) != "1"}
    labels = {term: INTERCEPT if str(term) == "1" else _label(term, formula) for term in terms}
    return x[:, skip:], Coding(
        names=[formula.restore(column) for column in spec.column_names[skip:]],
        terms={labels[term]: [i - skip for i in at] for term, at in terms.items()},
        variables={
            labels[term]: [c for alias, c in formula.columns.items() if alias in str(term)]
            for term in terms
        },
        levels=levels,
        formula=formula,
        spec=spec,
        drop_intercept=not intercept,
        counted=counted,
        zero_one=tuple(
            name
            for alias, name in formula.columns.items()
            if name not in levels and _is_zero_one(frame[alias].to_numpy())
        ),
    )


def _is_zero_one(values: Array) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def _refuse_empty_cells(coding: Coding, rows: Rows, x: Array) -> None:
    """Name the combination of levels that an interaction needs, and that nobody has."""
    for term, names in coding.variables.items():
        if len(names) < 2 or ":" not in term:
            continue
        few = [n for n in names if n in coding.levels or rows.frame[n].nunique() == 2]
        if len(few) < 2:
            continue
        margins, seen = [rows.groups(name).labels for name in few], set(rows.keys(few).labels)
        empty = next((cell for cell in product(*margins) if cell not in seen), None)
        if empty is not None and not _independent(x, coding.drop_intercept):
            cell = " and ".join(f"{n} = {v!r}" for n, v in zip(few, empty, strict=True))
            raise DataError(
                f"No row has {cell}, so the term {term} cannot be estimated there. Merge levels, "
                "drop the rows of one of those levels, or make one column of the combinations "
                "that occur."
            )


def _independent(x: Array, add_constant: bool) -> bool:
    x = np.c_[np.ones(len(x)), x] if add_constant else x
    return bool(np.linalg.matrix_rank(x / np.abs(x).max(axis=0).clip(1e-300)) == x.shape[1])


def _label(term: Any, formula: AliasedFormula) -> str:
    return formula.restore(":".join(factor.expr for factor in term.factors))


def _sides(formula: str, outcome: bool) -> tuple[str, str]:
    sides = re.fullmatch(r"((?:`[^`]*`|'[^']*'|\"[^\"]*\"|[^~`'\"])*)~(.*)", formula, re.DOTALL)
    left, right = (sides[1].strip(), sides[2].strip()) if sides else ("", formula.strip())
    if outcome and not left:
        raise DataError(f"The formula {formula!r} needs an outcome, as in 'died ~ age + sex'.")
    if left and not outcome:
        raise DataError(f"This formula takes predictors only: write {right!r}, with no '~'.")
    if not right:
        raise DataError("The formula has no predictors. Write 1 for a model without any.")
    return left, right


def _levels(rows: Rows, formula: AliasedFormula) -> Levels:
    """The levels of each column that is text, categorical or wrapped in C()."""
    levels = {}
    columns: dict[str, Any] = formula.columns
    for alias, name in columns.items():
        column = rows.frame[name]
        declared = re.search(rf"\bC\(\s*{alias}\s*[,)]", formula.text)
        if not (declared or isinstance(column.dtype, pd.CategoricalDtype)):
            if not is_text(column):
                continue
            numeric = pd.to_numeric(column.astype(object), errors="coerce").notna().to_numpy()
            if numeric.all() and not isinstance(column.iloc[0], str):
                continue
            if (
                numeric.all()
                and not stands_alone(alias, formula.text)
                and not QUOTED.search(formula.text)
            ):
                continue
            if numeric.all() and column.nunique() > 2:
                warn(
                    f"Column {name!r} holds numbers stored as text, such as {column.iloc[0]!r}, "
                    f"and is taken as categories. Write I({quote(name)}) for a number, or "
                    f"C({quote(name)}) for categories."
                )
            if 0.5 <= numeric.mean() < 1:
                rows.refuse(
                    ~numeric,
                    f"Column {name!r} is mostly numbers, but has text",
                    "Replace it with a number, or wrap the column in C() if it is a category.",
                    show=name,
                )
        levels[name] = rows.groups(name).labels
    return levels
