"""Compare two answers, allowing for what a way changes in the rows that they hand back."""

import numpy as np
import pandas as pd

from tests.robustness.answers import Refusal, as_table, cells, difference

TABLES = pd.DataFrame | pd.Series


def in_order_of_values(part):
    table = as_table(part)
    return table.iloc[np.lexsort(cells(table)[0].round(6).T)].reset_index(drop=True)


def lined_up(way, first, second):
    """Two parts that may have a row for each row of the data, made comparable."""
    labelled = isinstance(first, TABLES) and isinstance(second, TABLES)
    if way.name == "count" and labelled and len(first) > len(second):
        return first[~first.index.duplicated()], second
    if way.name == "shuffled" and labelled and not first.index.equals(second.index):
        return first.sort_index(kind="stable"), second.sort_index(kind="stable")
    numbered = isinstance(first, np.ndarray) or (labelled and type(first.index) is pd.RangeIndex)
    if way.name == "shuffled" and numbered and np.size(first):
        # With no labels to go by, the same rows in any order will do.
        ordered = in_order_of_values(first), in_order_of_values(second)
        return (first, second) if difference(*ordered) else ordered
    if isinstance(first, pd.DataFrame) and isinstance(second, pd.DataFrame):
        if way.codes:
            codes = dict(zip(way.codes, (1, 0), strict=True))
            recoded = [name for name in second if set(second[name].dropna()) <= set(codes)]
            recoded = [name for name in recoded if not second[name].equals(first.get(name))]
            return first, second.assign(**{name: second[name].map(codes) for name in recoded})
        if way.name == "cluster in two columns":
            shared = first.columns.intersection(second.columns)
            return first[shared], second[shared]
    return first, second


def differing_parts(way, expected, found):
    """The path of each part that differs, and how. A table's path ends in ":column"."""
    words = way.same_words
    if isinstance(expected.get(""), Refusal) or isinstance(found.get(""), Refusal):
        expected, found = {"": expected.get("")}, {"": found.get("")}
    for path in expected | found:
        if path not in expected or path not in found:
            yield path, "given one way only"
            continue
        if not difference(expected[path], found[path], words=words):
            continue
        first, second = lined_up(way, expected[path], found[path])
        if not (problem := difference(first, second, words=words)):
            continue
        if not isinstance(first, pd.DataFrame) or first.shape != np.shape(second):
            yield path, problem
            continue
        columns = {"labels": (first.index.to_numpy(), second.index.to_numpy())} if words else {}
        for at, name in enumerate(first.columns):
            columns[name] = first.iloc[:, at].to_numpy(), second.iloc[:, at].to_numpy()
        each = {f"{path}:{n}": difference(*pair, words=words) for n, pair in columns.items()}
        yield from [pair for pair in each.items() if pair[1]] or [(path, problem)]
