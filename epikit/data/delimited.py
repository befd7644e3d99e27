"""CSV and its relatives: finding the delimiter, and splitting the lines into cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import Any

import pandas as pd

from epikit.data.aligned import aligned_rows
from epikit.data.cells import typed_table
from epikit.data.encodings import to_utf8
from epikit.data.footnotes import table_end
from epikit.data.grid import SAMPLE_ROWS, is_value
from epikit.data.layout import columns_of, is_wonder, table_rows
from epikit.data.limits import check_shape
from epikit.data.long_files import LONG_BYTES, plain_columns
from epikit.data.report import Reading
from epikit.errors import DataError

# On a tie the earlier wins: commas turn up inside the cells of the others, and spaces in all.
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_ONE_COLUMN = "\x1f"


def read_delimited(content: bytes, reading: Reading) -> pd.DataFrame:
    content = to_utf8(content, reading)
    delimiter = reading.delimiter
    if declared := re.match(rb'(?i)"?sep=([ -~\t])"?[,;\t]*\n', content):
        delimiter, content = delimiter or declared[1].decode(), content[declared.end() - 1 :]
    end = content.find(b"\n", 200_000)
    sample = content[: None if end < 0 else end + 1].decode()
    delimiter = delimiter or _find_delimiter(sample)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise DataError(f"delimiter={delimiter!r} must be one character, such as ';' or '\\t'.")
    named = (
        "none: one column" if delimiter == _ONE_COLUMN else _DELIMITERS.get(delimiter, delimiter)
    )
    reading.facts |= {"format": "delimited text", "delimiter": named}
    first_rows = _first_rows(sample, delimiter)
    check_shape(0, max(map(len, first_rows), default=0))
    reading.wonder, columns = is_wonder(first_rows), None
    lined_up = delimiter == " " and '"' not in sample and "  " in sample
    if not (reading.delimiter or reading.wonder) and (
        lined_up or _splits_few(first_rows, delimiter)
    ):
        if (aligned := aligned_rows(content.decode())) is not None:
            reading.facts["delimiter"], delimiter = "spaces that line the columns up", " "
            names, body = table_rows(aligned, reading)
            columns = columns_of(names, [row for _, row in body], reading)
    elif len(content) > LONG_BYTES and delimiter in ",;\t|":
        columns = plain_columns(content, delimiter, first_rows, reading)
    if columns is None:
        columns = columns_of(*_rows(content.decode(), delimiter, reading), reading)
    table = typed_table(columns, reading, {",": ".", ";": ",", _ONE_COLUMN: "."}.get(delimiter))
    if table.shape[1] == 1 and reading.header is None and not reading.delimiter:
        _check_lone_column(table.iloc[:, 0], reading)
    return table


def _splits_few(rows: list[list[str]], delimiter: str) -> bool:
    """Whether the delimiter is found only in a title or a note, if at all."""
    numeric = [row for row in rows if any(is_value(word) for cell in row for word in cell.split())]
    return delimiter == _ONE_COLUMN or 2 * sum(len(row) > 1 for row in numeric[:5]) < len(
        numeric[:5]
    )


def _check_lone_column(column: pd.Series, reading: Reading) -> None:
    """One column of whole lines is a table that was not split, or is no table."""
    lines = [cell for cell in column.iloc[:SAMPLE_ROWS] if isinstance(cell, str)]
    name, half = str(column.name), min(len(column), SAMPLE_ROWS) / 2
    unsplit = sum(bool(re.search(r"[\t;|]|\S {2,}\S|,.*,", line)) for line in lines) > half
    prose = sum(len(line.split()) > 5 for line in lines) > half
    named = len(name) <= 60 and len(name.split()) <= 5 and not re.search(r"[;|]|,.*,", name)
    if unsplit or (not named and (len(lines) > half or not len(column))):
        raise DataError(
            f"This does not look like a table: it gives one column, {name[:60]!r}. If it is one, "
            "pass delimiter=, or header= with the row of its names."
        )
    if prose:
        reading.doubt(f"The file has one column, {name!r}, of sentences. Is it a table?")


def _split(text: str, delimiter: str, *, strict: bool = False) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), 10**7))
    lines = io.StringIO(text)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _first_rows(sample: str, delimiter: str) -> list[list[str]]:
    try:
        return list(islice(_split(sample, delimiter), SAMPLE_ROWS))
    except csv.Error as error:
        raise DataError(f"The file cannot be split into cells: {error}.") from None


def _find_delimiter(sample: str) -> str:
    """The one that gives most lines the same number of cells, a line of names among them."""
    scores = {_ONE_COLUMN: 0.3}
    for delimiter in _DELIMITERS:
        rows = [row for row in _first_rows(sample, delimiter) if "".join(row).strip()]
        if is_wonder(rows) and len(rows[0]) > 1:
            return delimiter
        rows = _above_notes(_first_rows(sample, delimiter)) if delimiter != " " else rows
        split = [row for row in rows if len(row) > 1]
        if not split:
            continue
        width = Counter(len(row) for row in reversed(split)).most_common(1)[0][0]
        # Quotes left in the cells, or decimals cut in two, mean that the split was wrong.
        clean = [row for row in split if not any(cell.count('"') == 1 for cell in row)]
        decimals = all(re.fullmatch(r"[-\d.]+(,\d+)+", ",".join(row)) for row in split)
        if delimiter == "," and decimals and len(rows[0]) == 1:
            continue
        even = sum(len(row) == width for row in clean)
        score = (even + 0.6 * (len(clean) - even)) / len(rows[rows.index(split[0]) :])
        score -= 0.01 * min(rows.index(split[0]), 10)
        if delimiter == " ":
            numeric = any(map(is_value, split[-1])) and not any(map(is_value, rows[0]))
            headed = len(rows[0]) in (width, width - 1) and len(rows[0]) > 1
            score = 0.31 if numeric and headed and even >= len(rows) - 1 else 0
        scores[delimiter] = score
    return max(scores, key=scores.__getitem__)


def _above_notes(rows: list[list[str]]) -> list[list[str]]:
    """The rows that have a cell, down to the notes, which may well outnumber those of the table."""
    start = next((i for i, row in enumerate(rows) if len(row) > 1), len(rows)) + 1
    end = start + table_end(rows[start:], 2)
    return [row for row in rows[:end] if "".join(row).strip()]


def _rows(text: str, delimiter: str, reading: Reading) -> tuple[list[str], list[Any]]:
    """The names and the rows. A row that has lost or gained a cell would shift its values."""
    _refuse_open_quote(text, delimiter)
    names, body = table_rows(list(_split(text, delimiter)), reading)
    rows = [row for _, row in body]
    if not rows:
        return names, rows
    width = len(names or rows[0])
    if names and all(len(row) == width + 1 and row[-1].strip() for row in rows):
        if delimiter == "," and not re.match(rf'[^\n]*\n"[^"\n]*"{re.escape(delimiter)}', text):
            raise DataError(
                f"The header has {width} names but each row has {width + 1} cells. Add the missing "
                "name; or, if decimal commas split the numbers, save the file with semicolons."
            )
        return ["row", *names], rows  # R's write.table gives its row names no name
    for line, row in body:
        if len(row) > width and "".join(row[width:]).strip():
            raise DataError(
                f"Line {line} has {len(row)} cells, but the header has {width}. A cell that "
                f"contains {delimiter!r} must be in quotes."
            )
    if short := [line for line, row in body if len(row) < width]:
        reading.doubt(
            f"Some lines have fewer cells than the header ({len(short):,}, first line {short[0]}). "
            "Their last columns were taken as missing."
        )
    return names, rows


def _refuse_open_quote(text: str, delimiter: str) -> None:
    """A quote that is never closed would swallow the rows after it."""
    if '"' not in text:
        return
    padded = (
        re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text) if delimiter != " " else text
    )
    reader, line = _split(padded, delimiter, strict=True), 0
    while True:
        try:
            next(reader)
        except StopIteration:
            return
        except csv.Error as error:
            if reader.line_num > line + 1 or "expected after" not in str(error):
                raise DataError(
                    f'A quote (") opens on line {line + 1} and is not closed.'
                ) from None
        line = reader.line_num
