"""Chapter 18: the epilepsy GEE from its data, and the arithmetic of the printed mixed model."""

from typing import Any

import numpy as np

from epikit import longitudinal, regression
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, family, printed_inputs

MODEL = "seizures ~ post * treatment"
RATE: dict[str, Any] = {"family": "poisson", "person_time": "weeks"}
QUANTILES = {"min": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1}


def compute() -> Values:
    yield from _epilepsy()
    yield from _lung_function()


def _name(term: str) -> str:
    return term.lower().replace(":", "-")


def _epilepsy() -> Values:
    trial = load("progabide_seizure_counts")
    trial = trial.assign(post=1 * (trial["period"] > 0), treatment=1 * (trial["arm"] != "placebo"))
    start = regression.glm(trial, MODEL, **RATE)
    yield from ((f"glm.{_name(term)}", value) for term, value in start.coef.items())
    options = {"cluster": "patient", "corr": "exchangeable", "moments": "corrected", **RATE}
    variances: dict[str, Any] = {"naive": "model", "robust": "robust"}
    for kind, variance in variances.items():
        fit = longitudinal.gee(trial, MODEL, **options, variance=variance)
        for term, row in fit.table.iterrows():
            yield f"gee.{_name(term)}.{kind}-se", row["se"]
            yield f"gee.{_name(term)}.{kind}-z", row["estimate"] / row["se"]
    yield from ((f"gee.{_name(term)}.estimate", value) for term, value in fit.coef.items())
    yield from {"gee.scale": fit.scale, "gee.alpha": fit.alpha}.items()
    # The printed residuals, rebuilt: they take a weekly rate from a count over several weeks.
    printed = trial["seizures"] - fit.predict(trial)["estimate"]
    yield from ((f"gee.resid.{name}", printed.quantile(at)) for name, at in QUANTILES.items())


def _lung_function() -> Values:
    given = printed_inputs("18-longitudinal")
    estimate, se = family(given, "estimate"), family(given, "se")
    z = estimate / se
    yield from ((f"lme.{term}.z", value) for term, value in z.items())
    yield "lme.aic", -2 * given["loglik"] + 2 * given["parameters"]
    yield "lme.bic", -2 * given["loglik"] + given["parameters"] * np.log(given["rows"])
    yield from {"text.b0": estimate["intercept"], "text.b0.se": se["intercept"]}.items()
    yield from {"text.b2.z": z["group"], "text.b3.z": z["time-group"]}.items()
    yield "text.sd.slope", given["slope_sd"]
    yield "text.twostage.se", 2 * se["time-group"]
    yield "text.complete.pct", 100 * given["complete"] / given["patients"]
