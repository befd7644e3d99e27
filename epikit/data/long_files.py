"""The fast way through a long, regular CSV: pandas parses the columns that are plainly numbers.

On any doubt it gives up, and the general reader, which gives the same table, takes over.
"""

import csv
import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from epikit.data.cells import Cells, kind_of
from epikit.data.footnotes import table_end
from epikit.data.headers import column_names, find_header
from epikit.data.layout import named
from epikit.data.missing_codes import USUAL
from epikit.data.report import Reading

LONG_BYTES = 1_000_000
_WORDS = "words"
_BLOCK = 2**17  # small enough to stay in the processor's cache
_PLAIN = re.compile(r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][-+]?\d+)?")
_UNSETTLED = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def plain_columns(
    content: bytes, delimiter: str, first_rows: list[list[str]], reading: Reading
) -> dict[str, Cells] | None:
    """The file's columns, or None if it is not regular enough."""
    told = reading.header or reading.missing.given or reading.text or reading.decimal == ","
    if told or reading.wonder or find_header(first_rows, reading) != (0, 0):
        return None
    header, *sample = first_rows[:-1] or [[]]
    if not sample or any(len(row) != len(header) for row in sample):
        return None
    text = _text_columns(sample, delimiter)
    if text is None:
        return None
    table = _parse(content, delimiter, len(header), text)
    if table is not None and (late := _late_text(table, text, content, delimiter)):
        text |= dict.fromkeys(late, str)
        table = _parse(content, delimiter, len(header), text)
    if table is None:
        return None
    padded = b" " in content or b"\t" in content or not content.isascii()
    columns = [
        _cells(column, text[i] == _WORDS, padded) if i in text else Cells(column.to_numpy())
        for i, column in table.items()
    ]
    if not _regular(content, delimiter, columns):
        return None
    return named(column_names(first_rows, 0, 0, reading), columns, reading)


def _text_columns(sample: list[list[str]], delimiter: str) -> dict[int, Any] | None:
    """How to read each column that is not plainly numbers; None if the decimal mark is in doubt."""
    text: dict[int, Any] = {}
    for position, cells in enumerate(zip(*sample, strict=True)):
        values = set(cells) - USUAL
        if any(re.fullmatch(r"[-\d.]*,[\d.,]+", value) for value in values):
            return None
        if not values or not all(map(_PLAIN.fullmatch, values)):
            # Left to itself pandas reads words faster, but it would turn 007 and TRUE into values.
            words = values and all(kind_of(value.strip()) in ("text", "date") for value in values)
            codes = all(len(value) == 2 for value in values)  # NA may be one of them
            text[position] = _WORDS if words and not codes else str
        elif len(set(map(float, values))) < len(values):  # such as 410.1 beside 410.10
            text[position] = str
        elif delimiter != "," and all(map(_UNSETTLED.fullmatch, (v for v in values if "." in v))):
            text[position] = str if any("." in value for value in values) else None
    return {position: kind for position, kind in text.items() if kind is not None}


def _parse(content: bytes, delimiter: str, width: int, text: dict[int, Any]) -> pd.DataFrame | None:
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        try:
            return pd.read_csv(
                io.BytesIO(content),
                sep=delimiter,
                header=0,
                names=range(width),
                index_col=False,
                dtype={i: str for i, kind in text.items() if kind != _WORDS},
                keep_default_na=False,
                na_values={i: [] if text.get(i) is str else list(USUAL) for i in range(width)},
            )
        except (ValueError, pd.errors.ParserWarning):
            return None


def _late_text(
    table: pd.DataFrame, text: dict[int, Any], content: bytes, delimiter: str
) -> list[int]:
    """Columns that began as plain numbers, but may not be so further down."""
    numeric = {i: column.to_numpy() for i, column in table.items() if i not in text}
    late = [i for i, values in numeric.items() if values.dtype.kind not in "if"]
    late += [i for i in text if pd.api.types.infer_dtype(table[i]) != "string"]
    for i in numeric.keys() - late:
        largest = max(np.fmax.reduce(numeric[i]), -np.fmin.reduce(numeric[i]))
        grouped = delimiter != "," and numeric[i].dtype.kind == "f" and _mostly_whole(numeric[i])
        late += [i] if largest >= 1e15 or grouped else []
    respelt = _padded_columns(content, delimiter) & numeric.keys()
    decimals = [i for i in numeric.keys() - late if numeric[i].dtype.kind == "f"]
    return [*late, *respelt, *_uneven_columns(content, delimiter, decimals, table.shape)]


def _mostly_whole(values: np.ndarray) -> bool:
    """Whole at first and fractional later, as when 1.234 is a count with its thousands marked."""
    broken = values % 1 > 0
    return bool(broken.any() and not broken[:100].any())


def _padded_columns(content: bytes, delimiter: str) -> set[int]:
    """The positions of the columns in which some cell starts with 0 and another digit."""
    data = np.frombuffer(content, dtype=np.uint8)
    found = []
    for start in range(0, len(data), _BLOCK):
        block = data[start : start + _BLOCK + 2]
        hits = block[:-2] == ord(delimiter)
        hits |= block[:-2] <= ord('"')  # also a newline or a space
        hits &= block[1:-1] == ord("0")
        hits &= block[2:] - ord("0") < 10
        found.append(np.flatnonzero(hits) + start + 1)
    zeros = np.concatenate(found)
    if not len(zeros):
        return set()
    breaks = _cell_ends(content, delimiter)
    line_ends = np.r_[-1, np.flatnonzero(data[breaks] == ord("\n"))]
    cell = np.searchsorted(breaks, zeros)
    return set(np.unique(cell - 1 - line_ends[np.searchsorted(line_ends, cell) - 1]).tolist())


def _cell_ends(content: bytes, delimiter: str) -> np.ndarray:
    data = np.frombuffer(content, dtype=np.uint8)
    breaks = np.flatnonzero((data == ord(delimiter)) | (data == ord("\n")))
    if b'"' in content:
        breaks = breaks[np.searchsorted(np.flatnonzero(data == ord('"')), breaks) % 2 == 0]
    return breaks


def _uneven_columns(
    content: bytes, delimiter: str, among: list[int], shape: tuple[int, int]
) -> list[int]:
    """The columns with cells like both 410.1 and 410.10, which as numbers would become one."""
    data = np.frombuffer(content, dtype=np.uint8)
    for start in range(0, len(data) if among else 0, _BLOCK):
        block = data[start : start + _BLOCK + 3]
        hits = block[:-3] == ord(".")
        hits &= block[2:-1] == ord("0")
        hits &= block[1:-2] - ord("0") < 10
        hits &= block[3:] - ord("0") >= 10
        if hits.any():
            break
    else:
        return []
    ends = _cell_ends(content, delimiter)
    if len(ends) < (shape[0] + 1) * shape[1] - 1:
        return among
    ends = np.append(ends, len(data))[shape[1] : (shape[0] + 1) * shape[1]].reshape(shape)
    uneven = []
    for i in among:
        last = ends[:, i] - 1
        if (data[last - 1] == ord(".")).any():
            padded = (data[last - 2] == ord(".")) & (data[last] == ord("0"))
            uneven += [i] if (padded & (data[last - 1] - ord("0") < 10)).any() else []
    return uneven


def _cells(column: pd.Series, words: bool, padded: bool) -> Cells:
    spread = set(column.iloc[:: len(column) // 500 + 1].dropna())
    if words and spread and all(kind_of(value) == "text" for value in spread):
        distinct = pd.Series(column.unique() if padded and len(spread) < 400 else column)
        if not padded or distinct.str.strip().equals(distinct):
            return Cells(column.array)  # nothing to tidy
    return Cells.of(column.fillna("") if column.hasnans else column)


def _blank(cells: Cells) -> np.ndarray:
    if cells.codes is None:
        return np.asarray(pd.isna(cells.values))
    return np.array([not value.strip() for value in cells.values])[cells.codes]


def _regular(content: bytes, delimiter: str, columns: list[Cells]) -> bool:
    """Whether every line is one whole row, and none is empty or a note."""
    tail = list(
        csv.reader(content[-5000:].decode(errors="ignore").splitlines()[-4:], delimiter=delimiter)
    )
    if table_end(tail, len(columns)) < len(tail):
        return False
    inside = 0
    for cells in columns if b'"' in content else []:
        values = (
            [] if cells.values.dtype.kind in "if" else pd.Series(cells.values).dropna().tolist()
        )
        joined = "".join(values)
        if '"' in joined or "\n" in joined:
            return False
        if delimiter in joined:
            counts = np.array([value.count(delimiter) for value in values])
            inside += counts.sum() if cells.codes is None else counts[cells.codes].sum()
    empty = _blank(columns[-1])
    if not empty.any():  # pandas has refused long lines, and a short one would end in a blank
        return True
    separators = content.count(delimiter.encode()) - inside
    for cells in columns[:-1]:
        empty = empty & _blank(cells) if empty.any() else empty
    return separators == (len(empty) + 1) * (len(columns) - 1) and not empty.any()
