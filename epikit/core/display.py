"""The one result display: the same summary as text and as HTML."""

from collections.abc import Sequence
from html import escape
from numbers import Real

import numpy as np
import pandas as pd

from epikit.core.checks import Array

MAX_ROWS = 40


def steady(value: float) -> float:
    """`value` without the error in its last bits, so that an exact half rounds alike everywhere.

    Twelve figures are kept, and all of a whole number's.
    """
    return float(value) if abs(value) >= 1e11 else float(f"{value:.12g}")


def format_number(value: object, digits: int = 4) -> str:
    """A number to `digits` significant figures, never hiding whole units; anything else as is."""
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
        return str(value)
    number = steady(float(value))
    if np.isnan(number):
        return ""
    if abs(number) >= 1e12 or 0 < abs(number) < 1e-4:
        return f"{number:.{digits - 2}e}"
    if number.is_integer() or abs(number) >= 10 ** (digits - 1):
        return f"{number + 0:,.0f}" if abs(number) >= 10_000 else f"{number + 0:.0f}"
    return f"{number:.{digits}g}"


def format_p(p: float) -> str:
    """A p-value to two significant figures, or three near a conventional threshold."""
    if np.isnan(p):
        return ""
    p = steady(p)
    if p < 1e-4:
        return "<0.0001"
    return f"{p:.3g}" if f"{p:.2g}" in ("0.05", "0.01") else f"{p:.2g}"


def format_alike(values: Sequence[float] | Array, digits: int = 4) -> list[str]:
    """Numbers that are read together, with one number of decimals unless their sizes forbid it."""
    numbers = np.array([steady(value) for value in np.array(values, dtype=float)])
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if not sizes.size or sizes.max() >= 1e12 or sizes.min() < 1e-4:
        return [format_number(number, digits) for number in numbers]
    largest, smallest = (int(np.floor(np.log10(size))) for size in (sizes.max(), sizes.min()))
    decimals = max(digits - 1 - largest, digits - 2 - smallest, 0)
    if largest + decimals > digits + 2:
        return [format_number(number, digits) for number in numbers]
    while decimals and np.allclose(sizes.round(decimals - 1), sizes, rtol=1e-10, atol=0):
        decimals -= 1
    spec = f"z{',' if largest >= 4 else ''}.{decimals}f"
    return ["" if np.isnan(number) else format(number, spec) for number in numbers]


def format_interval(estimate: float, lower: float, upper: float, spec: str = "") -> str:
    """``1.42 (1.15 to 1.76)``, with a format such as ``".1%"`` or to three significant figures."""
    values = [estimate, lower, upper]
    shown = [format(steady(value), spec) for value in values] if spec else format_alike(values, 3)
    return shown[0] if np.isnan(lower) else "{} ({} to {})".format(*shown)


def table_cells(table: pd.DataFrame, most: int = MAX_ROWS) -> list[list[str]]:
    """The header and rows as text, with the middle of a long table left out."""
    half = MAX_ROWS // 4
    long = len(table) > most
    shown = pd.concat([table.head(half), table.tail(half)]) if long else table
    header = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in table.columns]
    columns = [_column_cells(name, column) for name, column in shown.items()]
    if any(table.index.names) or table.index.dtype.kind != "i":
        header = [str(name or "") for name in table.index.names] + header
        levels = map(shown.index.get_level_values, range(table.index.nlevels))
        columns[:0] = [list(map(format_number, level)) for level in levels]
    rows = [list(row) for row in zip(*columns, strict=True)]
    if long:
        rows.insert(half, ["…"] * len(header))
    return [header, *rows]


def _column_cells(name: object, column: pd.Series) -> list[str]:
    if column.dtype.kind == "M":
        return column.astype(str).where(column.notna(), "").tolist()
    if column.dtype.kind not in "iuf":
        return [format_number(value) for value in column]
    numbers = column.to_numpy(dtype=float, na_value=np.nan)
    return list(map(format_p, numbers)) if name == "p" else format_alike(numbers)


def table_text(table: pd.DataFrame, most: int = MAX_ROWS) -> str:
    """A table in aligned columns."""
    cells = table_cells(table, most)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if i else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def table_html(table: pd.DataFrame) -> str:
    """A table in HTML. Every cell is escaped, so a user's text stays text."""
    header, *rows = table_cells(table)
    head = "".join(f"<th>{escape(cell)}</th>" for cell in header)
    body = "".join("<tr>" + "".join(f"<td>{escape(c)}</td>" for c in row) + "</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def summary_text(title: str, table: pd.DataFrame, notes: Sequence[str]) -> str:
    """A title, a table and the lines beneath it."""
    return "\n".join([title, table_text(table), *notes])


def summary_html(title: str, table: pd.DataFrame, notes: Sequence[str]) -> str:
    """As `summary_text`. The classes keep MathJax from reading a user's $ signs as formulas."""
    return (
        '<div class="epikit-result mathjax_ignore tex2jax_ignore">'
        f"<p><strong>{escape(title)}</strong></p>{table_html(table)}"
        f"<p><small>{'<br>'.join(map(escape, notes))}</small></p></div>"
    )
