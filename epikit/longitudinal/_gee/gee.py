"""Marginal (population-averaged) models, fitted by generalised estimating equations."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number
from epikit.core.columns import Rows, all_rows, as_list, complete_rows
from epikit.core.display import format_number
from epikit.core.estimator import estimator, no_effect
from epikit.core.formula import Design, design
from epikit.core.model import coefficients
from epikit.core.optimise import Maximum, whitening
from epikit.core.options import FamilyName, LinkName
from epikit.core.result import result_class
from epikit.core.robust import FEW_CLUSTERS
from epikit.errors import ConvergenceError, DataError, warn
from epikit.longitudinal._gee.equations import Equations
from epikit.longitudinal._gee.working_correlation import BY_WAVE, Panel, Working
from epikit.longitudinal._panels.waves import (
    MOST_WAVES,
    absent_rows,
    count_subjects,
    refuse_repeats,
    wave_order,
)
from epikit.regression._glm.families import BOUNDARY, Family, GlmProblem
from epikit.regression._glm.glm import checked_offset, checked_outcome, mean_table
from epikit.regression._glm.marginal_means import MeanModel

VARIANCES = {
    "robust": "robust",
    "model": "model-based",
    "mancl-derouen": "Mancl-DeRouen",
    "kauermann-carroll": "Kauermann-Carroll",
    "jackknife": "jackknife",
    "bootstrap": "bootstrap",
}
SMALL_SAMPLE = ("mancl-derouen", "kauermann-carroll", "jackknife")


@result_class
class MarginalFit(MeanModel):
    """A model for the mean outcome in a population. It has no likelihood, and so no AIC.

    Attributes
    ----------
    fitted : Series
        The fitted mean of each row used.
    n_clusters : int
    """

    family: Family
    offset: str | None
    fitted: pd.Series
    n_clusters: int

    @estimator
    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """The mean outcome of each new row, with limits; per unit of person-time for a rate."""
        return mean_table(self, self.family, self.offset, new)


@result_class
class GeeFit(MarginalFit):
    """A marginal model with its working correlation.

    Attributes
    ----------
    correlation : DataFrame
        Between each pair of waves; without `time=`, between any two rows of a subject.
    alpha : float
        The exchangeable correlation, or that of neighbouring waves; NaN if unstructured.
    scale : float
        The mean squared Pearson residual.
    n_clusters_dropped : int
        The subjects who have no usable row.
    """

    correlation: pd.DataFrame
    alpha: float
    scale: float
    n_clusters_dropped: int

    def _notes(self) -> list[str]:
        facts = [f"{self.n_clusters:,} clusters", f"scale {format_number(self.scale)}"]
        if self.n_clusters_dropped:
            facts[0] += f" ({self.n_clusters_dropped:,} more have no usable row)"
        if np.nan_to_num(self.alpha):
            facts.append(f"working correlation {format_number(self.alpha, 3)}")
        return [*super()._notes(), "; ".join(facts)]


@estimator
def gee(
    data: pd.DataFrame,
    formula: str,
    *,
    cluster: str,
    family: FamilyName,
    corr: Literal["independence", "exchangeable", "ar1", "banded", "unstructured"] = "independence",
    time: str | None = None,
    weights: str | None = None,
    link: LinkName | None = None,
    event_value: object = None,
    person_time: str | None = None,
    offset: str | None = None,
    bands: int = 1,
    moments: Literal["plain", "corrected"] = "plain",
    variance: Literal[
        "robust", "model", "mancl-derouen", "kauermann-carroll", "jackknife", "bootstrap"
    ] = "robust",
    replicates: int = 500,
    seed: int | None = 0,
    n_jobs: int = 1,
    level: float = 0.95,
) -> GeeFit:
    """Fit a population-averaged (marginal) model by generalised estimating equations (GEE).

    The coefficients solve sum D' V^-1 W (y - mean) = 0, summed over subjects. D holds the
    derivatives of a subject's means, W their weights, and V = A^1/2 R A^1/2, with A the family's
    variances and R the working correlation: the one assumed between a subject's rows.

    Parameters
    ----------
    data : DataFrame
        A row per subject and wave, in any order. A missed wave has no row, or no outcome.
    formula : str
    cluster : str
        The subject.
    family : {"binomial", "poisson", "gaussian"}
    corr : {"independence", "exchangeable", "ar1", "banded", "unstructured"}
        The last three need `time`. A lag counts waves, however far apart they are.
    time : str, optional
        The wave.
    weights : str, optional
        Sampling or inverse-probability weights, treated as known rather than estimated. Where they
        vary within a subject, D and V span all planned waves and a missed one has a weight of 0.
        The predictors must then be known at missed waves, unless `corr` is "independence".
    link, event_value, person_time, offset : optional
        As in `ek.regression.glm`.
    bands : int
        For "banded": lags 1 to `bands` each get their own correlation, and longer lags get 0.
    moments : {"plain", "corrected"}
        The scale is the mean squared Pearson residual, and a correlation is the mean product of two
        residuals, divided by the scale. "plain" follows R's geepack, and fits alpha^lag to all
        pairs of waves for "ar1". "corrected" subtracts the number of coefficients from each mean's
        denominator, as Liang and Zeger do, and uses only neighbouring waves for "ar1".
    variance : str
        "robust" is the sandwich estimator, which allows for a wrong working correlation. "model"
        assumes that it is right, and multiplies by the scale. "mancl-derouen", "kauermann-carroll"
        and "jackknife" are for few subjects; their limits use Student's t, with subjects minus
        coefficients as degrees of freedom. "bootstrap" resamples subjects.
    replicates, seed, n_jobs : int
        For the bootstrap.
    level : float

    Returns
    -------
    GeeFit
        `.table` has a row per coefficient, on the link scale (log odds ratios for a logit link),
        and `.ratios` exponentiates it for a logit or log link. `.correlation` is the fitted working
        correlation, and `.predict(new)` gives the population's mean outcome, with limits.

    See Also
    --------
    generalised_mixed : for effects within a subject, rather than averaged over the population.
    attrition_weights : for `weights` that allow for missed waves.
    survey_regression : when the sample has strata and sampling units.

    Notes
    -----
    Chapter 08-smoking-cohort teaches it, and 18-longitudinal compares it with mixed models.

    References
    ----------
    Liang KY, Zeger SL. Biometrika 1986;73:13-22.
    Robins JM, Rotnitzky A, Zhao LP. JASA 1995;90:106-121.
    Mancl LA, DeRouen TA. Biometrics 2001;57:126-134.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> pairs = [0, 0] * 20 + [0, 1] * 10 + [1, 0] * 2 + [1, 1] * 8
    >>> panel = pd.DataFrame({"id": sorted([*range(40)] * 2), "later": [0, 1] * 40, "ill": pairs})
    >>> ek.longitudinal.gee(panel, "ill ~ later", cluster="id", family="binomial").reading()
    'Odds ratio: later 2.45 (1.18 to 5.11).'
    """
    model = Family.named(family, link)
    bands = int(number("bands", bands, at_least=1, whole=True))
    if corr in BY_WAVE and time is None:
        raise DataError(f"corr={corr!r} needs time=, the column that says which wave a row is.")
    _warn_of_idle_options(corr, variance)
    built = design(data, formula, cluster, time, person_time, offset, weights=weights)
    rows, names = built.rows, built.names
    y, _ = checked_outcome(model, rows, built.outcome, None, event_value)
    shift, observed = checked_offset(model, rows, y, offset, person_time)
    given = rows.weights(weights)
    used = observed & (given > 0)
    panel = _panel(data, rows, used, cluster, time, corr)
    size = len(panel.sizes)
    _check_size(panel, len(names), corr, variance)

    problem = GlmProblem(
        built.x[used], y[used], given[used] / given[used].mean(), shift[used], model
    )
    start, rotation = _independent_fit(problem, names), whitening(problem.x, names)
    planned = _weights_vary_by_wave(problem, panel, corr, variance)
    whole = problem
    if planned:
        columns = {"cluster": cluster, "time": time, "offset": offset, "person_time": person_time}
        whole, panel = _with_missed_waves(data, built, used, problem, panel, **columns)
    working = Working(corr, bands, len(names) if moments == "corrected" else 0)
    equations = Equations(replace(whole, x=whole.x @ rotation), panel, working)
    state = equations.solve(np.linalg.solve(rotation, start.x))

    cov = equations.covariance(state, variance, replicates, seed, n_jobs)
    found = replace(start, x=rotation @ state.beta, cov=rotation @ cov @ rotation.T)
    if problem.on_boundary(found.x):
        raise ConvergenceError(BOUNDARY)
    matrix = _correlation_table(state.correlation, panel.labels)
    fitted = model.link.mean(problem.x @ found.x + problem.offset)
    title = f"{'GEE' if weights is None else 'Weighted GEE'} ({family}, {model.link_name} link)"
    df = size - len(names) if variance in SMALL_SAMPLE else None
    return GeeFit(
        **coefficients(found, names, level, df=df),
        method=f"{title}, {corr} correlation, {VARIANCES[variance]} standard errors",
        loglik=np.nan,
        coding=built.coding,
        ratio_name=model.ratio_name_for(y, timed=bool(person_time or offset)),
        family=model,
        offset=offset,
        fitted=pd.Series(fitted, index=rows.frame.index[used]),
        correlation=matrix,
        alpha=np.nan if corr == "unstructured" else float(matrix.to_numpy()[0, 1]),
        scale=state.scale,
        n_clusters=size,
        n_clusters_dropped=count_subjects(data, cluster) - size,
        n=int(used.sum()),
        n_dropped=rows.n_dropped,
    )


def _warn_of_idle_options(corr: str, variance: str) -> None:
    if corr != "banded":
        no_effect("bands", where="unless corr='banded'")
    if variance != "bootstrap":
        no_effect("replicates", "seed", where="unless variance='bootstrap'")


def _independent_fit(problem: GlmProblem, names: list[str]) -> Maximum:
    """The ordinary GLM, from which the equations start."""
    start = problem.solve(names)
    start.refuse_infinite(names)
    exact = -start.loglik <= 1e-24 * (problem.weights @ problem.y**2)
    if problem.family.name == "gaussian" and exact:
        raise DataError("The model fits every row exactly, so its spread cannot be estimated.")
    return start


def _weights_vary_by_wave(problem: GlmProblem, panel: Panel, corr: str, variance: str) -> bool:
    """Whether the correlation must span the missed waves. Some variances then do not hold."""
    typical = panel.totals(problem.weights) / panel.sizes
    vary = corr != "independence" and not np.allclose(problem.weights, typical[panel.subject])
    if vary and variance == "kauermann-carroll":
        raise DataError("With weights that vary by wave, use variance='mancl-derouen' instead.")
    if variance == "model" and np.ptp(problem.weights) > 0:
        raise DataError("Model-based errors are not valid with weights. Use variance='robust'.")
    return vary


def _panel(
    data: pd.DataFrame, rows: Rows, used: Array, cluster: str, time: str | None, corr: str
) -> Panel:
    subject = rows.groups(cluster, most=None).codes
    wave, labels = np.zeros(rows.n, dtype=np.intp), []
    if time is not None:
        # A wave at which no outcome was recorded still counts towards a lag.
        timed = complete_rows(data, time)
        ordered = corr in ("ar1", "banded")
        most = MOST_WAVES if corr in BY_WAVE else None
        waves = wave_order(timed, time) if ordered else timed.groups(time, most=most)
        wave, labels = waves.codes[rows.kept[timed.kept]], waves.labels
        refuse_repeats(rows, subject, wave, cluster, time)
        if corr == "unstructured":
            wave, seen = pd.factorize(wave, sort=True)
            labels = [labels[i] for i in seen]
    return Panel(pd.factorize(subject[used], sort=True)[0], wave[used], labels)


def _check_size(panel: Panel, parameters: int, corr: str, variance: str) -> None:
    size = len(panel.sizes)
    if size <= parameters:
        raise DataError(
            f"{parameters} coefficients need more than {size} cluster{'s' if size > 1 else ''}. "
            "Is cluster= the column that identifies the subject?"
        )
    if corr != "independence" and panel.sizes.max() < 2:
        raise DataError("No subject was seen twice, so there is no correlation to estimate.")
    if size < FEW_CLUSTERS and variance in ("robust", "bootstrap"):
        warn(
            f"With only {size} clusters, {variance} standard errors tend to be too small. "
            "Use variance='mancl-derouen'."
        )


def _with_missed_waves(
    data: pd.DataFrame,
    built: Design,
    used: Array,
    problem: GlmProblem,
    panel: Panel,
    *,
    cluster: Any,
    time: str | None,
    offset: str | None,
    person_time: str | None,
) -> tuple[GlmProblem, Panel]:
    """Add a row of weight 0 for each missed wave, so that V does not depend on who responded."""
    if time is None:
        raise DataError("Weights that vary within a subject need time=, or corr='independence'.")
    seen = built.rows.frame[used]
    columns = list(dict.fromkeys([*built.coding.columns, *filter(None, [offset, person_time])]))
    unused = ~built.rows.kept
    unused[built.rows.kept] = ~used
    keys = [*as_list(cluster), time]
    missed = data[unused].dropna(subset=[*keys, *columns])
    both = all_rows(pd.concat([seen, missed])[list(dict.fromkeys([*keys, *columns]))])
    places = []
    for name, codes in ((cluster, panel.subject), (time, panel.wave)):
        groups = both.groups(name, most=None)
        place = np.full(len(groups), -1)
        place[groups.codes[: len(seen)]] = codes
        places.append(place[groups.codes])
    known = (places[0] >= 0) & (places[1] >= 0)
    frame, subject, wave = both.frame[known], places[0][known], places[1][known]
    refuse_repeats(all_rows(frame), subject, wave, cluster, time)
    filled, who, when = absent_rows(frame[columns], subject, wave)
    added = frame[columns][len(seen) :]
    if filled is not None:
        added = pd.concat([added, filled]) if len(filled) else added
        subject, wave = np.r_[subject, who], np.r_[wave, when]
    elif len(who) and (not len(added) or len(missed) < unused.sum()):
        raise DataError(
            "Weights that vary by wave need the predictors at the missed waves too. Give each "
            "missed wave a row with its predictors and no outcome, or use corr='independence'."
        )
    elif len(who):
        warn(f"{len(who):,} subject-waves have no row, and are taken as never planned.")
    if not len(added):
        return problem, panel
    shift = np.zeros(len(added))
    if offset is not None:
        shift += complete_rows(added, offset).numbers(offset)
    if person_time is not None:
        shift += np.log(complete_rows(added, person_time).numbers(person_time, above=0))
    nothing = np.zeros(len(added))
    x = built.coding.matrix(added) if built.coding.columns else np.ones((len(added), 1))
    whole = GlmProblem(
        np.vstack([problem.x, x]),
        np.r_[problem.y, nothing],
        np.r_[problem.weights, nothing],
        np.r_[problem.offset, shift],
        problem.family,
    )
    return whole, Panel(subject, wave, panel.labels)


def _correlation_table(correlation: Array, labels: list[Any]) -> pd.DataFrame:
    if correlation.ndim == 0:
        labels = labels if 2 <= len(labels) <= MOST_WAVES else ["one row", "another"]
        correlation = np.where(np.eye(len(labels)), 1.0, correlation)
    return pd.DataFrame(correlation, index=labels, columns=labels)
