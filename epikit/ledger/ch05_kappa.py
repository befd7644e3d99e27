"""Chapter 05: the grief ratings, the two rating models, and the tutorial's counter-examples."""

from typing import Any

import numpy as np
import pandas as pd

from epikit import agreement
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, family, printed_inputs

GRIEF: dict[str, Any] = {"events": "n_positive", "trials": "n_raters", "count": "items"}
MODELS = {"a": "sensitivity_specificity", "b": "know_guess"}
# Shares are turned into counts of so many subjects, which leaves kappa as it is.
SUBJECTS = 1000


def compute() -> Values:
    given = printed_inputs("05-kappa")
    yield from _grief()
    yield from _one_split()
    yield from _counter_examples(given)
    for name, prevalence in family(given, "prevalence").items():
        yield f"s2.3.min-n.{name}", given["rule.subjects"] / prevalence
    for letter in MODELS:
        yield from _model(letter, given["target_kappa"])


def _grief() -> Values:
    grief = load("grief_ratings")
    fit: Any = agreement.intraclass_kappa(grief, **GRIEF)
    yield "t1.p", fit.categories.loc["yes", "share"]
    yield from dict.fromkeys(["t1.k", "s2.3.k"], fit.estimate).items()
    yield "t1.k-jackknife", fit.table.loc["kappa", "corrected"]
    for s in grief["n_positive"]:
        fewer = grief.assign(items=grief["items"] - (grief["n_positive"] == s))
        yield f"t1.k-omit.s{s}", agreement.intraclass_kappa(fewer, **GRIEF).estimate


def _one_split() -> Values:
    """The authors' random split: one item with two positives had both on the same side."""
    grief = load("grief_ratings")
    positives = grief["n_positive"].repeat(grief["items"]).to_numpy()
    first = (positives + 1) // 2
    first[np.argmax(positives == 2)] = 2
    votes = pd.DataFrame({"first": first, "second": positives - first})
    for needed in (1, 2):
        fit = agreement.intraclass_kappa(votes >= needed, ["first", "second"])
        yield f"s4.consensus.c{needed}-of-2", fit.estimate


def _counter_examples(given: pd.Series) -> Values:
    sure = given["sure_share"]
    shares = np.r_[sure, np.full(4, (1 - sure) / 4)]
    pairs = pd.DataFrame({"one": [1, 2, 2, 3, 3], "other": [1, 2, 3, 2, 3]})
    pairs["count"] = (SUBJECTS * shares).round()
    fit = agreement.intraclass_kappa(pairs, ["one", "other"], count="count")
    for name, value in fit.table["estimate"].items():
        yield f"s2.2.{name if name == 'overall' else f'category{name}'}", value
    for case in ("case1", "case2", "case3"):
        swapped = np.diag((SUBJECTS * family(given, case)).round())[:, [0, 2, 1]]
        yield f"t4.{case}", agreement.cohen_kappa(swapped).estimate


def _model(letter: str, target: float) -> Values:
    kinds = load("rating_models").set_index("model").loc[MODELS[letter]]
    model = agreement.rating_model(kinds["p_positive"], kinds["share"])
    yield f"t2.{letter}.p", model.positive
    yield f"t2.{letter}.kappa", model.kappa
    yield f"s4.{letter}.high-risk", 100 * model.high_risk
    for raters in (2, 4, 6):
        for s, share in model.distribution(raters).items():
            yield f"t2.{letter}.m{raters}.s{s}", 100 * share
    panels = {size: model.consensus(size) for size in range(1, 11)}
    yield f"s4.{letter}.min-m", min(size for size, fit in panels.items() if fit.estimate >= target)
    for size, fit in panels.items():
        yield f"t5.{letter}.m{size}.c", fit.headline
        # For model B the table keeps to "any one positive", even where unanimity is more reliable.
        row = fit.table.loc[1 if letter == "b" else fit.headline]
        yield f"t5.{letter}.m{size}.q", row["positive"]
        yield f"t5.{letter}.m{size}.kappa", row["estimate"]
