"""A formula's coefficients in words: "stage" and "III", where the fit has ``C(stage)[T.III]``."""

import ast
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from epikit.core.coding import Coding
from epikit.core.display import format_number


@dataclass(frozen=True)
class TermRow:
    """A coefficient, or with no `name` a reference level. `level` is empty for a lone slope."""

    term: str
    level: str
    name: str | None
    is_category: bool = False


def term_rows(coding: Coding, labels: Mapping[str, str]) -> Iterator[TermRow]:
    """Each coefficient but the intercept, and each reference level, in the formula's order."""
    for term, positions in coding.spec.term_indices.items():
        factors = [factor.expr for factor in term.factors]
        if factors == ["1"]:
            continue
        heading = " × ".join(_factor_words(expr, coding, labels) for expr in factors)
        columns = [coding.spec.column_names[position] for position in positions]
        # formulaic joins factor[piece] with colons, and leaves out a factor that adds nothing.
        pattern = "".join(rf"(?:{re.escape(expr)}(?:\[(.*?)\])?(?::|$))?" for expr in factors)
        found = [re.fullmatch(pattern, column, re.DOTALL) for column in columns]
        pieces = [match.groups() if match else [None] * len(factors) for match in found]
        names = list(map(coding.formula.restore, columns))
        levels = _categories(factors[0], coding) if len(factors) == 1 else []
        by_piece = {piece[0]: name for piece, name in zip(pieces, names, strict=True)}
        if levels and set(by_piece) < {f"T.{level}" for level in levels}:
            yield from (TermRow(heading, _level(v), by_piece.get(f"T.{v}"), True) for v in levels)
            continue
        for name, piece in zip(names, pieces, strict=True):
            words = [_piece_words(*pair, coding) for pair in zip(factors, piece, strict=True)]
            yield TermRow(heading, " × ".join(filter(None, words)), name)


def _categories(factor: str, coding: Coding) -> list[Any]:
    return list(coding.spec.encoder_state.get(factor, (None, {}))[1].get("categories", []))


def _level(level: object) -> str:
    return level if isinstance(level, str) else format_number(level, 10)


def _piece_words(factor: str, piece: str | None, coding: Coding) -> str:
    if piece is None:
        return ""
    levels = _categories(factor, coding)
    spelt = {f"{prefix}{level}": level for prefix in ("T.", "") for level in levels}
    if piece in spelt:
        return _level(spelt[piece])
    return f"{'contrast' if levels else 'spline term' if 'rcs(' in factor else 'term'} {piece}"


def _factor_words(factor: str, coding: Coding, labels: Mapping[str, str]) -> str:
    """The column's name or label, or the arithmetic that is done with it."""
    if (typed := coding.formula.restore(factor)) in labels:
        return str(labels[typed])
    inner = ast.parse(factor, mode="eval").body
    while isinstance(inner, ast.Call) and ast.unparse(inner.func) in ("C", "I", "rcs", "poly"):
        inner = inner.args[0]
    text = ast.unparse(inner).replace("np.", "").replace(" ** ", "^")
    words = {alias: str(labels.get(name, name)) for alias, name in coding.formula.columns.items()}
    parts = re.split(f"({'|'.join(map(re.escape, sorted(words, key=len, reverse=True)))})", text)
    return (
        "".join(words.get(part) or coding.formula.restore(part) for part in parts)
        if words
        else text
    )
