"""Summary measures, stage 2: comparing two arms, by analysis of covariance or by change scores."""

from typing import Literal

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import number
from epikit.core.columns import joint_name
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.formula import design
from epikit.core.intervals import wald_table
from epikit.core.options import MeanInterval, Summary
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError, warn
from epikit.longitudinal._summary_measures.patients import adjusted_difference, read_patients
from epikit.longitudinal._summary_measures.summary_measures import summarise


@result_class
class SummaryEffect(Estimates):
    """`table` has the difference in the summary, treated minus control.

    Attributes
    ----------
    patients : DataFrame
        Those analysed, with their `arm`, `baseline`, follow-up `visits` and `summary`.
    adjustments : DataFrame
        The coefficients of the baselines and the covariates.
    df : int
        The residual degrees of freedom.
    """

    patients: pd.DataFrame
    adjustments: pd.DataFrame
    df: int
    summary: str

    def per_cent_reduction(self, span: float = 1) -> Estimates:
        """100 (1 - exp(span x difference)), for an outcome that is a natural log.

        For a slope, `span` is the time over which it acts. A negative value is an increase.
        """
        span = number("span", span, above=0)
        ends = self.table[["estimate", "upper", "lower"]].set_axis(
            ["estimate", "lower", "upper"], axis=1
        )
        return Estimates(
            table=(-100 * np.expm1(span * ends)).assign(p=self.table["p"]),
            method=f"Per cent reduction, from the {self.summary}",
            quantity="Per cent reduction",
            n=self.n,
            n_dropped=self.n_dropped,
            unit=self.unit,
            level=self.level,
            warnings=self.warnings,
        )

    def _notes(self) -> list[str]:
        slopes = self.adjustments["estimate"].head(6).items()
        notes = ["Coefficients: " + ", ".join(f"{k} {format_number(v, 3)}" for k, v in slopes)]
        low, high = self.patients["visits"].agg(["min", "max"])
        uneven = f"Patients have {low} to {high} follow-up visits, but equal weight."
        return (notes if len(self.adjustments) else []) + ([uneven] if low < high else [])

    def figure(self) -> charts.Figure:
        """Each patient's summary, against their baseline if there is one."""
        x = "baseline" if self.patients["baseline"].notna().any() else "visits"
        y = charts.Axis("summary", self.summary.capitalize())
        return charts.points(self.patients, charts.Axis(x, x.capitalize()), y, series="arm")


@estimator
def compare_summaries(
    data: pd.DataFrame,
    *,
    outcome: str,
    time: str,
    cluster: str,
    treatment: str,
    treatment_value: object = None,
    summary: Summary = "mean",
    change: bool | None = None,
    start: float = 0,
    baseline: str | None = None,
    baselines: Literal["last", "mean", "all"] = "last",
    delta: float | None = None,
    covariates: str | None = None,
    variance: Literal["model", "robust"] = "model",
    interval: MeanInterval = "t",
    level: float = 0.95,
) -> SummaryEffect:
    """Summarise each patient's visits, then fit summary ~ arm + baseline by least squares.

    Parameters
    ----------
    data, outcome, time, cluster, summary, change, start, baseline
        As in `summary_measures`.
    treatment : str
        The column of the two arms.
    treatment_value : optional
        The treated arm, where that is not 1, True or yes.
    baselines : {"last", "mean", "all"}
        With several baseline readings, adjust for the last, for their mean, or for each.
    delta : float, optional
        Analyse summary - delta x baseline, with delta fixed: 0 ignores the baseline, and for a
        mean 1 gives change scores. By default delta is estimated (analysis of covariance).
    covariates : str, optional
        Further terms that are constant within a patient, such as ``"age + C(centre)"``.
    variance : {"model", "robust"}
        The robust standard error (the HC3 sandwich) allows for patients whose summaries differ in
        precision, as they do with different numbers of visits.
    interval : {"t", "normal"}
    level : float

    Returns
    -------
    SummaryEffect
        `.table` has one row: the difference in the summary, treated minus control, with limits and
        `p`. `.patients` has each patient's summary, and `.adjustments` the other coefficients. For
        a logged outcome, `.per_cent_reduction(span)` gives the effect as a percentage.

    See Also
    --------
    visit_differences : to see how the effect changes over time.
    summary_power : to choose the summary before the trial.
    mmrm : when dropout may depend on earlier readings.

    Notes
    -----
    Chapter 19-summary-measures teaches it.

    References
    ----------
    Senn S, Stevens L, Chaturvedi N. Repeated measures in clinical trials: simple strategies for
    analysis using summary measures. In Tutorials in Biostatistics, volume 1, Wiley 2004.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.longitudinal.compare_summaries(
    ...     ek.datasets.load("albuminuria_visits"), outcome="log_aer", time="t",
    ...     cluster="patient", treatment="arm", treatment_value="active",
    ... ).reading()
    'Difference in the mean: -0.045 (-0.543 to 0.453).'
    """
    terms = None
    if covariates is not None:
        terms = design(data, covariates, outcome=False, intercept=False).coding
    extra = [] if terms is None else terms.columns
    patients = read_patients(data, outcome, time, cluster, baseline, start, treatment, extra)
    treated = patients.arms(treatment, treatment_value)
    table, name = summarise(patients, summary, change, baselines)
    y, x, names = table["summary"].to_numpy(), table[["baseline"]].to_numpy(), ["baseline"]
    if delta != 0 and np.isnan(x).all():
        raise DataError(
            "There is no baseline to adjust for. Give its time with start= or its column with "
            "baseline=, or set delta=0 to do without."
        )
    if delta is not None:
        delta = number("delta", delta)
        if baselines == "all":
            raise DataError("A fixed delta needs one baseline: set baselines='last' or 'mean'.")
        y, x, names = y - delta * x[:, 0] if delta else y, x[:, :0], []
    elif baselines == "all":
        x = patients.baselines
        names += [f"baseline, {back} earlier" for back in range(1, x.shape[1])]
    if terms is not None:
        for column in extra:
            patients.constant(patients.rows.levels(column)[0], column)
        x = np.c_[x, terms.matrix(patients.rows.frame.iloc[patients.first])]
        names += terms.names
    used = np.isfinite(y) & np.isfinite(x).all(axis=1)
    if not used.all():
        warn(f"{(~used).sum():,} of {len(y):,} patients lack the readings, and are left out.")
    estimate, se, df = adjusted_difference(y[used], treated[used], x[used], names, variance)

    arms = patients.rows.frame[treatment].astype(object).to_numpy()[patients.first]
    label = f"{arms[treated][0]} minus {arms[~treated][0]}"
    found = wald_table(estimate, se, [label, *names], level, df=df if interval == "t" else None)
    table.insert(0, "arm", arms)
    how = "adjusted for baseline" if delta is None else f"less {delta:g} x baseline"
    limits = f"t limits on {df:,} df" if interval == "t" else "normal limits"
    if variance == "robust":
        limits = f"robust {limits}"
    return SummaryEffect(
        table=found.iloc[:1],
        adjustments=found.iloc[1:],
        patients=table.set_axis(pd.Index(patients.groups.labels, name=joint_name(cluster)))[used],
        df=df,
        summary=name,
        quantity=f"Difference in the {name}",
        method=f"Difference in the {name}, {how} ({limits})",
        n=int(used.sum()),
        n_dropped=patients.n_dropped,
        unit="patients",
        level=level,
    )
