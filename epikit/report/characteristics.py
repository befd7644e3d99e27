"""Table 1: who was in the study."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number
from epikit.core.columns import Names, Rows, all_rows, as_list, complete_rows, is_text, joint_name
from epikit.core.display import format_number, steady
from epikit.core.estimator import estimator
from epikit.core.levels import answers, as_number
from epikit.core.rounding import snap
from epikit.errors import DataError, listing, suggestion, warn
from epikit.report.tables import Report

_FEW_CODES, _MOST_LEVELS, _MOST_GROUPS = 5, 60, 20
Line = tuple[bool, list[str]]


@estimator
def table_one(
    data: pd.DataFrame,
    columns: Names,
    *,
    by: Names = None,
    medians: Names = None,
    means: Names = None,
    categorical: Names = None,
    labels: Mapping[str, str] | None = None,
    count: str | None = None,
    digits: int | None = None,
) -> Report:
    """Describe the people of a study, overall and in each group.

    Text, categories, yes/no, and numbers that take at most five whole values get n (column %).
    Other numbers get the mean (SD). A row is left out only if it lacks `by`. There are no p-values:
    in a trial they test what is known, and elsewhere they do not show confounding.

    Parameters
    ----------
    data : DataFrame
    columns : str or list of str
        The characteristics, in order.
    by : str or list of str, optional
    medians, means, categorical : str or list of str, optional
        Those of `columns` to show as median (quartiles), as mean (SD), or level by level.
    labels : dict, optional
        Words for a column, such as ``{"sbp": "Systolic pressure, mmHg"}``.
    count : str, optional
        How many identical people each row stands for.
    digits : int, optional
        The decimals of means and medians. By default they suit each column's spread.

    Returns
    -------
    Report
        `table` holds text cells, with a column for everyone and one for each group. `save(path)`
        writes it for Word, Excel, the web, Markdown or LaTeX.

    See Also
    --------
    model_table : the table of a regression.
    ek.propensity.balance : standardised differences between two groups.

    Notes
    -----
    Quartiles are interpolated as R's `quantile` and pandas do. Chapter 22-file-to-paper
    teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> paquid = ek.datasets.load("paquid_dementia")
    >>> ek.report.table_one(paquid, ["mmse", "status"], medians="mmse").table.iloc[1].tolist()
    ['mmse, median (quartiles)', '27.0 (25.0 to 28.0)']
    """
    names = list(dict.fromkeys(as_list(columns)))
    if not names:
        raise DataError("Name at least one column to describe.")
    rows = complete_rows(data, by, count, may_be_missing=names)
    kinds = _chosen_kinds(names, medians=medians, means=means, categorical=categorical)
    for name in set(labels or {}) - set(data.columns):
        warn(f"labels= names {name!r}, which is no column. {suggestion(name, data.columns)}")
    if digits is not None:
        digits = int(number("digits", digits, at_least=0, below=16, whole=True))
    people = rows.counts(count)
    rows, dropped, people = all_rows(rows.frame[people > 0]), rows.n_dropped, people[people > 0]
    groups = rows.groups(by, most=_MOST_GROUPS)
    weights = [people, *(people * mask for _, mask in groups.masks() if as_list(by))]
    lines: list[Line] = [(False, ["n", *(f"{w.sum():,.0f}" for w in weights)])]
    for name in names:
        known = rows.frame[name].notna().to_numpy()
        label = str((labels or {}).get(name, name))
        if known.any():
            present, shares = all_rows(rows.frame.loc[known, [name]]), [w[known] for w in weights]
            kind = kinds.get(name) or _usual_kind(present, name)
            if kind == "categorical":
                lines += _levels(present, name, label, shares)
            else:
                lines.append(_summary(present.numbers(name), label, kind, shares, digits))
        else:
            lines.append((False, [label, *[""] * len(weights)]))
        if not known.all():
            lines.append((True, ["Missing", *(f"{w[~known].sum():,.0f}" for w in weights)]))
    notes = (
        ["Percentages are of those with a value."] if any("(%)" in c[0] for _, c in lines) else []
    )
    if dropped:
        notes.append(f"Left out: {dropped:,} rows with no value for {joint_name(by or count)}.")
    headings = [_heading(by, label) for label in groups.labels if as_list(by)]
    return Report(
        table=pd.DataFrame(
            [cells for _, cells in lines], columns=["Characteristic", "Overall", *headings]
        ),
        method="Characteristics"
        + (f", by {(labels or {}).get(joint_name(by), joint_name(by))}" if by else ""),
        indented=tuple(indented for indented, _ in lines),
        notes=tuple(notes),
        n=int(people.sum()),
        n_dropped=dropped,
    )


def _chosen_kinds(names: list[str], **options: Names) -> dict[str, str]:
    kinds: dict[str, str] = {}
    for kind, chosen in options.items():
        for name in as_list(chosen):
            if name not in names:
                raise DataError(f"{kind}= names {name!r}, which is not among {listing(names)}.")
            if kinds.setdefault(name, kind) != kind:
                raise DataError(f"{name!r} is in both {kinds[name]}= and {kind}=. Choose one.")
    return kinds


def _usual_kind(rows: Rows, name: str) -> str:
    column = rows.frame[name]
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind == "b":
        return "categorical"
    values = column.unique()
    if is_text(column) and any(isinstance(v, bool) or as_number(v) is None for v in values):
        return "categorical"
    distinct = np.unique(rows.tied(name))
    whole = (snap(distinct, distinct.round()) % 1 == 0).all()
    few_codes = whole and len(distinct) <= _FEW_CODES and len(distinct) < rows.n
    return "categorical" if few_codes else "means"


def _levels(rows: Rows, name: str, label: str, weights: list[Array]) -> list[Line]:
    levels = rows.groups(name, most=_MOST_LEVELS)
    totals = np.array([levels.sum(w) for w in weights]).T

    def cells(counts: Array) -> list[str]:
        pairs = zip(counts, totals.sum(axis=0), strict=True)
        return [f"{k:,.0f} ({steady(100 * k / n):.1f}%)" if n else "–" for k, n in pairs]

    said = answers(levels.labels)
    # A lone F or N is more likely a code than a no.
    if said is not None and (len(set(said)) == 2 or not is_text(rows.frame[name])):
        return [(False, [f"{label}, n (%)", *cells(totals[np.array(said)].sum(axis=0))])]
    lines = [
        (True, [_words(level), *cells(k)]) for level, k in zip(levels.labels, totals, strict=True)
    ]
    return [(False, [f"{label}, n (%)", *[""] * len(weights)]), *lines]


def _summary(
    values: Array, label: str, kind: str, weights: list[Array], digits: int | None
) -> Line:
    if digits is None:
        spread = _mean_and_sd(values, weights[0])[1]
        size = int(np.floor(np.log10(spread if spread > 0 else abs(values[0]) or 1)))
        digits = 0 if size >= 2 else max(1, 1 - size)
    spec, cells = f"z,.{digits}f", []
    for w in weights:
        if not w.any():
            cells.append("–")
        elif kind == "medians":
            cells.append(
                "{:{f}} ({:{f}} to {:{f}})".format(*map(steady, _quartiles(values, w)), f=spec)
            )
        else:
            mean, sd = _mean_and_sd(values, w)
            cells.append(
                f"{steady(mean):{spec}} ({'–' if np.isnan(sd) else format(steady(sd), spec)})"
            )
    return False, [f"{label}, {'median (quartiles)' if kind == 'medians' else 'mean (SD)'}", *cells]


def _mean_and_sd(values: Array, people: Array) -> tuple[float, float]:
    total = people.sum()
    mean = values[0] + people @ (values - values[0]) / total
    return mean, np.sqrt(people @ (values - mean) ** 2 / (total - 1)) if total > 1 else np.nan


def _quartiles(values: Array, people: Array) -> Array:
    """The median and then the other two, as if each value were repeated for its people."""
    order = np.argsort(values)
    reached = people[order].cumsum()
    rank = (reached[-1] - 1) * np.array([0.5, 0.25, 0.75])
    low, high = (
        values[order[np.searchsorted(reached, r, "right")]] for r in (rank // 1, np.ceil(rank))
    )
    return low + (rank % 1) * (high - low)


def _words(level: object) -> str:
    return level if isinstance(level, str) else format_number(level, 10)


def _heading(by: Names, level: object) -> str:
    """A code such as 0 or yes says nothing without its column's name."""
    is_code = not isinstance(level, str) or (answers([level]) is not None and len(level) > 1)
    return f"{joint_name(by)} = {_words(level)}" if is_code else str(level)
