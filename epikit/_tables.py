"""Polars and Arrow tables, which become pandas DataFrames on their way in."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def as_pandas(given: Any) -> Any:
    """A Polars or Arrow table as a DataFrame; anything else as it is."""
    if type(given).__module__.partition(".")[0] not in ("polars", "pyarrow", "narwhals"):
        return given
    import narwhals
    import pandas as pd

    if type(given).__name__ == "RecordBatch":
        import pyarrow

        given = pyarrow.Table.from_batches([given])
    table = narwhals.from_native(given, pass_through=True)
    table = table.collect() if isinstance(table, narwhals.LazyFrame) else table
    if not isinstance(table, narwhals.DataFrame):
        return given
    try:
        data = table.to_pandas()
    except ImportError:  # Polars converts through pyarrow, which it does not require
        data = pd.DataFrame(table.to_dict(as_series=False))
    for name, kind in table.schema.items():
        if kind == narwhals.Date:
            data[name] = data[name].astype("datetime64[us]")
        elif kind == narwhals.Decimal:
            data[name] = data[name].astype(float)
        elif kind == narwhals.Enum:
            data[name] = pd.Categorical(data[name], list(kind.categories), ordered=True)  # type: ignore[attr-defined]
    return data


def takes_tables(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Let a function that takes DataFrames take Polars and Arrow tables too."""

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        return function(*map(as_pandas, args), **{k: as_pandas(v) for k, v in kwargs.items()})  # type: ignore[arg-type]

    return wrapper
