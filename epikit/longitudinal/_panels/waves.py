"""Long data with a row per subject and wave: checking them, and restoring the missed waves."""

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Groups, Names, Rows, all_rows, complete_rows, is_text
from epikit.errors import DataError

MOST_WAVES = 100


def wave_order(rows: Rows, time: str, *, most: int | None = MOST_WAVES) -> Groups:
    """The waves in order of time. Labels have an order only as an ordered categorical."""
    column = rows.frame[time]
    if column.dtype.kind == "M" or getattr(column.dtype, "ordered", False):
        return rows.groups(time, most=most)
    if is_text(column) and pd.to_numeric(column.astype(object), errors="coerce").isna().all():
        raise DataError(
            f"Column {time!r} holds labels, whose order cannot be guessed. Number the waves."
        )
    values = rows.tied(time)
    whole = (values == values.round()).all() and np.abs(values).max() < 1e15
    frame = pd.DataFrame({time: values.astype(np.int64) if whole else values})
    return Rows(frame, rows.kept).groups(time, most=most)


def count_subjects(data: pd.DataFrame, cluster: Names) -> int:
    """How many subjects the data name, whether or not they have a usable row."""
    return len(complete_rows(data, cluster).groups(cluster, most=None))


def refuse_repeats(rows: Rows, subject: Array, wave: Array, cluster: str, time: str) -> None:
    """A subject has at most one row at each wave."""
    rows.refuse(
        pd.Index(subject.astype(np.int64) * (wave.max() + 1) + wave).duplicated(),
        f"The same {cluster!r} and {time!r} occur more than once",
        "Keep one row for each subject at each wave.",
        show=[cluster, time],
    )


def absent_rows(
    frame: pd.DataFrame, subject: Array, wave: Array
) -> tuple[pd.DataFrame | None, Array, Array]:
    """The subject-waves that have no row: their values, subjects and waves.

    The values are None unless each column of `frame` is constant within subjects or within waves.
    """
    present = np.zeros((subject.max() + 1, wave.max() + 1), dtype=bool)
    present[subject, wave] = True
    present[:, ~present.any(axis=0)] = True
    who, when = np.nonzero(~present)
    filled = pd.DataFrame(index=pd.RangeIndex(len(who)))
    for name, column in frame.items():
        codes = all_rows(frame).levels(name)[0]
        for known, wanted in ((subject, who), (wave, when)):
            example = np.zeros(known.max() + 1, dtype=np.intp)
            example[known] = np.arange(len(known))
            if (codes == codes[example[known]]).all():
                filled[name] = column.iloc[example[wanted]].reset_index(drop=True)
                break
        else:
            return None, who, when
    return filled, who, when
