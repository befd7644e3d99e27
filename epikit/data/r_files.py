"""R's own files, .rds and .RData, through the rdata package."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epikit.data.limits import check_shape
from epikit.data.report import Reading
from epikit.data.typed_files import as_durations, dates_in_range, tidied, without_missing
from epikit.errors import DataError, listing

_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


@dataclass(frozen=True)
class _Classed:
    """An R object of a class that we turn into pandas ourselves, with its attributes."""

    kind: str
    values: Any
    attributes: Any


def is_r_file(content: bytes) -> bool:
    """Whether unpacked bytes are one saved object, or a saved workspace."""
    return bool(re.match(rb"RD[XA][23]\r?\n|X\n\0\0\0[\2\3]|A\r?\n[23]\r?\n\d{6}\r?\n", content))


def read_r(content: bytes, reading: Reading) -> pd.DataFrame:
    saved = _parsed(content, reading)
    reading.facts["format"] = "R"
    objects = {str(k): v for k, v in saved.items()} if isinstance(saved, dict) else {"": saved}
    frames = [name for name, one in objects.items() if getattr(one, "kind", "") == "data.frame"]
    if not frames:
        raise DataError("This R file holds no data frame. In R, save as.data.frame(x) instead.")
    if others := [name for name in objects if name not in frames]:
        reading.facts["other objects, not read"] = listing(others)
    frame = objects[reading.choose_table(frames, frames, "data frame") if frames[0] else ""]
    columns = {}
    row_names = np.asarray(frame.attributes.get("row.names", []))
    for name, stored in frame.values.items():
        columns[str(name)] = _column(str(name), stored, reading)
    data = pd.DataFrame({name: column for name, column in columns.items() if column is not None})
    check_shape(*data.shape)
    if row_names.dtype.kind in "OU" and "row" not in data and not all(map(str.isdigit, row_names)):
        data.insert(0, "row", row_names.tolist())
    return data


def _parsed(content: bytes, reading: Reading) -> Any:
    import rdata

    def keeper(kind: str) -> Any:
        return lambda values, attributes: _Classed(kind, values, attributes)

    def bounded(expand: Any) -> Any:
        """R saves 1:n as three numbers, whatever n is."""

        def checked(state: Any) -> Any:
            check_shape(int(state.value[0]), 10)
            return expand(state)

        return checked

    kinds = ("data.frame", "factor", "ordered", "Date", "POSIXct", "difftime", "haven_labelled")
    compact = {
        name: bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of each class that it has no constructor for
            tree = rdata.parser.parse_data(content, altrep_constructor_dict=compact)
            constructors: Any = {kind: keeper(kind) for kind in kinds}
            return rdata.conversion.convert(
                tree,
                constructors,
                default_encoding=reading.encoding or tree.extra.encoding or "utf-8",
            )
    except DataError:
        raise
    except Exception as error:  # the parser has no error of its own
        raise DataError(
            f"This R file cannot be read ({type(error).__name__} {error}). It may hold a function "
            "or a model. In R, save the data frame alone: saveRDS(as.data.frame(x), 'x.rds')."
        ) from None


def _column(name: str, stored: Any, reading: Reading) -> pd.Series | None:
    kind, values, attributes = getattr(stored, "kind", ""), stored, {}
    if isinstance(stored, _Classed):
        values, attributes = stored.values, stored.attributes
    if isinstance(values, list | dict) or np.ndim(values) != 1:
        reading.doubt(f"Column {name!r} is a list or a matrix, and was left out.")
        return None
    column = _series(values).rename(name)
    labels = None
    if kind in ("factor", "ordered"):
        codes = column.fillna(0).astype(int) - 1
        levels = pd.Index(_series(attributes["levels"]).fillna("NA"))
        column = pd.Series(pd.Categorical.from_codes(codes, levels, kind == "ordered"), name=name)
    elif kind == "difftime":
        seconds = column.to_numpy(float) * _SECONDS[attributes["units"][0]]
        column = pd.Series(as_durations(seconds), name=name)
    elif kind in ("Date", "POSIXct"):
        column = without_missing(column, reading, {})
        seconds = column.to_numpy(float) * (_SECONDS["days"] if kind == "Date" else 1)
        column = dates_in_range(column, seconds, reading)
    elif kind == "haven_labelled" and hasattr(attributes.get("labels"), "coords"):
        named = attributes["labels"]
        labels = dict(zip(named.values.tolist(), named[named.dims[0]].values.tolist(), strict=True))
        column = column.mask(column.isin(np.asarray(attributes.get("na_values", []))))
    return tidied(column, reading, labels, whole_numbers=True)


def _series(values: Any) -> pd.Series:
    """An R vector, whose NA rdata gives as a mask, or as None among text."""
    if np.ma.is_masked(values):
        plain = pd.Series(values.data, dtype="boolean" if values.dtype == bool else float)
        return plain.mask(np.ma.getmaskarray(values))
    array = np.asarray(values)
    if array.dtype.kind in "OU":
        return pd.Series([np.nan if cell is None else str(cell) for cell in array])
    # R's NA is a signalling NaN, which would make numpy warn at every step.
    if array.dtype.kind == "f":
        return pd.Series(np.where(np.isnan(array), np.nan, array))
    return pd.Series(array.astype(np.int64) if array.dtype.kind == "i" else array)
