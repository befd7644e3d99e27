"""The figure of a 2x2 table."""

from functools import partial

import pandas as pd

import epikit as ek
from tests.charts.drawn import check

CELLS = pd.DataFrame({"ate": [1, 1, 0, 0], "ill": [1, 0, 1, 0], "n": [30, 70, 10, 90]})


@check(partial(ek.rates.two_by_two, CELLS, outcome="ill", exposure="ate", count="n"))
def two_ratios(result, panel):
    rows = result.table.loc[["risk ratio", "odds ratio"]]
    panel.has_forest(rows, rows.index, reference=1, log=True)
