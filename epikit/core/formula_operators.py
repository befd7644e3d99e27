"""Arithmetic typed where a formula reads operators on terms, so that it would vanish unseen."""

import re
from collections.abc import Collection

from formulaic import Formula
from formulaic.errors import FormulaicError

from epikit.core.formula_habits import QUOTED, closing
from epikit.core.names import AliasedFormula
from epikit.errors import DataError, warn


def check_operators(formula: AliasedFormula, categorical: Collection[str]) -> None:
    """Object to ``age**2``, ``age - 50`` and their kin. `categorical` lists such aliases."""

    def arithmetic(text: str) -> str:
        shown = formula.restore(" ".join(text.split()))
        return f"For arithmetic, write I({shown.replace('^', '**')})."

    def check_sum(text: str) -> None:
        before = ""
        parts = _split(text, r"[-+]")
        for i, (sign, part) in enumerate(parts):
            last = parts[i - 1][1] if i else ""
            if _is_number(part) and float(part) not in (0, 1):
                raise DataError(
                    f"The number {part} is no term. {arithmetic(f'{last} {sign} {part}')}"
                )
            if sign == "-" and not _is_number(part) and not _terms(part) & _terms(before):
                warn(
                    f"In a formula, a minus removes a term, and there is no "
                    f"{formula.restore(part)} to remove. {arithmetic(f'{last} - {part}')}"
                )
            check_product(part)
            before += f" {sign} {part}"

    def check_product(text: str) -> None:
        parts = _split(text, r"(?<!\*)\*(?!\*)|[/:]")
        names = [part for _, part in parts]
        for operator, part in parts:
            scaled = _is_number(part) and {o for o, _ in parts} & {"*", "/"}
            if scaled or names.count(part) > 1:
                raise DataError(
                    f"In a formula, {formula.restore(text)} crosses terms, and does not multiply "
                    f"or divide. {arithmetic(text.replace(':', '*'))}"
                )
            if operator == "/" and "C(" not in text and not any(a in text for a in categorical):
                warn(f"In a formula, a / b means a + a:b. {arithmetic(text)}")
            check_power(part)

    def check_power(text: str) -> None:
        (_, base), *powers = _split(text, r"\*\*|\^")
        if powers and len(_terms(base)) < 2:
            raise DataError(
                f"In a formula, {formula.restore(text)} crosses a term with itself, and is no "
                f"power. {arithmetic(text)}"
            )
        if base.startswith("(") and closing(base, 0) == len(base) - 1:
            check_sum(base[1:-1])

    check_sum(formula.text)


def stands_alone(alias: str, text: str) -> bool:
    """Whether a column is a term, or part of an interaction, outside every function call."""
    return any(alias in term for term in _terms(text))


def _split(text: str, operator: str) -> list[tuple[str, str]]:
    """The parts between the operators that stand outside all brackets, each after its operator."""
    code, parts, start, last = QUOTED.sub(lambda found: "_" * len(found[0]), text), [], 0, ""
    for found in re.finditer(operator, code):
        ahead = code[: found.start()]
        if sum(map(ahead.count, "([{")) == sum(map(ahead.count, ")]}")):
            parts.append((last, text[start : found.start()].strip()))
            start, last = found.end(), found[0]
    parts.append((last, text[start:].strip()))
    return [(sign, part) for sign, part in parts if part] or [("", "")]


def _is_number(text: str) -> bool:
    return re.fullmatch(r"\d+\.?\d*|\.\d+", text) is not None


def _terms(text: str) -> set[frozenset[str]]:
    """The terms of a piece of a formula. One that cannot be parsed is reported later, whole."""
    try:
        parsed = Formula(text)
    except (FormulaicError, SyntaxError, ValueError):
        return set()
    return {frozenset(map(str, term.factors)) for term in parsed} - {frozenset("1")}
