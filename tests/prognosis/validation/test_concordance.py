import numpy as np
import pandas as pd
import pytest

import epikit as ek
from tests.support import assert_close, frame, reference, repeated, shuffled

R = reference("ordinal")
DATA = frame(R["data"])
CENSORED = {"time": "time", "event": "event"}


@pytest.mark.parametrize(
    ("name", "options"),
    [("c_censored", CENSORED), ("c_ordinal", {"outcome": "y"}), ("c_binary", {"outcome": "b"})],
)
def test_agrees_with_r_survival(name, options):
    found = ek.prognosis.concordance(DATA, "score", **options)
    assert_close([found.estimate, found.se], [R[name]["c"], R[name]["se"]])
    assert [found.concordant, found.discordant, found.tied] == R[name]["count"]


@pytest.mark.parametrize("n", [31, 32, 33])
def test_agrees_with_a_count_of_every_pair(n):
    rng = np.random.default_rng(n)
    score, time, event = rng.integers(0, 6, n), rng.integers(0, 6, n), rng.random(n) < 0.7
    usable = event[:, None] & ((time[:, None] < time) | ((time[:, None] == time) & ~event))
    data = pd.DataFrame({"score": score, "time": time, "event": event})
    found = ek.prognosis.concordance(data, "score", **CENSORED)
    assert_close(found.dxy, np.sign(score[:, None] - score)[usable].mean())


def test_counts_order_and_scale_change_nothing():
    data = DATA.assign(n=DATA.y)
    rows = shuffled(repeated(data, "n")).assign(score=lambda d: np.exp(d.score))
    assert_close(
        ek.prognosis.concordance(data, "score", count="n", **CENSORED).table,
        ek.prognosis.concordance(rows, "score", **CENSORED).table,
    )


def test_too_few_events_are_named():
    with pytest.raises(ek.DataError, match="no events"):
        ek.prognosis.concordance(DATA.assign(event=0), "score", **CENSORED)
    with pytest.warns(ek.EpikitWarning, match="fewer than 10 events"):
        ek.prognosis.concordance(DATA.head(8), "score", **CENSORED)
