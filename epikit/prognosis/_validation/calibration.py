"""Calibration: whether those given a risk of 30% have the event 30% of the time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import complete_rows
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import critical_value
from epikit.core.model import Model
from epikit.core.resample import replicate
from epikit.core.result import Result, result_class
from epikit.core.rounding import snap
from epikit.errors import ConvergenceError, DataError, warn
from epikit.prognosis._building.backward_selection import Selection
from epikit.prognosis._validation.horizon_outcomes import Outcomes, read_outcomes
from epikit.prognosis._validation.samples import recalibrate
from epikit.prognosis._validation.validate import Procedure, largest_error
from epikit.regression.lowess import lowess

GRID = 50


@result_class
class Calibration(Result):
    """Observed against predicted risk, along a smooth curve or in groups.

    Attributes
    ----------
    indexes : Series
        The Brier score; the intercept and slope of a logistic regression on the predicted log odds,
        ideally 0 and 1; Emax, the largest error in a risk that those two imply; and observed /
        expected events. They are not corrected for overfitting; `validate` does that.
    n_failed : int
        The resamples that could not be fitted.
    """

    indexes: pd.Series
    grouped: bool
    n_failed: int = 0

    @property
    def errors(self) -> pd.Series:
        """Observed risk, corrected if it has been, minus predicted risk."""
        return self.table.get("corrected", self.table["observed"]) - self.table["predicted"]

    def reading(self) -> str:
        worst = self.errors.abs().idxmax()
        return (
            f"The largest error is {100 * self.errors[worst]:+.1f} percentage points, at a "
            f"predicted risk of {self.table['predicted'][worst]:.0%}."
        )

    def _shown(self) -> pd.DataFrame:
        return (self.table if self.grouped else self.table.iloc[::7]).round(3)

    def _notes(self) -> list[str]:
        return ["; ".join(f"{name} {value:z.3f}" for name, value in self.indexes.dropna().items())]

    def figure(self) -> charts.Figure:
        x = charts.Axis("predicted", "Predicted risk", (0, 1), format="%")
        y = charts.Axis("observed", "Observed risk", (0, 1), format="%")
        ideal = pd.DataFrame({"predicted": [0, 1], "observed": [0, 1]})
        figure = charts.lines(ideal, x, y, muted=True)
        draw = charts.points if self.grouped else charts.lines
        corrected = "corrected" in self.table
        name = "apparent" if corrected else "observed"
        if self.grouped:
            figure += charts.segments(self.table, x, "lower", y2="upper", name=name, thickness=1)
        figure += draw(self.table, x, y, name=name)
        if corrected:
            figure += draw(self.table, x, "corrected", name="corrected for overfitting")
        return figure.options(width=360, height=320)


@dataclass(frozen=True)
class _Gauge:
    """Where calibration is measured: at a grid of predicted risks, or in fixed risk groups."""

    outcomes: Outcomes
    points: Array
    span: float | None

    @classmethod
    def of(
        cls, outcomes: Outcomes, risk: Array, count: Array, groups: int | None, span: float
    ) -> "_Gauge":
        order = np.argsort(risk)
        reached, n = count[order].cumsum(), count.sum()
        if groups is None:
            no_effect("level", where="without groups=, since the smooth curve has no limits")
        else:
            no_effect("span", where="with groups=")
            size = int(number("groups", groups, at_least=1, at_most=n, whole=True))
            cuts = np.unique(risk[order][np.searchsorted(reached, np.arange(1, size) * n / size)])
            return cls(outcomes, cuts[cuts < risk[count > 0].max()], None)
        tail = min(5, max(n // 20, 1))  # the outermost few are too sparse to smooth
        low, high = risk[order][np.searchsorted(reached, [tail, n - tail + 1])]
        return cls(outcomes, np.unique(np.linspace(low, high, GRID)), span)

    def read(self, risk: Array, count: Array) -> Array:
        """Rows of predicted risk, observed risk, the group's size, and its effective size."""
        if self.span is not None:
            weights, happened = self.outcomes.censoring_weights(count), self.outcomes.happened
            smooth = lowess(
                risk, happened, self.points, span=self.span, count=count, weights=weights
            )
            return np.array([self.points, smooth.clip(0, 1)])
        group = np.searchsorted(self.points, snap(risk, self.points))
        found = np.full((4, len(self.points) + 1), np.nan)
        for g in np.unique(group[count > 0]):
            members = count * (group == g)
            observed, effective = self.outcomes.risk(members)
            found[:, g] = members @ risk / members.sum(), observed, members.sum(), effective
        return found

    def table(self, risk: Array, count: Array, level: float) -> pd.DataFrame:
        predicted, observed, *sizes = self.read(risk, count)
        table = pd.DataFrame({"predicted": predicted, "observed": observed})
        if np.isnan(observed).all():
            raise DataError("Nobody is followed to the horizon. Choose an earlier one.")
        if np.isnan(observed).any():
            warn("At some predicted risks nobody is followed to the horizon; those are blank.")
        if sizes:  # Wilson's limits, which stay sensible when nobody or everybody has the event
            pull = critical_value(level) ** 2 / sizes[1]
            margin = np.sqrt(pull * (observed * (1 - observed) + pull / 4))
            ends = [(observed + pull / 2 + side * margin) / (1 + pull) for side in (-1, 1)]
            table = table.assign(lower=ends[0].clip(0), upper=ends[1].clip(0, 1), n=sizes[0])
        return table


def _indexes(outcomes: Outcomes, risk: Array, count: Array) -> pd.Series:
    weights, logit = count * outcomes.censoring_weights(count), special.logit(risk)
    intercept = slope = np.nan
    certain = np.isinf(logit) & (weights > 0)
    if certain.any():
        warn(
            f"{count @ certain:,.0f} with a predicted risk of exactly 0 or 1 have no log odds, and "
            "are left out of the calibration intercept and slope."
        )
    try:
        happened = outcomes.happened.astype(np.intp)
        (intercept, slope), _ = recalibrate(logit, happened, weights * ~certain)
    except (DataError, ConvergenceError) as error:
        warn(f"There is no calibration slope. {error}")
    expected = count @ risk
    values = {
        "Brier": outcomes.brier(risk, count),
        "intercept": intercept,
        "slope": slope,
        "Emax": largest_error(intercept, slope),
        "observed/expected": weights @ outcomes.happened / expected if expected else np.inf,
    }
    return pd.Series(values)


@estimator
def calibration(
    data: pd.DataFrame,
    risk: str,
    *,
    outcome: str | None = None,
    time: str | None = None,
    event: str | None = None,
    horizon: float | None = None,
    event_value: object = None,
    groups: int | None = None,
    span: float = 2 / 3,
    count: str | None = None,
    level: float = 0.95,
) -> Calibration:
    """Compare predicted risks with what happened, ideally in people who are new to the model.

    With censoring, a group's observed risk is one minus Kaplan-Meier. The smooth curve and the
    indexes weight each known outcome by 1 / P(still followed). These inverse probability of
    censoring weights assume that censoring does not depend on the risk.

    Parameters
    ----------
    data : DataFrame
    risk : str
        The column of predicted probabilities of the event.
    outcome : str, optional
        A yes-or-no outcome. Give this, or `time`, `event` and `horizon`.
    time, event : str, optional
    horizon : float, optional
        The time by which `risk` predicts the event.
    event_value : optional
    groups : int, optional
        Use this many groups of equal size, with Wilson's limits, in place of a lowess curve.
    span : float
        The share of the people used for each point of the lowess curve; larger is smoother.
    count : str, optional
    level : float

    Returns
    -------
    Calibration
        `.table` has the `predicted` and `observed` risk at each point of the curve, or in each
        group with `lower`, `upper` and `n`. `.indexes` has the Brier score and the calibration
        intercept and slope. `.chart()` draws the calibration plot.

    See Also
    --------
    corrected_calibration : when the only data are those that built the model.
    concordance : for how well the predictions rank people.
    net_benefit : for whether acting on them helps.

    Notes
    -----
    Chapter 14-ordinal-prediction teaches it.

    References
    ----------
    Van Calster B and others. BMC Medicine 2019;17:230.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> seen = pd.DataFrame({"risk": [0.1, 0.1, 0.9, 0.9], "ill": [1, 0] * 2, "n": [2, 8, 7, 3]})
    >>> ek.prognosis.calibration(seen, "risk", outcome="ill", count="n", groups=2).reading()
    'The largest error is -20.0 percentage points, at a predicted risk of 90%.'
    """
    rows = complete_rows(data, risk, outcome, time, event, count)
    outcomes = read_outcomes(rows, outcome, time, event, event_value, horizon)
    predicted, people = rows.tied(risk, at_least=0, at_most=1), rows.counts(count)
    gauge = _Gauge.of(outcomes, predicted, people, groups, span)
    return Calibration(
        table=gauge.table(predicted, people, level),
        method="Calibration" + ("" if horizon is None else f" of the risk by {horizon:g}"),
        indexes=_indexes(outcomes, predicted, people),
        grouped=groups is not None,
        n=int(people.sum()),
        n_dropped=rows.n_dropped,
        level=None if groups is None else level,
    )


@estimator
def corrected_calibration(
    fit: Model,
    *,
    horizon: float | None = None,
    at_least: object = None,
    groups: int | None = None,
    span: float = 2 / 3,
    replicates: int = 200,
    select: Selection | bool = False,
    seed: int | None = 0,
    n_jobs: int = 1,
) -> Calibration:
    """A model's calibration on its own data, corrected for overfitting by the bootstrap.

    The optimism of (observed - predicted) is estimated as in `validate`, at the same predicted
    risks or in the same risk groups in each resample, and is subtracted from the observed risk.

    Parameters
    ----------
    fit : Model
        A Cox, ordinal or logistic fit.
    horizon : float
        For a Cox fit: the time by which the risk is judged.
    at_least : optional
        For an ordinal fit: the risk is of this level or higher; by default of any but the lowest.
    groups, span
        As in `calibration`.
    replicates, select, seed, n_jobs
        As in `validate`.

    Returns
    -------
    Calibration
        `.table` is as in `calibration`, with two more columns: the `corrected` observed risk, and
        how many `resamples` had an estimate there. `.chart()` draws both versions. `.indexes` is
        not corrected.

    See Also
    --------
    validate : for the corrected calibration slope, Dxy and Brier score.
    calibration : when you have new people to test the model on.

    Notes
    -----
    Chapter 13-prognostic-models teaches it. Chapter 14-ordinal-prediction uses it too.

    References
    ----------
    Harrell FE, Lee KL, Mark DB. Statistics in Medicine 1996;15:361-387, section 6.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ rcs(hg, 4) + hx + sbp + dbp", family="binomial")
    >>> found = ek.prognosis.corrected_calibration(fit, groups=3, replicates=20)
    >>> print(f"{found.table.corrected[0]:.2f}")
    0.57
    """
    if at_least is None and hasattr(fit, "cuts"):
        at_least = fit.levels[1]  # type: ignore[attr-defined]
    procedure = Procedure.of(fit, select, at_least, horizon)
    sample, count = procedure.sample, procedure.sample.count
    if sample.outcomes is None:
        raise DataError(
            "Calibration needs a risk: a logistic or ordinal fit, or Cox with horizon=."
        )
    risk = procedure(count)[0].risk
    gauge = _Gauge.of(sample.outcomes, risk, count, groups, span)

    def optimism(rng: np.random.Generator) -> Array:
        drawn = procedure.bootstrap(rng)
        refitted = procedure(drawn)[0].risk
        training, test = gauge.read(refitted, drawn), gauge.read(refitted, count)
        return (training[1] - training[0]) - (test[1] - test[0])

    found = replicate(optimism, replicates, seed=seed, n_jobs=n_jobs)
    table, optimisms = gauge.table(risk, count, fit.level), pd.DataFrame(found.array)
    table["corrected"] = (table["observed"] - optimisms.mean()).clip(0, 1)
    return Calibration(
        table=table.assign(resamples=optimisms.count()),
        method=f"Bootstrap calibration{sample.target}",
        indexes=_indexes(sample.outcomes, risk, count),
        grouped=groups is not None,
        n_failed=found.n_failed,
        n=fit.n,
        n_dropped=fit.n_dropped,
        level=None if groups is None else fit.level,
    )
