"""How large a file may be. Each limit is far above real use, and is checked before the work."""

from epikit.errors import DataError

MAX_FILE_BYTES = 2_000_000_000
MAX_UPLOAD_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_COLUMNS = 10_000
MAX_SHEET_CELLS = 50_000_000
# A sheet that is nearly all empty cells has a lower limit, since a tiny file can span a vast one.
MAX_SPARSE_CELLS, MOST_EMPTY_PER_CELL = 5_000_000, 50
MAX_CELLS = 500_000_000


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise DataError(
            f"{what} is over the size limit of {limit // 10**6:,} MB. "
            "Save only the rows and columns that you need."
        )


def check_shape(rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    if columns > MAX_COLUMNS:
        raise DataError(
            f"The table has {columns:,} columns; the limit is {MAX_COLUMNS:,}. "
            "Save only the columns that you need."
        )
    if rows * columns > most_cells:
        raise DataError(
            f"The table spans {rows:,} rows and {columns:,} columns; the limit is "
            f"{most_cells:,} cells. Is there a stray cell far from the data?"
        )
