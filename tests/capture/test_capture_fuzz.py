"""Whatever is typed as a label or a history, the answer is a result or a DataError."""

from contextlib import suppress

import numpy as np
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import epikit as ek
from epikit.capture import labels
from epikit.errors import collect_warnings

WORDS = [
    *labels.NAMED,
    "H1",
    "h2",
    "H0",
    "H9",
    "12",
    "23",
    "134",
    "1",
    "11",
    "0",
    "²",
    "١",
    " ",
    "",
]
PARTS = st.tuples(st.sampled_from(WORDS), st.sampled_from(["/", " + ", "=", ""])).map("".join)
JOINED = st.lists(PARTS, max_size=3).map("".join)
LABELS = (
    st.tuples(JOINED, st.sampled_from(WORDS)).map("".join)
    | st.text("12345/=+hH ", max_size=10)
    | st.text(max_size=12)
    | st.sampled_from([None, 12, b"12", ("12",)])
)
KEYS = st.text("01", max_size=4) | st.text(max_size=3) | st.integers() | st.none()
COUNTS = st.integers() | st.floats() | st.text(max_size=3) | st.none() | st.just(10**400)
HISTORIES = st.dictionaries(KEYS, COUNTS, max_size=5) | st.dictionaries(
    st.text("01", min_size=3, max_size=3), st.integers(0, 50) | COUNTS, min_size=2
)


@seed(3)
@settings(max_examples=250)
@given(LABELS, st.integers(2, 5))
def test_any_label(label, n_lists):
    counts = {f"{code:0{n_lists}b}": 5 + code * 7 % 11 for code in range(1, 2**n_lists)}
    with suppress(ek.DataError):
        fit = ek.capture.loglinear(counts, label)
        assert fit.n < fit.lower < fit.estimate < fit.upper < np.inf


@seed(3)
@settings(max_examples=400)
@given(HISTORIES)
def test_any_histories(counts):
    with suppress(ek.DataError):
        found = ek.capture.histories(counts)
        total = sum(float(value) for key, value in counts.items() if "1" in key)
        assert np.isclose(found.table["count"].sum(), total) and found.reading()


@seed(3)
@settings(max_examples=20)
@given(st.lists(st.sampled_from([0, 0, 1, 2, 30, 100_000]), min_size=7, max_size=7))
def test_sparse_tables_never_give_a_silent_wrong_size(cells):
    counts = {f"{code:03b}": count for code, count in enumerate(cells, start=1)}
    for name in ("pairs", "compare_models", "sample_coverage", "jackknife", "lee_chao"):
        with suppress(ek.DataError), collect_warnings() as said:
            fit = getattr(ek.capture, name)(counts)
            sizes = np.atleast_1d(fit.estimate)
            assert np.isfinite(sizes).all() and fit.reading()
            particular = [message for message in said if "methods' bias" not in message]
            assert particular or (sizes >= sum(cells) - 1e-6).all()
