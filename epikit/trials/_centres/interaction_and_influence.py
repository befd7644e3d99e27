"""Whether and why the effect differs between centres, and how much one patient can change it."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from epikit import charts
from epikit.core.checks import Array
from epikit.core.columns import Names
from epikit.core.estimator import estimator
from epikit.core.formula import design
from epikit.core.model import Model, coefficients
from epikit.core.optimise import newton, whitening
from epikit.core.options import CentreMeasure, Pooling
from epikit.core.pooling import inverse_variance
from epikit.core.result import HypothesisTest, Result, hypothesis_test, result_class
from epikit.errors import ConvergenceError, DataError, collect_warnings, warn
from epikit.rates.conditional import Conditional
from epikit.rates.fixed_strata import FixedCentres
from epikit.trials._centres.centre_table import (
    LINK_OF,
    Centres,
    mantel_haenszel,
    quantity_of,
    read_centres,
)
from epikit.trials._centres.pool_centres import METHODS, pool
from epikit.trials._centres.pooling_methods import usable_effects
from epikit.trials._centres.random_effects import random_centres

TESTS = {
    "deviance": "Deviance",
    "pearson": "Pearson",
    "breslow-day": "Breslow-Day",
    "tarone": "Breslow-Day-Tarone",
    "zelen": "Zelen's exact",
    "cochran": "Cochran's Q",
    "random": "Likelihood-ratio (p halved)",
}
CHANGES = {"delete": (-1, 0), "add": (1, 0), "flip": (-1, 1)}
MOST_CENTRES = 200


@estimator
def centre_interaction(
    data: pd.DataFrame,
    *,
    events: str,
    treatment: str,
    strata: Names,
    trials: str | None = None,
    treatment_value: object = None,
    event_value: object = None,
    count: str | None = None,
    measure: CentreMeasure = "odds-ratio",
    method: Literal[
        "deviance", "pearson", "breslow-day", "tarone", "zelen", "cochran", "random"
    ] = "deviance",
    add: float = 0,
) -> HypothesisTest:
    """Test that the treatment effect is the same in every centre.

    Centres that cannot estimate the measure, such as those with one arm, are left out of the
    degrees of freedom.

    Parameters
    ----------
    data, events, treatment, strata, trials, treatment_value, event_value, count, measure, add
        As in `pool_centres`.
    method : {"deviance", "pearson", "breslow-day", "tarone", "zelen", "cochran", "random"}
        "deviance" and "pearson" compare a model with one common effect against a separate effect in
        each centre. "breslow-day", "tarone" and "zelen" are for odds ratios, and Zelen's test is
        exact. "cochran" is Cochran's Q, from the centres' own estimates. "random" tests whether the
        SD of the effects is 0 in the random-interaction model of `pool_centres`.

    Returns
    -------
    HypothesisTest
        `.statistic`, `.df` and `.p`; a small p suggests that the effects differ. `.df` is NaN for
        "random" and for "zelen", whose statistic is the probability of the observed tables.

    See Also
    --------
    pool_centres : with ``method="random-interaction"``, to estimate how much they differ.
    centre_regression : to explain the differences by the centres' covariates.

    Notes
    -----
    Chapter 20-multicentre teaches it.

    References
    ----------
    Tarone RE. On heterogeneity tests based on efficient scores. Biometrika 1985;72:91-95.
    Zelen M. The analysis of several 2x2 contingency tables. Biometrika 1971.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.centre_interaction(
    ...     ek.datasets.load("cream_trial_centres"), events="successes", trials="total",
    ...     treatment="arm", treatment_value="drug", strata="centre", method="breslow-day",
    ... ).reading()
    'Breslow-Day test of one odds ratio: 7.996 on 7 df, p = 0.33.'
    """
    title = f"test of one {quantity_of(measure)['quantity'].lower()}"
    title = f"{TESTS[method]} {title}"
    if method in ("breslow-day", "tarone", "zelen") and measure != "odds-ratio":
        raise DataError(f"method={method!r} is for measure='odds-ratio'.")
    centres, _ = read_centres(
        data, events, trials, treatment, strata, treatment_value, event_value, count, add
    )
    counted = centres.counted
    if method == "random":
        varying = pool(centres, measure, "random-interaction")
        statistic = 0.0
        if varying.spread["effect"][0] > 0 and varying.held_spread:
            statistic = max(2 * (varying.loglik - varying.held_spread(0)), 0)
        p = special.chdtrc(1, statistic) / 2 if statistic else 1
        return hypothesis_test(title, statistic, p=p, **counted)
    centres = centres.informative(measure)
    if len(centres) < 2:
        raise DataError("Fewer than two centres say anything about the effect.")
    if method == "zelen":
        chance, p, tables = Conditional(centres.cells).zelen()
        return hypothesis_test(title, chance, p=p, tables=tables, **counted)
    if method == "cochran":
        values, variances, _ = usable_effects(centres, measure)
        q = inverse_variance(values, variances).q
        return hypothesis_test(title, q, df=len(values) - 1, **counted)

    model = FixedCentres(centres, LINK_OF[measure])
    by_likelihood = method in ("deviance", "pearson")
    effect = model.common_effect() if by_likelihood else mantel_haenszel(centres, measure)[0]
    if np.isinf(effect):
        raise DataError("Every centre's ratio is 0, or every one is infinite: none can differ.")
    deviance, statistic, fitted = model.lack_of_fit(effect)
    if method == "tarone":
        excess = (centres.cells[0] - fitted[0, :, 0]).sum()
        statistic -= excess**2 / (1 / (1 / fitted).sum(axis=(0, 2))).sum()
    if model.pinned(model.predictors(effect)).any():
        warn("A fitted risk is on the boundary, 0 or 1, so the p-value is only a rough guide.")
    if (fitted < 5).mean() > 0.5:
        warn("Most fitted counts are below 5, so the p-value is unreliable. Try method='zelen'.")
    statistic = deviance if method == "deviance" else statistic
    return hypothesis_test(title, statistic, df=len(centres) - 1, **counted)


@result_class
class CentreRegression(Model):
    """The treatment effect as a linear function of the centres' covariates.

    The intercept is the effect where the covariates are 0. `deviance`, on `df_residual` degrees of
    freedom, measures the differences in effect that the covariates leave unexplained.
    """

    deviance: float
    df_residual: int

    def _notes(self) -> list[str]:
        return [*super()._notes(), f"Deviance {self.deviance:.3f} on {self.df_residual} df"]


@estimator
def centre_regression(
    data: pd.DataFrame,
    formula: str,
    *,
    events: str,
    treatment: str,
    strata: Names,
    trials: str | None = None,
    treatment_value: object = None,
    event_value: object = None,
    count: str | None = None,
    measure: CentreMeasure = "odds-ratio",
    level: float = 0.95,
) -> CentreRegression:
    """Model the treatment effect as a linear function of the centres' covariates.

    The model is link(p) = a centre's own intercept + treated x z'b, where z holds the centre's
    covariates. The link is the logit, log or identity, according to `measure`.

    Parameters
    ----------
    formula : str
        Terms that are constant within a centre, such as ``"latitude"``. ``"0 + C(centre)"`` gives
        each centre its own effect.
    data, events, treatment, strata, trials, treatment_value, event_value, count, measure, level
        As in `centre_table`.

    Returns
    -------
    CentreRegression
        `.table` has a row per coefficient, on the scale of the log ratio or the risk difference.
        "Intercept" is the effect where the covariates are 0. `.deviance`, on `.df_residual` degrees
        of freedom, measures the differences that remain.

    See Also
    --------
    centre_interaction : first, to test whether the effects differ at all.
    pool_centres : for an average effect.

    Notes
    -----
    Chapter 20-multicentre teaches the background.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.centre_regression(
    ...     ek.datasets.load("cream_trial_centres"), "centre", events="successes", trials="total",
    ...     treatment="arm", treatment_value="drug", strata="centre",
    ... ).df_residual
    6
    """
    named = quantity_of(measure)
    coding = design(data, formula, events, trials, treatment, strata, count, outcome=False).coding
    everyone, rows = read_centres(
        data,
        events,
        trials,
        treatment,
        strata,
        treatment_value,
        event_value,
        count,
        0,
        coding.columns,
    )
    groups = rows.groups(strata, most=None)
    x = coding.matrix(rows.frame) if coding.columns else np.ones((rows.n, 1))
    z = x[np.unique(groups.codes, return_index=True)[1]]
    rows.refuse((x != z[groups.codes]).any(axis=1), "A term changes within a centre")
    centres = everyone.informative(measure)
    z = z[pd.Index(groups.labels).get_indexer(centres.labels)]
    model, rotation = FixedCentres(centres, LINK_OF[measure]), whitening(z, coding.names)
    white = z @ rotation
    start = np.nan_to_num(model.common_effect(), posinf=0, neginf=0) * 0.99 * white.mean(axis=0)
    best = newton(lambda at: model.derivatives(white, at), start).mapped(rotation)
    if model.pinned(model.predictors(z @ best.x)).any():
        warn("A fitted risk is on the boundary, 0 or 1, so the standard errors are not valid.")
    return CentreRegression(
        **coefficients(best, coding.names, level),
        method=f"{named['quantity']} by centre covariates, fixed centres",
        loglik=best.loglik + centres.constant(),
        coding=coding,
        ratio_name="ratio" if named["ratio"] else None,
        deviance=model.lack_of_fit(z @ best.x)[0],
        df_residual=len(centres) - len(coding.names),
        **centres.counted,
        unit="patients",
    )


@result_class
class CentreInfluence(Result):
    """`table` has a row per cell changed: the pooled `estimate`, its `se`, and their ratio `z`.

    The estimate is a log ratio or a difference. `unchanged` has the same three for the real data.
    """

    unchanged: pd.Series

    def reading(self) -> str:
        z = self.table["z"]
        return (
            f"Estimate / SE is {self.unchanged['z']:.2f}; changing one patient moves it between "
            f"{z.min():.2f} and {z.max():.2f}."
        )

    def figure(self, domain: tuple[float, float] | None = None) -> charts.Figure:
        table = self.table.assign(
            cell=self.table["arm"] + " " + self.table["outcome"],
            centre=self.table["centre"].map(str),
        )
        cells = [f"{arm} {end}" for arm in ("treated", "control") for end in ("success", "failure")]
        dots = charts.points(
            table,
            charts.Axis("z", "Estimate / SE after the change", domain),
            charts.Axis("centre", "Centre"),
            series=charts.Axis("cell", domain=cells),
        )
        return dots + charts.rule(x=np.copysign(1.96, self.unchanged["z"]), label="p = 0.05")


@estimator
def centre_influence(
    data: pd.DataFrame,
    *,
    events: str,
    treatment: str,
    strata: Names,
    trials: str | None = None,
    treatment_value: object = None,
    event_value: object = None,
    count: str | None = None,
    measure: CentreMeasure = "odds-ratio",
    method: Pooling = "mantel-haenszel",
    change: Literal["delete", "add", "flip"] = "flip",
    add: float = 0,
) -> CentreInfluence:
    """Pool the centres again after changing one patient, in each cell in turn.

    Parameters
    ----------
    data, events, treatment, strata, trials, treatment_value, event_value, count
        As in `centre_table`.
    measure, method, add
        As in `pool_centres`.
    change : {"flip", "delete", "add"}
        Give a patient the other outcome, remove one, or add one.

    Returns
    -------
    CentreInfluence
        `.table` has a row per `centre`, `arm` and `outcome` changed, with the new pooled `estimate`
        (a log ratio or a difference), its `se`, and `z`, their ratio. `.unchanged` has the same
        three for the real data.

    See Also
    --------
    pool_centres : for the pooled effect itself, with its limits.

    Notes
    -----
    Chapter 20-multicentre teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.trials.centre_influence(
    ...     ek.datasets.load("toenail_trial_centres"), events="successes", trials="total",
    ...     treatment="arm", treatment_value="drug", strata="centre", method="random-centres",
    ... ).reading()
    'Estimate / SE is 2.18; changing one patient moves it between 1.81 and 2.47.'
    """
    named = quantity_of(measure)
    centres, _ = read_centres(
        data, events, trials, treatment, strata, treatment_value, event_value, count, add
    )
    if len(centres) > MOST_CENTRES:
        raise DataError(f"This refits four times a centre, so it takes at most {MOST_CENTRES}.")
    whole = pool(centres, measure, method)
    counts, rows = np.array([centres.successes, centres.failures]), []
    for centre, arm, outcome in np.ndindex(len(centres), 2, 2):
        changed = counts.copy()
        changed[[outcome, 1 - outcome], centre, arm] += CHANGES[change]
        if (changed >= add * (centres.sizes > 0) - 1e-9).all():
            cell = (
                centres.labels[centre],
                ("treated", "control")[arm],
                ("success", "failure")[outcome],
            )
            rows.append((*cell, *_refit(centres, changed, measure, method)))
    table = pd.DataFrame(rows, columns=["centre", "arm", "outcome", "estimate", "se"])
    if lost := int((~(table["se"] > 0)).sum()):
        warn(f"{lost} of the {len(table)} changes leave no finite estimate and error.")
    z = whole.effect / whole.se if whole.se > 0 else np.nan
    return CentreInfluence(
        table=table.assign(z=table["estimate"] / table["se"].where(table["se"] > 0)),
        unchanged=pd.Series({"estimate": whole.effect, "se": whole.se, "z": z}),
        method=f"{named['quantity']} (link scale), {METHODS[method]}: {change} one patient",
        **centres.counted,
        unit="patients",
    )


def _refit(centres: Centres, counts: Array, measure: str, method: str) -> tuple[float, float]:
    changed = replace(centres, successes=counts[0], failures=counts[1])
    try:
        with collect_warnings():
            if method.startswith("random"):  # without the centres' predictions, which are slow
                q = 1 + (method == "random-interaction")
                best = random_centres(changed, LINK_OF[measure], q, 15, True).solve()
                return best.x[1], np.sqrt(best.cov[1, 1])
            pooled = pool(changed, measure, method)
    except (DataError, ConvergenceError):
        return np.nan, np.nan
    return pooled.effect, pooled.se
