"""Reading ratings, from a wide table, a long one or counts, into one set of categories."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number
from epikit.core.columns import (
    Groups,
    Names,
    Rows,
    all_rows,
    as_list,
    complete_rows,
    require_frame,
)
from epikit.core.levels import answers, meaning
from epikit.core.rounding import restore_ties
from epikit.errors import DataError, listing, suggestion, warn

MAX_CATEGORIES = 100
Categories = Sequence[Any] | None


@dataclass(frozen=True)
class Coded:
    """`codes[i, j]` is the position in `labels` of row i's value in column j; -1 if missing.

    `scores` place the labels on a scale, and are None if nothing says what their order is.
    """

    codes: Array
    labels: list[Any]
    scores: Array | None


def code_ratings(frame: pd.DataFrame, categories: Categories) -> Coded:
    """Give all columns the same categories, so that one a rater never used shifts nothing."""
    found = [pd.factorize(column) for _, column in _with_ties_restored(frame).items()]
    values = list(dict.fromkeys(value for _, levels in found for value in levels.tolist()))
    if len(values) > MAX_CATEGORIES:
        raise DataError(
            f"The columns {listing(frame.columns)} hold {len(values):,} different values; the "
            f"limit is {MAX_CATEGORIES}. Kappa is for categories: is one an identifier?"
        )
    if any(isinstance(value, str) and not value.strip() for value in values):
        raise DataError(
            f"A rating in {listing(frame.columns)} is blank text. Replace it with None if it is "
            "missing, or give that category a name."
        )
    if categories is None:
        categories = _declared_order(frame)
    given = [] if categories is None else _checked(categories)
    spelling = _spellings([*given, *values])
    used = list(dict.fromkeys(spelling[value] for value in values))
    numeric = all(isinstance(label, Real) for label in used)
    if numeric and not np.isfinite(np.array(used, dtype=float)).all():
        raise DataError(f"A rating in {listing(frame.columns)} is infinite. Correct or remove it.")
    scores: Array | None
    if categories is None:
        labels = sorted(used) if numeric else sorted(used, key=str)
        scores = np.array(labels, dtype=float) if numeric else None
    else:
        labels = _checked([spelling[label] for label in given])
        scores = np.arange(len(labels), dtype=float)
        if unknown := [label for label in used if label not in labels]:
            hint = suggestion(unknown[0], labels)
            raise DataError(f"The rating {listing(unknown)} is not among the categories. {hint}")
    if len({str(label).strip().casefold() for label in labels}) < len(labels):
        warn(f"Some of {listing(labels, most=12)} differ only in case or spaces, yet count apart.")
    columns = [
        np.array([*(labels.index(spelling[value]) for value in levels.tolist()), -1])[codes]
        for codes, levels in found
    ]
    return Coded(np.column_stack(columns), labels, scores)


def _with_ties_restored(frame: pd.DataFrame) -> pd.DataFrame:
    floats = [name for name, kind in frame.dtypes.items() if kind.kind == "f"]
    rows, tidy = all_rows(frame), frame.copy(deep=False)
    columns = restore_ties(*(rows.numbers(name, missing=True, infinite=True) for name in floats))
    for name, values in zip(floats, columns, strict=True):
        tidy[name] = values
    return tidy


def _checked(categories: Any) -> list[Any]:
    if isinstance(categories, str) or not np.iterable(categories):
        raise DataError("categories must be a list of the ratings, in order.")
    labels = list(categories)
    if len(set(labels)) < len(labels):
        raise DataError(f"categories repeats a rating: {listing(labels, most=12)}.")
    return labels


def _declared_order(frame: pd.DataFrame) -> Categories:
    ordered = [kind for kind in frame.dtypes if getattr(kind, "ordered", False)]
    orders = sorted((kind.categories.tolist() for kind in ordered), key=len)
    if orders and all([c for c in orders[-1] if c in order] == order for order in orders):
        return orders[-1]
    return None


def _spellings(values: list[Any]) -> dict[Any, Any]:
    """One label for "Yes" and "y", and for 2, 2.0 and "2", which files mix freely."""
    said = answers(values)
    if said is not None and len(set(said)) < len(set(values)):
        return {v: "yes" if answer else "no" for v, answer in zip(values, said, strict=True)}

    def tidy(value: Any) -> Any:
        return int(value) if isinstance(value, float) and value.is_integer() else value

    numeric = {str(tidy(value)): tidy(value) for value in values if isinstance(value, Real)}
    return {value: numeric.get(str(tidy(value)), value) for value in values}


@dataclass(frozen=True)
class Tallies:
    """`counts[i, j]` ratings put subject i in category j; row i stands for `weights[i]` of them."""

    counts: Array
    weights: Array
    labels: list[Any]
    groups: Groups
    n_dropped: int

    @property
    def raters(self) -> Array:
        return self.counts.sum(axis=1)

    def where(self, mask: Array) -> "Tallies":
        groups = Groups(self.groups.codes[mask], self.groups.labels)
        return replace(self, counts=self.counts[mask], weights=self.weights[mask], groups=groups)

    def positives(self, event_value: object) -> Array:
        """Each subject's number of ratings in the category that means yes."""
        named = meaning(True if event_value is None else event_value, self.labels)
        if event_value is not None and not named.any():
            hint = suggestion(event_value, self.labels)
            raise DataError(f"event_value={event_value!r} is not among the ratings. {hint}")
        if event_value is None and answers(self.labels) is None:
            raise DataError(f"Say with event_value= which of {listing(self.labels)} is positive.")
        return self.counts[:, named].sum(axis=1)


def read_tallies(
    data: pd.DataFrame,
    ratings: Names,
    *,
    cluster: str | None,
    tallies: Names,
    events: str | None,
    trials: str | int | None,
    count: str | None,
    by: Names = None,
) -> Tallies:
    """Any of the layouts that `intraclass_kappa` describes. Subjects need two ratings."""
    require_frame(data)
    if sum(given is not None for given in (ratings, tallies, events)) != 1:
        raise DataError("Name the data's layout with one of ratings=, tallies= or events=.")
    if (events is None) != (trials is None):
        raise DataError("events= and trials= go together: positive ratings, and all ratings.")
    if cluster is not None:
        if len(as_list(ratings)) != 1:
            raise DataError("With cluster=, each row is one rating: name one column in ratings=.")
        found = _from_long(
            complete_rows(data, ratings, cluster, count, by), ratings, cluster, count, by
        )
    else:
        columns = (
            distinct_columns(ratings if tallies is None else tallies) if events is None else []
        )
        if ratings is not None:
            rows = complete_rows(data, count, by, may_be_missing=columns)
            coded = code_ratings(rows.frame[columns], None)
            subject = np.arange(rows.n).repeat(len(columns))
            labels = coded.labels
            counts = _tally(subject, rows.n, coded.codes.ravel(), len(labels), None)
        elif events is None:
            rows, labels = complete_rows(data, columns, count, by), columns
            counts = np.column_stack([rows.numbers(c, at_least=0, whole=True) for c in columns])
        else:
            rows = complete_rows(
                data, events, trials if isinstance(trials, str) else None, count, by
            )
            counts, labels = _from_events(rows, events, trials), ["no", "yes"]
        found = Tallies(counts, rows.counts(count), labels, rows.groups(by), rows.n_dropped)
    enough = found.raters >= 2
    found = replace(found, n_dropped=found.n_dropped + int((~enough).sum()))
    found = found.where(enough & (found.weights > 0))
    if found.weights.sum() < 2:
        raise DataError("Kappa needs at least two subjects, each with at least two ratings.")
    return found


def distinct_columns(names: Names) -> list[str]:
    columns = as_list(names)
    if len(columns) < 2 or len(set(map(str, columns))) < len(columns):
        raise DataError(
            f"Name two or more different columns, not {listing(columns) or 'none'}. "
            "If each row is one rating, name the subject's column with cluster=."
        )
    return columns


def _tally(subject: Array, n: int, codes: Array, k: int, weights: Array | None) -> Array:
    # Missing ratings, coded -1, gather in a first column that is then cut off.
    cells = np.bincount(subject * (k + 1) + codes + 1, weights, minlength=n * (k + 1))
    return cells.reshape(n, k + 1)[:, 1:].astype(float)


def _from_events(rows: Rows, events: str, trials: Any) -> Array:
    yes = rows.numbers(events, at_least=0, whole=True)
    total: Any
    if isinstance(trials, str):
        total = rows.numbers(trials, at_least=0, whole=True)
    else:
        total = number("trials", trials, at_least=2, whole=True)
    rows.refuse(yes > total, f"Column {events!r} is more than the number of ratings", show=events)
    return np.column_stack([total - yes, yes])


def subject_groups(rows: Rows, subjects: Groups, by: Names) -> Groups:
    """The group of each subject of a long table."""
    groups = rows.groups(by)
    codes = np.zeros(len(subjects), dtype=np.intp)
    codes[subjects.codes] = groups.codes
    rows.refuse(
        codes[subjects.codes] != groups.codes,
        f"A subject is in more than one group of {listing(as_list(by))}",
        "Give each subject an identifier of its own.",
        show=by,
    )
    return Groups(codes, groups.labels)


def _from_long(rows: Rows, ratings: Names, cluster: str, count: str | None, by: Names) -> Tallies:
    subjects, coded = (
        rows.groups(cluster, most=None),
        code_ratings(rows.frame[as_list(ratings)], None),
    )
    n, k = len(subjects), len(coded.labels)
    counts = _tally(subjects.codes, n, coded.codes[:, 0], k, rows.counts(count))
    return Tallies(
        counts, np.ones(n), coded.labels, subject_groups(rows, subjects, by), rows.n_dropped
    )
