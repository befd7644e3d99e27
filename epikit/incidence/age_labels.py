"""Reading a registry's age groups, given as first ages or as labels such as <1, 5-9 and 85+."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from epikit.core.checks import Array
from epikit.errors import DataError, warn

OLDEST = 150
_WHOLE, _DECIMAL = r"([0-9]{1,3})", r"([0-9]{1,3}(?:\.[0-9]{1,17})?)"
_WORDS = re.compile(r"(?<![a-z])(?:age[ds]?|years?|yrs?|y|old|of)(?![a-z])\.?")
_SYMBOLS = str.maketrans({"≥": ">=", "≤": "<=", **dict.fromkeys("‐‑‒–—−_", "-")})
# Each spelling, with the half-open span of ages that its numbers stand for. Ages in a label are
# completed years, so 5-9 runs to the tenth birthday.
_SPELLINGS: list[tuple[str, Callable[..., tuple[float, float]]]] = [
    (rf"{_WHOLE} ?(?:-|to) ?{_WHOLE}", lambda first, last: (first, last + 1)),
    (rf"{_WHOLE} ?(?:-|to) ?(?:<|under) ?{_WHOLE}", lambda first, end: (first, end)),
    (rf"\[ ?{_DECIMAL} ?, ?{_DECIMAL} ?\)", lambda first, end: (first, end)),
    (rf"\[ ?{_DECIMAL} ?, ?inf ?[)\]]", lambda first: (first, np.inf)),
    (rf"(?:<|under|below|less than) ?{_WHOLE}", lambda end: (0.0, end)),
    (rf"<= ?{_WHOLE}", lambda last: (0.0, last + 1)),
    (
        rf"{_WHOLE} ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up))",
        lambda first: (first, np.inf),
    ),
    (rf">= ?{_WHOLE}", lambda first: (first, np.inf)),
    (rf"(?:>|over) ?{_WHOLE}", lambda last: (last + 1, np.inf)),
    (_DECIMAL, lambda first: (first, np.nan)),
]


def parse_label(label: object) -> tuple[float, float]:
    """A group's first age, and the age at which it ends: NaN if not stated, infinite for 85+."""
    text = unicodedata.normalize("NFKC", str(label)[:100]).casefold().translate(_SYMBOLS)
    text = " ".join(_WORDS.sub(" ", text).split())
    for pattern, span in _SPELLINGS:
        if found := re.fullmatch(pattern, text):
            first, end = span(*map(float, found.groups()))
            if first > OLDEST or end <= first:
                raise DataError(f"The age group {str(label)!r} holds no possible age.")
            return first, end
    raise DataError(
        f"Cannot read the age group {str(label)[:80]!r}. Write each as its first age in years, or "
        "as '<1', '5-9' or '85+', and remove rows for totals and unknown ages. (Spreadsheets "
        "turn '5-9' into a date unless the column is formatted as text.)"
    )


def first_ages(labels: Sequence[object]) -> Array:
    """Where each group starts, once the groups are known to cover every age exactly once."""
    spans = np.array([parse_label(label) for label in labels]).reshape(-1, 2)
    order = np.argsort(spans[:, 0], kind="stable")
    names, (starts, ends) = [repr(str(labels[i])) for i in order], spans[order].T
    if not names or starts[0] != 0:
        raise DataError(
            "The age groups must start at 0, because the formula follows people from birth. "
            "Add the younger ages, with no cases if there were none."
        )
    only_starts = np.isnan(ends).all()
    # Among ranges, a bare number is a single year of age.
    ends = np.r_[starts[1:], np.inf] if only_starts else np.where(np.isnan(ends), starts + 1, ends)
    for i, (one, following) in enumerate(pairwise(names)):
        if ends[i] > starts[i + 1] or starts[i] == starts[i + 1]:
            raise DataError(
                f"The age groups {one} and {following} overlap. A label includes its last age, "
                "as in '0-4' and '5-9'."
            )
        if ends[i] < starts[i + 1]:
            raise DataError(
                f"There is a gap between the age groups {one} and {following}: no row covers "
                f"age {ends[i]:g}."
            )
    if np.isfinite(ends[-1]):
        warn(f"The last age group, {names[-1]}, is taken as open: its rates hold for life.")
    widths = np.diff(starts)
    skipped = np.flatnonzero((widths[:-2] == widths[2:]) & (widths[1:-1] >= 2 * widths[2:])) + 1
    if only_starts and skipped.size:
        warn(f"The age group from {names[skipped[0]]} is wider than its neighbours. Is a row lost?")
    if only_starts and len(starts) > 3 and starts[-1] == len(starts) - 1 < 30:
        warn(
            f"The ages 0 to {starts[-1]:g} are read as single years. If they are codes for age "
            "groups, replace each with its group's first age."
        )
    return spans[:, 0]
