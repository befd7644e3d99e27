"""Chapter 11: the printed tables, and the corrections of the two printed maxima."""

import numpy as np
import pandas as pd
from scipy import special

from epikit import prognosis
from epikit.data.datasets import load
from epikit.errors import collect_warnings
from epikit.ledger.inputs import Values, family, printed_inputs

NAMES = {
    "uncorrected": "min",
    "miller-siegmund": "ms",
    "altman": "alt10",
    "bonferroni": "bon",
    "modified-bonferroni": "modbon",
}


def compute() -> Values:
    given = printed_inputs("11-cutpoints")
    yield from _lymphoma(family(given, "lymphoma"))
    yield from _seminoma(family(given, "seminoma"))


def _lymphoma(given: pd.Series) -> Values:
    for row in load("lymphoma_cut_tables").itertuples():
        counts = [row.y0_at_or_below, row.y0_above, row.y1_at_or_below, row.y1_above]
        cells = pd.DataFrame({"y": [0, 0, 1, 1], "low": [1, 0, 1, 0], "n": counts})
        # The paper's ratio compares the share of low doses between outcomes, so the roles swap.
        with collect_warnings():
            found = prognosis.find_cutpoint(
                cells, "y", outcome="low", count="n", correction=True, add=0.5, replicates=0
            )
        name = f"s3.cut{row.cutpoint:g}".replace(".cut1.", ".cut1-")
        yield from ((f"{name}.chisq", found.statistic), (f"{name}.p", found.scan["p"].iloc[0]))
        yield f"{name}.rr", 1 / found.effect["estimate"]
    p, n = special.chdtrc(1, given["chisq"]), given["patients"]
    trimmed = np.floor(given["trim"] * n)
    ranks = np.arange(trimmed + 1, n - trimmed + 1)
    corrected = prognosis.correct_minimum_p(p, trim=trimmed / n, shares=ranks / n).table["p"]
    corrected["altman"] = prognosis.correct_minimum_p(p, trim=given["trim"]).table["p"]["altman"]
    yield from ((f"s3.p-{NAMES[name]}", value) for name, value in corrected.items())


def _seminoma(given: pd.Series) -> Values:
    men = load("seminoma_ct_frequency").set_index("ct_diameter_cm")["patients"]
    shares = men.cumsum() / men.sum()
    yield from ((f"t1.ct{10 * cm:.0f}mm.cum", 100 * share) for cm, share in shares.items())
    yield "s4.median", np.median(men.index.repeat(men))
    yield "s4.nonfail-above-5-5", 100 * men[men.index > 5.5].sum() / (men.sum() - given["failures"])
    yield "s4.eps-low", 100 * shares[shares.index < 2].max()
    yield from (("s4.eps-high", 100 * shares[4.0]), ("s4.eps-high-before", 100 * shares[4.5]))
    corrected = prognosis.correct_minimum_p(
        special.chdtrc(1, given["chisq"]),
        trim=(given["eps_low"], 1 - given["eps_high"]),
        shares=shares.loc[2.0:4.0],
    )
    yield from ((f"s4.p-{NAMES[name]}", value) for name, value in corrected.table["p"].items())
