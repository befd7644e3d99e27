"""The bundled datasets and their catalogue."""

import functools
import tomllib
from dataclasses import dataclass

import pandas as pd

from epikit._bundled import DATASETS
from epikit.core.display import summary_html
from epikit.errors import DataError, suggestion

__all__ = ["about", "catalogue", "load"]

KINDS = {
    "original": "the source's own data or printed figures",
    "repaired": "the source's data, with some values inferred from its results",
    "stand-in": "real data from another study, standing in for the source's",
    "synthetic": "synthetic, rebuilt to match published tables; not real records",
    "simulated": "simulated or hypothetical; not real records",
}


@dataclass(frozen=True, repr=False)
class Entry:
    """What a dataset is, where it came from, and what its columns mean."""

    name: str
    chapter: str
    title: str
    kind: str
    origin: str
    citation: str
    licence: str
    columns: dict[str, str]

    def _notes(self) -> list[str]:
        kind = f"Kind: {KINDS[self.kind]}."
        return [kind, self.origin, f"Cite: {self.citation}", f"Licence: {self.licence}"]

    def __repr__(self) -> str:
        columns = [f"  {name}: {meaning}" for name, meaning in self.columns.items()]
        return "\n".join([f"{self.name}: {self.title}", *columns, *self._notes()])

    def _repr_html_(self) -> str:
        table = pd.DataFrame(self.columns.items(), columns=["column", "meaning"])
        return summary_html(f"{self.name}: {self.title}", table, self._notes())


@functools.cache
def _entries() -> dict[str, Entry]:
    return {
        name: Entry(name, path.stem, **fields)
        for path in sorted((DATASETS / "catalogue").glob("*.toml"))
        for name, fields in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }


def about(name: str) -> Entry:
    """A dataset's origin, citation, licence and columns.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.datasets.about("pie_fitted_cohort").kind
    'synthetic'
    """
    key = str(name).removesuffix(".csv")
    if key not in _entries():
        raise DataError(f"There is no dataset {name!r}. {suggestion(name, _entries())}")
    return _entries()[key]


def load(name: str) -> pd.DataFrame:
    """A fresh copy of a bundled dataset.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.datasets.load("nurses_oc_breast_cancer").shape
    (3, 3)
    """
    path = DATASETS / f"{about(name).name}.csv"
    return pd.read_csv(path, keep_default_na=False, na_values=["", "NA"])


def catalogue() -> pd.DataFrame:
    """Every bundled dataset, a row each.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.datasets.catalogue().loc["paquid_dementia", "kind"]
    'stand-in'
    """
    return (
        pd.DataFrame([vars(entry) for entry in _entries().values()])
        .set_index("name", drop=False)
        .rename_axis(None)
    )
