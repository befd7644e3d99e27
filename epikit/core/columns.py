"""Turning the columns of a user's DataFrame into checked arrays."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array, broken_rules
from epikit.core.levels import answers, codes_of, is_code, meaning, positions, yes_or_no
from epikit.core.rounding import as_typed, tied
from epikit.errors import DataError, listing, suggestion, warn

MAX_LEVELS = 2_000

Names = str | list[str] | tuple[str, ...] | None


def as_list(names: Names) -> list[str]:
    """None, one name or several, as a list."""
    if names is None:
        return []
    return list(names) if isinstance(names, list | tuple | pd.Index) else [names]


def joint_name(names: Names) -> str:
    """One name for the column, or the columns, that identify something."""
    return names if isinstance(names, str) else ", ".join(map(str, as_list(names)))


def is_text(column: pd.Series) -> bool:
    """Whether a column holds labels rather than numbers, booleans or dates."""
    return column.dtype.kind in "OSUT"


@dataclass(frozen=True)
class Groups:
    """Rows sorted into groups: `codes[i]` is the position of row i's group in `labels`."""

    codes: Array
    labels: list[Any]

    def __len__(self) -> int:
        return len(self.labels)

    def masks(self) -> Iterable[tuple[Any, Array]]:
        """Each label with a mask of its rows."""
        return ((label, self.codes == code) for code, label in enumerate(self.labels))

    def sum(self, values: Array) -> Array:
        """The total of `values` in each group."""
        return np.bincount(self.codes, values, minlength=len(self))


@dataclass(frozen=True)
class Rows:
    """The complete rows of the columns that an analysis uses. Made by `complete_rows`."""

    frame: pd.DataFrame
    kept: Array

    @property
    def n(self) -> int:
        return len(self.frame)

    @property
    def n_dropped(self) -> int:
        return len(self.kept) - self.n

    def refuse(self, wrong: Array, problem: str, mend: str = "", *, show: Names = None) -> None:
        """Raise a DataError naming the first `wrong` rows, with their values in columns `show`."""
        if not wrong.any():
            return
        first = self.frame.iloc[np.flatnonzero(wrong)[:3]]
        shown = [name for names in as_list(show) for name in as_list(names)]
        cells = first[list(dict.fromkeys(shown))].astype(object).to_numpy()
        examples = ", ".join(
            f"{label} ({listing(values)})" if len(values) else str(label)
            for label, values in zip(first.index, cells, strict=True)
        )
        total = int(wrong.sum())
        more = f" and {total - 3:,} more" if total > 3 else ""
        raise DataError(
            f"{problem}: row{'s' if total > 1 else ''} {examples}{more}. {mend}".strip()
        )

    def numbers(self, name: str, *, missing: bool = False, **rules: Any) -> Array:
        """A numeric column. `rules` are those of `checks.numbers`; `missing` lets NaN through."""
        column = self.frame[name]
        if column.dtype.kind == "m":
            raise DataError(
                f"Column {name!r} holds durations, not numbers. Choose a unit, as in "
                f"data[{name!r}] / pd.Timedelta(days=1)."
            )
        if column.dtype.kind == "M":
            raise DataError(
                f"Column {name!r} holds dates, not numbers. "
                "ek.follow_up_times turns dates into ages and follow-up times."
            )
        if is_text(column):
            parsed = pd.to_numeric(column.astype(object), errors="coerce")
            self.refuse(
                (parsed.isna() & column.notna()).to_numpy(),
                f"Column {name!r} must hold numbers, but has text",
                "Replace it with a number, or leave the cell empty.",
                show=name,
            )
            column = parsed
        single = column.dtype.kind == "f" and column.dtype.itemsize == 4
        values = column.to_numpy(np.float32 if single else float, na_value=np.nan, copy=True)
        if column.dtype.kind == "f":
            values = as_typed(values)
        for wrong, rule in broken_rules(values, **rules):
            self.refuse(
                wrong & ~np.isnan(values) if missing else wrong,
                f"Each value in column {name!r} must be {rule}",
                "Correct or remove those rows.",
                show=name,
            )
        return values

    def tied(self, name: str, **rules: Any) -> Array:
        """As `numbers`, for values that will be ranked or compared with each other."""
        return tied(self.numbers(name, **rules))

    def binary(self, name: str, value: object = None, *, option: str = "event_value") -> Array:
        """A yes/no column as booleans; `value`, given as argument `option`, says what is yes."""
        codes, levels = self.levels(name)
        if value is not None:
            self.check_guess(name, value, levels, option)
            return self.named(name, value, levels, option)[codes]
        said, stored = answers(levels), codes_of(levels)
        by_code = answers(stored) if stored and set(stored) <= {0, 1} else None
        if said and by_code and said != by_code:
            warn(
                f"In column {name!r} the file's code 1 is labelled no, and 0 yes. The labels were "
                f"followed; to follow the codes, pass {option or 'event_value'}=1."
            )
        said = said or by_code
        if said is None:
            unclear = np.array([yes_or_no(level) is None for level in levels])
            self.refuse(
                unclear[codes] if unclear.any() else np.ones(self.n, dtype=bool),
                f"Column {name!r} must be 0/1, True/False or yes/no, but is not",
                f"Say which value means yes with {option}=." if option else "Recode it as 0/1.",
                show=name,
            )
        return np.array(said, dtype=bool)[codes]

    def check_guess(
        self, name: str, value: object, levels: list[Any], option: str, *, refuse: bool = True
    ) -> None:
        """Object to 1 or 0 as the name of a word: in the file it came from, 1 may have been No."""
        words = [level for level in levels if isinstance(level, str) and not is_code(level)]
        if not is_code(value) or len(words) < len(levels) or codes_of(levels):
            return
        for guess in np.array(levels)[meaning(value, levels)][:1]:
            problem = f"Column {name!r} holds words, whose codes are not known"
            mend = f"Name the word itself, as in {option}={str(guess)!r}."
            if refuse and self.frame[name].dtype == "category":
                raise DataError(f"{problem}, so {option}={value!r} could be either. {mend}")
            warn(f"{problem}; {option}={value!r} is taken as {str(guess)!r}. {mend}")

    def is_worded(self, name: str) -> bool:
        """Whether a column holds yes and no as text."""
        column = self.frame[name]
        return is_text(column) and answers(column.dropna().unique()) is not None

    def is_labelled(self, name: str) -> bool:
        """Whether a column holds a file's labels, with their codes."""
        column = self.frame[name]
        return is_text(column) and codes_of(column.dropna().unique()) is not None

    def levels(self, name: str) -> tuple[Array, list[Any]]:
        """Each row's position among a column's distinct values (-1 if missing), and those."""
        column = self.frame[name]
        if column.dtype.kind == "f":
            column = self.tied(name, missing=True, infinite=True)
        codes, found = pd.factorize(column)
        return codes, found.tolist()

    def named(self, name: str, value: object, levels: list[Any], option: str) -> Array:
        """A mask of the `levels` of a column that an option's value names. It must name some."""
        mask = meaning(value, levels)
        if not mask.any():
            raise DataError(
                f"{option}={value!r} does not occur in column {name!r}. {suggestion(value, levels)}"
                + (f" Their codes are {listing(stored)}." if (stored := codes_of(levels)) else "")
            )
        return mask

    def among(self, names: Names, levels: Sequence[Any], what: str = "level") -> Array:
        """Each row's position among a fit's `levels` (tuples, for several columns); -1 at a gap."""
        columns = as_list(names)
        if not columns:
            return np.zeros(self.n, dtype=np.intp)
        known = self.frame[columns].notna().all(axis=1).to_numpy()
        groups = Rows(self.frame[known], known).keys(columns)
        codes = np.full(self.n, -1)
        codes[known] = positions(groups.labels, levels)[groups.codes]
        self.refuse(
            known & (codes < 0),
            f"Column {listing(columns)} has a level that the model never saw"
            if what == "level"
            else f"The model never saw this {what} of {listing(columns)}",
            f"It knows {listing(levels, most=12)}.",
            show=columns,
        )
        return codes

    def keys(self, names: Names, *, most: int | None = None) -> Groups:
        """As `groups`, but several columns are labelled by tuples of their values, not by text."""
        groups = self.groups(names, most=most)
        if len(as_list(names)) < 2:
            return groups
        first = np.unique(groups.codes, return_index=True)[1]
        parts = [self.groups(name, most=None) for name in as_list(names)]
        return Groups(groups.codes, [tuple(p.labels[p.codes[i]] for p in parts) for i in first])

    def groups(self, names: Names, *, most: int | None = MAX_LEVELS) -> Groups:
        """The groups that one or more columns define, in sorted or categorical order.

        With no column there is one group, "all". Pass `most=None` for identifiers.
        """
        parts = [self._sorted(name) for name in as_list(names)]
        if not parts:
            return Groups(np.zeros(self.n, dtype=np.intp), ["all"])
        groups = parts[0]
        for part in parts[1:]:
            codes, seen = pd.factorize(groups.codes * len(part) + part.codes, sort=True)
            pairs = zip(*np.divmod(seen, len(part)), strict=True)
            groups = Groups(codes, [f"{groups.labels[a]}, {part.labels[b]}" for a, b in pairs])
        if most is not None and len(groups) > most:
            raise DataError(
                f"{listing(as_list(names))} makes {len(groups):,} groups; the limit is {most:,}. "
                "Is it an identifier or a measurement? Group its values first."
            )
        return groups

    def _sorted(self, name: str) -> Groups:
        column = self.frame[name]
        if column.dtype.kind == "f":
            column = pd.Series(self.tied(name, missing=True, infinite=True))
        try:
            codes, found = pd.factorize(column, sort=True)
        except TypeError:
            codes, found = pd.factorize(column.astype(str), sort=True)
        labels = found.tolist()
        if is_text(column) and len(labels) <= 20 and (said := answers(labels)) is not None:
            initials = {str(label).strip().casefold()[:1] for label in labels}
            # "Yes", "YES" and "y" are one group.
            if len(initials) == len(set(said)) < len(said):
                codes, merged = pd.factorize(np.array(said)[codes], sort=True)
                labels = ["yes" if answer else "no" for answer in merged]
        return Groups(codes, labels)

    def weights(self, name: str | None) -> Array:
        """A column of weights, or ones."""
        if name is None:
            return np.ones(self.n)
        weights = self.numbers(name, at_least=0)
        if not weights.any():
            raise DataError(f"Column {name!r} is zero in every row, so nothing is left to analyse.")
        return weights

    def counts(self, name: str | None) -> Array:
        """How many people each row stands for, or ones."""
        if name is not None:
            self.numbers(name, whole=True)
        return self.weights(name)


def require_frame(data: object) -> None:
    """Refuse anything but a DataFrame."""
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            f"The data must be a pandas, Polars or Arrow table, not {type(data).__name__}."
        )


def complete_rows(data: pd.DataFrame, *used: Names, may_be_missing: Names = None) -> Rows:
    """Keep the `used` columns, and the rows that have a value in each of them."""
    require_frame(data)
    required = [name for names in used for name in as_list(names)]
    wanted = required + as_list(may_be_missing)
    for name in wanted:
        if not isinstance(name, Hashable):
            raise DataError(
                f"Name a column of the data, instead of passing a {type(name).__name__}."
            )
        if name not in data.columns:
            raise DataError(f"There is no column {name!r}. {suggestion(name, data.columns)}")
        if (data.columns == name).sum() > 1:
            raise DataError(f"Several columns are called {name!r}. Rename all but one.")
    if len(data) == 0:
        raise DataError("The data have no rows.")
    frame = data[list(dict.fromkeys(wanted))]
    kept = np.ones(len(frame), dtype=bool)
    for name in required:
        kept &= frame[name].notna().to_numpy()
        if not kept.any():
            raise DataError(f"No complete row is left once those missing {name!r} are dropped.")
    return Rows(frame if kept.all() else frame[kept], kept)


def all_rows(frame: pd.DataFrame) -> Rows:
    """Every row of a table, complete or not."""
    return Rows(frame, np.ones(len(frame), dtype=bool))
