"""Mixed and repeated-measures models, beside lme4, nlme and statsmodels."""

import numpy as np
import pandas as pd
from scipy.special import expit

import epikit as ek
from benchmarks.workload import RPeer, Workload


def visits(rows: int) -> pd.DataFrame:
    """Five visits a subject."""
    rng = np.random.default_rng(18)
    subject, t = np.divmod(np.arange(rows), 5)
    level, slope = rng.normal(size=(2, subject.max() + 1))[:, subject]
    arm, x = subject % 2, rng.normal(size=rows)
    y = level + (0.2 * arm + 0.3 * slope) * t + 0.3 * x + rng.normal(size=rows)
    ill = 1 * (rng.random(rows) < expit(-0.5 + 1.2 * level + 0.5 * arm + 0.3 * x))
    return pd.DataFrame({"id": subject, "t": t, "arm": arm, "x": x, "y": y, "ill": ill})


def with_gaps(rows: int) -> pd.DataFrame:
    return visits(rows).sample(frac=0.85, random_state=0).sort_index()


def mixed_lm(data: pd.DataFrame) -> pd.Series:
    from statsmodels.formula.api import mixedlm

    return mixedlm("y ~ t * arm + x", data, groups="id", re_formula="~t").fit().params[["t:arm"]]


def logistic(data: pd.DataFrame) -> list[float]:
    options = {"cluster": "id", "family": "binomial", "nodes": 15}
    fit = ek.longitudinal.generalised_mixed(data, "ill ~ arm + t + x", **options)
    return [*fit.coef, *fit.random_sd]


WORKLOADS = [
    Workload(
        "Logistic mixed model, 15 adaptive nodes, 5 rows a cluster",
        visits,
        10_000,
        logistic,
        {
            "lme4": RPeer(
                "lme4",
                "m <- glmer(ill ~ arm + t + x + (1 | id), d, binomial, nAGQ = 15); "
                "c(fixef(m), getME(m, 'theta'))",
            )
        },
        tolerance=1e-3,
        faster=1,
        scales=True,
    ),
    Workload(
        "Linear mixed model, random intercept and slope",
        visits,
        10_000,
        lambda d: ek.longitudinal.linear_mixed(
            d, "y ~ t * arm + x", cluster="id", random="1 + t"
        ).coef["t:arm"],
        {
            "lme4": RPeer("lme4", "fixef(lmer(y ~ t * arm + x + (1 + t | id), d))[['t:arm']]"),
            "statsmodels": mixed_lm,
        },
        tolerance=1e-4,
        scales=True,
    ),
    Workload(
        "Repeated-measures model, 5 visits, 15% missed",
        with_gaps,
        2_500,
        lambda d: ek.longitudinal.mmrm(d, "y ~ C(t) * arm", cluster="id", time="t").coef.iloc[-1],
        {
            "nlme": RPeer(
                "nlme",
                "tail(coef(gls(y ~ factor(t) * arm, d, corSymm(form = ~ I(t + 1) | id), "
                "varIdent(form = ~ 1 | t))), 1)",
            )
        },
        tolerance=1e-4,
        scales=True,
    ),
]
