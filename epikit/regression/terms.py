"""What each coefficient of a formula stands for: its predictors, and whether it is non-linear."""

import re
from dataclasses import dataclass
from typing import Any

from epikit.core.formula import Coding


@dataclass(frozen=True)
class Slope:
    """One coefficient other than an intercept.

    Attributes
    ----------
    name, term : str
        Its own name, and that of the formula's term to which it belongs.
    factors : tuple of str
        The predictors that are multiplied to make it; one for a main effect.
    curved : frozenset of str
        Those of `factors` that enter through a non-linear piece of a spline or polynomial.
    dummy : bool
        Whether it is one level of a categorical main effect.
    unequal : bool
        Whether it is the change in a slope from an ordinal model's first cut to a later one.
    """

    name: str
    term: str
    factors: tuple[str, ...]
    curved: frozenset[str] = frozenset()
    dummy: bool = False
    unequal: bool = False

    @property
    def kind(self) -> str:
        """One of "simple", "nonlinear", "interaction" and "nonlinear-interaction"."""
        if len(self.factors) > 1:
            return "nonlinear-interaction" if self.curved else "interaction"
        return "nonlinear" if self.curved else "simple"


def slopes(coding: Coding) -> list[Slope]:
    """Describe each column of a design matrix but the intercept, in order."""
    aliases = coding.formula.columns
    terms = {term: at for term, at in coding.spec.term_indices.items() if str(term) != "1"}
    straight = _straight([factor.expr for term in terms for factor in term.factors], aliases)
    described = []
    for term, positions in terms.items():
        for position in positions:
            column = coding.spec.column_names[position]
            parts = {factor.expr: _uses(factor.expr, aliases) for factor in term.factors}
            labels = {
                expr: str(aliases[used[0]]) if len(used) == 1 else coding.formula.restore(expr)
                for expr, used in parts.items()
            }
            curved = [labels[e] for e, used in parts.items() if _bends(e, used, column, straight)]
            factors = [f for e in parts for f in _multiplied(e, straight, aliases) or [labels[e]]]
            described.append(
                Slope(
                    name=coding.formula.restore(column),
                    term=coding.formula.restore(":".join(parts)),
                    factors=tuple(dict.fromkeys(factors)),
                    curved=frozenset(curved),
                    dummy=len(parts) == 1 and "[T." in column,
                )
            )
    return described


def _uses(expression: str, aliases: dict[str, Any]) -> list[str]:
    return [alias for alias in aliases if alias in expression]


def _straight(expressions: list[str], aliases: dict[str, Any]) -> dict[str, str]:
    """For each predictor, the plainest form in which it enters: itself, or such as its log."""

    def plainness(expression: str) -> tuple[bool, bool, int]:
        return expression not in aliases, not _is_curve(expression), len(expression)

    forms = sorted((e for e in expressions if len(_uses(e, aliases)) == 1), key=plainness)
    return {_uses(form, aliases)[0]: form for form in reversed(forms)}


def _is_curve(expression: str) -> bool:
    return expression.startswith(("rcs(", "poly("))


def _bends(expression: str, used: list[str], column: str, straight: dict[str, str]) -> bool:
    if _is_curve(expression):
        return f"{expression}[1]" not in column
    # Another function of a predictor, as in "age + I(age**2)" or "log(x) + I(log(x)**2)".
    return len(used) == 1 and expression != straight[used[0]]


def _multiplied(expression: str, straight: dict[str, str], aliases: dict[str, Any]) -> list[str]:
    """The predictors in ``I(a * b)``, an interaction by hand, if each also enters by itself."""
    inside = re.fullmatch(r"I\((.*)\)", expression)
    parts = [part.strip() for part in inside[1].split("*")] if inside else []
    if len(set(parts)) < 2 or not all(part in straight for part in parts):
        return []
    return [str(aliases[part]) for part in parts]


def spline_argument(call: str) -> str:
    """The first argument of ``rcs(...)``."""
    depth = 0
    for i, character in enumerate(call[4:], start=4):
        if depth == 0 and character in ",)":
            return call[4:i]
        depth += (character in "([") - (character in ")]")
    return call
