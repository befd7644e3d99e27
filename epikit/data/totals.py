"""Rows that add up other rows, and would count everyone twice."""

import re

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import is_text
from epikit.data.number_spellings import is_identifier
from epikit.data.report import Reading
from epikit.errors import listing

_WORDS = r"(?:grand |sub-? ?)?(?:totals?|sum|totale|totaal|totalt|summe|gesamt|insgesamt)"
_TOTAL = re.compile(rf"(?i)\W*{_WORDS}[\W\d¹²³]*")
# These may as well be "Total knee replacement" or "All of the time", so their sums must agree.
_PERHAPS = re.compile(
    rf"(?i)\b{_WORDS}(?![a-z])|"
    r"^(?:all|overall|both|persons|combined|everyone|(?:males?|men) (?:and|&))\b"
)
_MOST_LABELS = 5_000


def without_totals(data: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The table, with its rows of totals dropped or else announced."""
    if reading.totals == "keep" or len(data) < 2:
        return data
    if reading.wonder:
        found, labels = data.iloc[:, 0].eq("Total").to_numpy(dtype=bool), ["Total"]
    else:
        found, labels = _totals(data)
    if not found.any():
        return data
    size = int(found.sum())
    where = f"row{'s' if size > 1 else ''} {listing(np.flatnonzero(found))}"
    named = f" ({listing(labels)})" if labels else ""
    if reading.totals is None and not reading.wonder:
        reading.doubt(
            f"What looks like a total{named} is in {where}, and was kept, so an analysis would "
            "count those people twice. Pass totals='drop', or totals='keep' if it is data."
        )
        return data
    reading.facts["totals set aside"] = f"{size:,}{named}, which were {where}"
    return _retyped(data[~found].reset_index(drop=True), data[found], reading)


def _totals(data: pd.DataFrame) -> tuple[Array, list[str]]:
    amounts = [column for _, column in data.items() if column.dtype.kind in "iuf"]
    found = np.zeros(len(data), dtype=bool)
    labels: list[str] = []
    for position, (_, column) in enumerate(data.items()):
        words = _suspect_labels(column) if is_text(column) else []
        plain = [word for word in words if _TOTAL.fullmatch(word)]
        for group in filter(None, [words, plain, *([word] for word in words[:20])]):
            rows = column.isin(group).to_numpy(dtype=bool)
            others = ~column.isin(words).to_numpy(dtype=bool) if len(group) == 1 else ~rows
            sums = any(
                _adds_up(c, rows, rest) for c in amounts for rest in (~rows, others, ~rows & ~found)
            )
            if sums or (group is plain and _stand_out(data, position, amounts, rows)):
                found, labels = found | rows, labels + [w for w in group if w not in labels]
    last = np.arange(len(data)) == len(data) - 1
    blank = data.iloc[-1].isna()
    smallest = 2 if blank.iloc[0] and 2 * blank.sum() > len(blank) else 5
    if blank.any() and any(_adds_up(c, last, ~last & ~found, smallest) for c in amounts):
        found |= last
    return found, labels


def _suspect_labels(column: pd.Series) -> list[str]:
    sample = column.iloc[:: len(column) // _MOST_LABELS + 1]
    if len(column) > 10 * _MOST_LABELS and sample.nunique() > len(sample) / 2:
        column = column[column.astype(str).str.contains("otal|OTAL", na=False)]  # ids: be quick
    return [
        word for word in column.dropna().unique() if isinstance(word, str) and _PERHAPS.search(word)
    ]


def _adds_up(column: pd.Series, rows: Array, others: Array, smallest: int = 5) -> bool:
    """Whether `rows` hold the sum of the `others`: once, or twice with subtotals and a total."""
    values = column.to_numpy(dtype=float, na_value=np.nan)
    own, rest = np.nansum(values[rows]), values[others & (np.nan_to_num(values) != 0)]
    if len(rest) < 2 * min(rows.sum(), 2) or not np.isfinite(own + rest.sum()) or own < smallest:
        return False
    slack = 0 if (rest % 1 == 0).all() else 1e-4 * own  # the printed parts were rounded
    return any(abs(own - times * rest.sum()) <= slack for times in (1, 2, 3)[: rows.sum()])


def _stand_out(data: pd.DataFrame, position: int, amounts: list[pd.Series], rows: Array) -> bool:
    """Suppressed cells spoil a sum. But a patient whose operation was Total is like the others."""
    few = rows.sum() <= 2
    if few and data.iloc[rows, :position].isna().all(axis=None):
        return True
    for column in amounts:
        own, rest = column[rows].dropna(), column[~rows].dropna()
        usual = rest.max() if few else rest.mean()
        if len(own) and len(rest) and own.min() > 1 and own.mean() > 1.5 * usual > 0:
            return True
    return False


def _retyped(data: pd.DataFrame, dropped: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The types that the columns would have had without the word Total, or its empty cells."""
    for name, column in data.items():
        if column.dtype == "category":
            data[name] = column.cat.remove_unused_categories()
        elif is_text(column) and name not in reading.text and column.notna().any():
            numbers = pd.to_numeric(column.astype(object), errors="coerce")
            if numbers.count() == column.count() and not any(map(is_identifier, column.unique())):
                data[name] = numbers
                reading.notes[name] = [n for n in reading.notes.get(name, []) if "as text" not in n]
        elif column.dtype.kind == "f" and dropped[name].hasnans and (column % 1 == 0).all():
            data[name] = column.astype(np.int64)
    return data
