"""When two codes are the same one, however each is stored: 2, 2.0 and "2"; "Yes", "y" and True."""

from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from epikit.core.rounding import Array, snap

YES_NO = {
    **dict.fromkeys(("yes", "y", "true", "t", "1", "1.0"), True),
    **dict.fromkeys(("no", "n", "false", "f", "0", "0.0"), False),
}


class Label(str):
    """A value's label from a Stata, SPSS or R file, which remembers the `code` behind it.

    The code travels with the value, so it survives renaming, filtering and merging.
    """

    code: float | str

    def __new__(cls, text: str, code: float | str) -> "Label":
        label = super().__new__(cls, text)
        label.code = code
        return label

    def __getnewargs__(self) -> tuple[str, float | str]:  # type: ignore[override]
        return str(self), self.code


def codes_of(levels: Iterable[Any]) -> list[Any] | None:
    """The file's code of each level, or None unless all are still known."""
    codes = [getattr(level, "code", None) for level in levels]
    return codes if codes and None not in codes else None


def is_code(value: object) -> bool:
    """Whether a value is a number, and so no word for yes or no."""
    return not isinstance(value, bool | np.bool_) and as_number(value) is not None


def yes_or_no(value: object) -> bool | None:
    """Read yes/no, Y/N, TRUE/FALSE or 1/0 in any letter case; None for anything else."""
    return YES_NO.get(_folded(value))


def answers(levels: Iterable[object]) -> list[bool] | None:
    """Each level as yes or no, or None unless that is what they all are.

    F beside N (fatal and not) are two codes, although either alone would mean no.
    """
    words = [_folded(level) for level in levels]
    if {"f", "n"} <= set(words) or {"t", "y"} <= set(words) or not set(words) <= set(YES_NO):
        return None
    return [YES_NO[word] for word in words]


def as_number(value: object) -> float | None:
    """The number that a code is or spells, if any."""
    if isinstance(value, Real | np.bool_):
        return float(value)
    try:
        return float(value) if isinstance(value, str) else None
    except ValueError:
        return None


def positions(values: Iterable[Any], levels: Sequence[Any]) -> Array:
    """Where each of `values` stands among `levels`, or -1."""
    exact = {level: i for i, level in enumerate(levels)}
    values = list(values)
    found = np.array([exact.get(value, -1) for value in values], dtype=np.intp)
    true_false = {"t", "f"} == set(map(_folded, values[:3]))
    for i in np.flatnonzero(found < 0):
        alike = _alike(yes_or_no(values[i]) if true_false else values[i], levels)
        found[i] = alike[0] if len(alike) == 1 else -1
    return found


def meaning(value: Any, levels: Sequence[Any]) -> Array:
    """A mask of the levels that `value` names: one, or all the spellings of one answer."""
    said, coded = answers(levels), is_code(value) and any(isinstance(v, Label) for v in levels)
    if said is not None and _is_answer(value, levels) and not coded:
        return np.array(said, dtype=bool) == yes_or_no(value)
    exact = [i for i, level in enumerate(levels) if np.ndim(value) == 0 and level == value]
    return np.isin(np.arange(len(levels)), exact or _alike(value, levels))


def _alike(value: object, levels: Sequence[Any]) -> list[int]:
    """The levels that are `value` stored another way."""
    if isinstance(value, tuple):
        return [i for i, level in enumerate(levels) if _same_parts(value, level)]
    said, number = answers(levels), as_number(value)
    if any(isinstance(level, Label) for level in levels):
        codes = [getattr(level, "code", None) for level in levels]
        if said is None or is_code(value) or value in codes:
            return [
                i for i, code in enumerate(codes) if code is not None and code in (value, number)
            ]
    elif isinstance(value, Label) and all(map(is_code, levels)):
        return [i for i, level in enumerate(levels) if as_number(level) == as_number(value.code)]
    if said is not None and _is_answer(value, levels):
        return [i for i, answer in enumerate(said) if answer == yes_or_no(value)]
    if number is None:
        return []
    # Between two texts, 410.1 and 410.10 are different codes.
    known = [
        None if isinstance(value, str) and isinstance(v, str) else as_number(v) for v in levels
    ]
    number = float(snap(number, [v for v in known if v is not None]))
    return [i for i, v in enumerate(known) if v == number]


def _is_answer(value: object, levels: Sequence[Any]) -> bool:
    """Whether a value says yes or no. A lone F is as likely female, unless the levels spell so."""
    if _folded(value) == "f":
        return any(isinstance(level, str) and _folded(level)[0] in "tf" for level in levels)
    return yes_or_no(value) is not None


def _same_parts(value: tuple[Any, ...], level: object) -> bool:
    if not isinstance(level, tuple) or len(level) != len(value):
        return False
    return all(a == b or _alike(a, [b]) for a, b in zip(value, level, strict=True))


def _folded(value: object) -> str:
    return str(value).strip().casefold()
