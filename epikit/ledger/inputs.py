"""What a chapter's ledger module is made of."""

from collections.abc import Iterator

import pandas as pd

from epikit._bundled import DATASETS

Values = Iterator[tuple[str, float]]


def printed_inputs(chapter: str) -> pd.Series:
    """The printed constants from which a chapter's `summary` rows are computed, by name."""
    table = pd.read_csv(DATASETS / "published" / "inputs" / f"{chapter}.csv")
    return table.set_index("name")["value"]


def family(inputs: pd.Series, prefix: str) -> pd.Series:
    """The inputs named ``prefix.something``, indexed by the something."""
    chosen = inputs[inputs.index.str.startswith(f"{prefix}.")]
    return chosen.rename(lambda name: name.removeprefix(f"{prefix}."))
