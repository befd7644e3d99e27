"""Formulas: from a DataFrame and a string to a checked design matrix, and again on new data."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.errors import FormulaicError
from formulaic.utils.stateful_transforms import stateful_transform

from epikit.core.checks import Array
from epikit.core.columns import Names, Rows, complete_rows, is_text, require_frame, yes_or_no
from epikit.core.errors import DataError, listing
from epikit.core.names import AliasedFormula, alias_columns
from epikit.core.splines import default_knots, spline_basis

INTERCEPT = "Intercept"


@stateful_transform
def _rcs(x: Any, knots: Any = 4, _state: Any = None) -> dict[int, Array]:
    values = np.asarray(x, dtype=float)
    if not np.isfinite(values).all():
        raise DataError("A spline cannot take missing or infinite values, such as the log of 0.")
    if "knots" not in _state:
        _state["knots"] = np.array(knots) if np.ndim(knots) else default_knots(values, knots)
    return dict(enumerate(spline_basis(values, _state["knots"]).T, start=1))


_FUNCTIONS = {"rcs": _rcs, "sqrt": np.sqrt, "abs": np.abs}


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
    """

    names: list[str]
    terms: dict[str, list[int]]
    variables: dict[str, list[Any]]
    levels: dict[Any, list[Any]]
    formula: AliasedFormula
    spec: Any
    drop_intercept: bool
    uses_other_rows: bool = False

    @property
    def columns(self) -> list[Any]:
        """The data columns that the predictors use."""
        return list(self.formula.columns.values())

    @property
    def knots(self) -> dict[str, Array]:
        """The knots of each spline term."""
        states = sorted(self.spec.transform_state.items(), key=lambda item: item[0])
        return {self.formula.restore(k): state["knots"] for k, state in states if "knots" in state}

    def matrix(self, new: pd.DataFrame) -> Array:
        """The design matrix of new rows, coded exactly as the fitted ones were."""
        if self.uses_other_rows:
            raise DataError(
                "A term of the formula is computed from a whole column, as np.mean(x) is, and so "
                "would change its meaning on new rows. Use center(x) or scale(x), or make the "
                "column before fitting."
            )
        rows = complete_rows(new, may_be_missing=self.columns)
        for name in self.columns:
            missing = rows.frame[name].isna().to_numpy()
            rows.refuse(missing, f"Column {name!r} has no value", "Fill in or drop those rows.")
        x, _ = _evaluate(self.spec, self.formula, rows, self.levels)
        return x[:, 1:] if self.drop_intercept else x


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


def design(
    data: pd.DataFrame,
    formula: str,
    *used: Names,
    outcome: bool = True,
    intercept: bool = True,
    may_be_missing: Names = None,
) -> Design:
    """Build the design of ``"y ~ x + z"``, or of ``"x + z"`` when `outcome` is False.

    Rows that miss a value in the formula or in a `used` column are dropped. With
    `intercept=False`, factors are coded against a reference level but no constant is kept.
    """
    if not isinstance(formula, str):
        raise DataError("The formula must be a string, such as 'died ~ age + C(stage)'.")
    require_frame(data)
    left, right = _sides(formula, outcome)
    predictors, response = alias_columns(right, data.columns), alias_columns(left, data.columns)
    mentioned: Any = [*predictors.columns.values(), *response.columns.values()]
    rows = complete_rows(data, mentioned, *used, may_be_missing=may_be_missing)
    name = response.restore(response.text)
    if outcome and response.text in response.columns:
        name = mentioned[-1]
    elif outcome:
        expression = AliasedFormula(f"0 + I(({response.text}) * 1)", response.columns)
        values, _ = _evaluate(expression.text, expression, rows, _levels(rows, expression))
        rows = Rows(rows.frame.assign(**{name: values[:, 0]}), rows.kept)

    levels = _levels(rows, predictors)
    for column, found in levels.items():
        if len(found) == 1:
            raise DataError(f"Column {column!r} is {found[0]!r} in every row used. Leave it out.")
    text = predictors.text if intercept else f"{predictors.text} + 1"
    x, spec = _evaluate(text, predictors, rows, levels)
    skip = int(not intercept)
    terms = {term: at for term, at in spec.term_indices.items() if intercept or str(term) != "1"}
    labels = {term: INTERCEPT if str(term) == "1" else _label(term, predictors) for term in terms}
    coding = Coding(
        names=[predictors.restore(column) for column in spec.column_names[skip:]],
        terms={labels[term]: [i - skip for i in at] for term, at in terms.items()},
        variables={
            labels[term]: [c for alias, c in predictors.columns.items() if alias in str(term)]
            for term in terms
        },
        levels=levels,
        formula=predictors,
        spec=spec,
        drop_intercept=not intercept,
        uses_other_rows=_uses_other_rows(x, spec, predictors, rows, levels),
    )
    return Design(x[:, skip:], rows, coding, name)


def _uses_other_rows(
    x: Array, spec: Any, formula: AliasedFormula, rows: Rows, levels: dict[Any, list[Any]]
) -> bool:
    """Whether a row is coded differently by itself. Only a free-form call can have that effect."""
    if not re.search(r"\.\w+\s*\(|\b(?:min|max|sum|len|lag)\(", formula.text):
        return False
    for row in (0, -1):
        alone = Rows(rows.frame.iloc[[row]], np.ones(1, dtype=bool))
        try:
            if not np.allclose(_evaluate(spec, formula, alone, levels)[0], x[row], 1e-9, 1e-12):
                return True
        except DataError:
            return True
    return False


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


def _levels(rows: Rows, formula: AliasedFormula) -> dict[Any, list[Any]]:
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
            if 0.5 <= numeric.mean() < 1:
                rows.refuse(
                    ~numeric,
                    f"Column {name!r} is mostly numbers, but has text",
                    "Replace it with a number, or wrap the column in C() if it is a category.",
                    show=name,
                )
        levels[name] = rows.groups(name).labels
    return levels


def _categorical(rows: Rows, name: Any, levels: list[Any]) -> pd.Categorical:
    codes, found = pd.factorize(rows.frame[name])
    position = {level: i for i, level in enumerate(levels)}
    answers = {yes_or_no(level): i for i, level in enumerate(levels)}
    synonyms = {} if None in answers else answers
    codes = np.array([position.get(v, synonyms.get(yes_or_no(v), -1)) for v in found])[codes]
    rows.refuse(
        codes < 0,
        f"Column {name!r} has a level that the model never saw",
        f"Its levels are {listing(levels, most=12)}.",
        show=name,
    )
    return pd.Categorical.from_codes(codes, levels)


def _evaluate(
    source: Any, formula: AliasedFormula, rows: Rows, levels: dict[Any, list[Any]]
) -> tuple[Array, Any]:
    """Evaluate a formula's text, or the spec of an earlier evaluation, on aliased columns."""
    columns: dict[str, Any] = formula.columns
    frame = pd.DataFrame(index=pd.RangeIndex(rows.n))
    for alias, name in columns.items():
        if name not in levels:
            frame[alias] = rows.numbers(name)
            continue
        frame[alias] = _categorical(rows, name, levels[name])
        outside_c = re.sub(rf"\bC\(\s*{alias}", "", formula.text)
        if not is_text(rows.frame[name]) and alias in outside_c:
            frame[alias] = rows.frame[name].to_numpy()  # used as a number too
    try:
        with np.errstate(all="ignore"):
            model = Formula(source) if isinstance(source, str) else source
            matrix = model.get_model_matrix(
                frame, context=_FUNCTIONS, output="numpy", na_action="ignore"
            )
            x = np.asarray(matrix, dtype=float)
    except (FormulaicError, SyntaxError, ValueError, TypeError) as error:
        reason = error.__cause__ if isinstance(error.__cause__, DataError) else error
        plain = re.sub(r"\x1b\[[\d;]*m", "", str(reason)).split("\n")[0]
        raise DataError(
            formula.restore(f"Cannot use the formula {formula.text!r}: {plain}")
        ) from None
    finite = np.isfinite(x)
    if not finite.all():
        term = formula.restore(matrix.model_spec.column_names[finite.all(axis=0).argmin()])
        mend = "Is it the log of zero, or a division by zero?"
        rows.refuse(~finite.all(axis=1), f"The term {term!r} is not a finite number", mend)
    return x, matrix.model_spec
