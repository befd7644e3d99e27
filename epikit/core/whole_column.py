"""Terms that look at a whole column: fixed once, among the people, and kept for new rows."""

import ast
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from epikit.core.checks import Array
from epikit.core.coding import Coding, context_of, evaluate
from epikit.core.columns import Rows, all_rows
from epikit.core.expressions import rewritten
from epikit.core.formula_habits import QUOTED, closing
from epikit.core.names import AliasedFormula
from epikit.errors import DataError, warn

MOST_PEOPLE = 5_000_000
_FREE_CALL = re.compile(r"\.\w+\s*\(|\b(?:min|max|sum|len|lag|sorted)\s*\(")
_LEARNING_CALL = re.compile(r"\b(?:rcs|center|scale|standardize|poly|bs|cr|cs|cc)\s*\(")
_SUMMARY = re.compile(r"(?<![\w.])(?:np\.\w+|_column\d+_\.\w+|min|max|sum|len)\s*\(|(?<!\w)\(")


def looks_at_columns(formula: AliasedFormula) -> bool:
    """Whether some term may depend on more than its own row."""
    return bool(_FREE_CALL.search(formula.text) or _LEARNING_CALL.search(formula.text))


def people_of(frame: pd.DataFrame, counts: Array) -> pd.DataFrame:
    """A row for each person; or, where they are too many, for an even share of them."""
    share = min(MOST_PEOPLE / counts.sum(), 1)
    if share < 1:
        warn(f"Knots and centres are found from {MOST_PEOPLE:,} evenly spaced people, not all.")
    copies = np.diff(np.round(np.r_[0, counts.cumsum()] * share)).astype(np.intp)
    return frame.iloc[np.repeat(np.arange(len(frame)), copies)].reset_index(drop=True)


def with_summaries_frozen(formula: AliasedFormula, people: pd.DataFrame) -> AliasedFormula:
    """Replace ``np.median(age)``, ``age.std()`` and the like by their values among `people`."""
    frozen: list[tuple[str, str, object]] = []
    text, start = formula.text, 0
    if not _FREE_CALL.search(text):
        return formula
    names = {**TRANSFORMS, **context_of(formula), **dict(people.items())}
    while found := _SUMMARY.search(code := QUOTED.sub(lambda q: "_" * len(q[0]), text), start):
        end = closing(code, found.end() - 1) + 1
        while method := re.match(r"\.\w+\s*\(", code[end:]):
            end = closing(code, end + method.end() - 1) + 1
        call, start = text[found.start() : end], found.start() + 1
        value = _summary(call, names, len(people))
        if value is not None:
            alias = f"_frozen{len(frozen)}_"
            frozen.append((alias, ast.unparse(ast.parse(call)), value))
            names[alias], text = value, text.replace(call, alias)
    return replace(formula, text=text, frozen=tuple(frozen))


def _summary(call: str, names: dict[str, Any], n: int) -> Any:
    """The value of a call on columns, if it is not one value for each row."""
    if "_column" not in call or not _FREE_CALL.search(call) or _LEARNING_CALL.search(call):
        return None
    try:
        with np.errstate(all="ignore"):
            value = np.asarray(eval(rewritten(call), names), dtype=float)
    except Exception:  # the formula's own evaluation will report it
        return None
    return value[()] if value.ndim == 0 or len(value) != n else None


def learnt_from(people: pd.DataFrame, formula: AliasedFormula, frame: pd.DataFrame) -> Any:
    """The knots and centres among `people`, in formulaic's form; none if they are the rows."""
    calls = [
        formula.text[found.start() : closing(formula.text, found.end() - 1) + 1]
        for found in _LEARNING_CALL.finditer(formula.text)
    ]
    if people is frame or not calls:
        return {}
    return evaluate(" + ".join(calls), formula, all_rows(people), people)[1].transform_state


def learnt_terms(coding: Coding) -> list[str]:
    """The knots, centres and summaries that were taken from the data, and not typed."""
    states = coding.spec.transform_state
    found = [call for call in states if _LEARNING_CALL.match(call) and "[" not in call]
    return [
        coding.formula.restore(call) for call in (*found, *(f[1] for f in coding.formula.frozen))
    ]


def uses_other_rows(coding: Coding, rows: Rows, x: Array) -> bool:
    """Whether rows are coded differently in other company, as by ranks or running sums."""
    if not _FREE_CALL.search(coding.formula.text):
        return False
    shuffled = np.random.default_rng(0).permutation(rows.n)[: min(rows.n // 2 + 1, 200)]
    for picked in (shuffled, x.argmin(axis=0)[-1:], x.argmax(axis=0)[-1:], shuffled[:3]):
        try:
            again = coding.of_complete(all_rows(rows.frame.iloc[picked]))
        except DataError:
            return True
        if not np.allclose(again, x[picked], 1e-9, 1e-12):
            return True
    return False
