"""Sensitivity to dropout (delta adjustment): impute the last visit, then shift those values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number, numbers
from epikit.core.columns import complete_rows
from epikit.core.estimator import estimator
from epikit.core.intervals import wald_table
from epikit.core.resample import replicate
from epikit.core.result import Estimates, result_class
from epikit.core.rounding import snap
from epikit.errors import DataError, warn
from epikit.longitudinal._mixed.mmrm import MOST_VISITS
from epikit.longitudinal._summary_measures.patients import read_patients


@result_class
class DropoutShift(Estimates):
    """`table` has the difference at the last visit, treated minus control.

    Attributes
    ----------
    parts : Series
        The estimate with no shift, and its change per unit of shift in each arm.
    parts_cov : ndarray
        Their bootstrap covariance.
    n_imputed : int
    """

    parts: pd.Series
    parts_cov: Array
    n_imputed: int
    level: float = 0.95

    def shifted(self, treated: float = 0, control: float = 0) -> "DropoutShift":
        """The result if each arm's missing values lay this much above their imputations."""
        shift = np.array([1, number("treated", treated), number("control", control)])
        se = np.sqrt(shift @ self.parts_cov @ shift)
        table = wald_table(shift @ self.parts.to_numpy(), se, list(self.table.index), self.level)
        how = f"dropouts shifted by {treated:g} (treated) and {control:g} (control)"
        how = how if shift[1:].any() else "dropouts missing at random"
        return replace(self, table=table, method=f"{self.quantity}, {how}")

    def _notes(self) -> list[str]:
        return [f"{self.n_imputed:,} last values are imputed; bootstrap standard error"]


def _parts(x: Array, y: Array) -> Array:
    """Fill each visit by regression on the earlier ones; `x` has the arm in column 1."""
    filled, intact = x, np.ones(len(x), dtype=bool)
    for values in y.T:
        seen = np.isfinite(values)
        intact &= seen
        beta, _, rank, _ = np.linalg.lstsq(filled[intact], values[intact], rcond=1e-10)
        if rank < filled.shape[1] or intact.sum() <= rank:
            raise DataError(
                "Too few patients are left at some visit, or their values vary too little, to "
                "predict it from the arm, the baseline and the earlier visits."
            )
        filled = np.c_[filled, np.where(seen, values, filled @ beta)]
    outcomes = np.c_[filled[:, -1], ~seen * x[:, 1], ~seen * (1 - x[:, 1])]
    return np.linalg.lstsq(x, outcomes)[0][1]


@estimator
def dropout_shift(
    data: pd.DataFrame,
    *,
    outcome: str,
    time: str,
    cluster: str,
    treatment: str,
    treatment_value: object = None,
    baseline: str | None = None,
    shift: tuple[float, float] = (0, 0),
    replicates: int = 500,
    seed: int | None = 0,
    n_jobs: int = 1,
    level: float = 0.95,
) -> DropoutShift:
    """The treatment effect at the last visit, with a shift added to the dropouts' imputed values.

    Each missing value is predicted, visit by visit, from the arm, the baseline and the earlier
    visits. With no shift, and nobody returning after a missed visit, this is the estimate of `mmrm`
    when every term interacts with the visit. The bootstrap repeats the imputation, so the standard
    error allows for it.

    Parameters
    ----------
    data : DataFrame
        A row per patient and scheduled visit. A missed visit has no row, or no outcome.
    outcome, time, cluster, treatment : str
    treatment_value : optional
        The treated arm, where that is not 1, True or yes.
    baseline : str, optional
        A column with each patient's baseline value, to adjust for.
    shift : (float, float)
        What to add to the imputed last values, in the treated and in the control arm (often called
        delta). It is in the outcome's units.
    replicates, seed, n_jobs : int
    level : float

    Returns
    -------
    DropoutShift
        `.table` has one row: the difference at the last visit, treated minus control, in the
        outcome's units, with limits and `p`. `.shifted(treated, control)` tries other shifts
        without refitting, and `.n_imputed` counts the imputed last values.

    See Also
    --------
    mmrm : for the main analysis, which assumes that visits are missing at random.

    Notes
    -----
    Chapter 18-longitudinal teaches it.

    References
    ----------
    Wolbers M et al. Standard and reference-based conditional mean imputation. Pharmaceutical
    Statistics 2022.

    Examples
    --------
    >>> import epikit as ek
    >>> fit = ek.longitudinal.dropout_shift(
    ...     ek.datasets.load("beat_the_blues_visits"), outcome="bdi", time="month",
    ...     cluster="patient", treatment="arm", treatment_value="beat_the_blues",
    ...     baseline="bdi_baseline", replicates=50,
    ... )
    >>> fit.parts.round(3).to_dict()
    {'no shift': -1.541, 'treated': 0.483, 'control': -0.479}
    """
    shifts = numbers("shift", shift)
    if shifts.shape != (2,):
        raise DataError("shift must be two numbers: for the treated arm, and for the control arm.")
    number("replicates", replicates, at_least=10, whole=True)
    times = np.unique(complete_rows(data, time).tied(time))
    if len(times) > MOST_VISITS:
        raise DataError(f"Column {time!r} must name at most {MOST_VISITS} scheduled visits.")
    start = times[0] - (np.ptp(times) or 1)  # before every visit, so that none is a baseline
    read = read_patients(data, outcome, time, cluster, baseline, start, treatment)
    treated = read.arms(treatment, treatment_value)
    y = np.full((len(read), len(times)), np.nan)
    y[read.code, np.searchsorted(times - start, snap(read.time, times - start))] = read.y
    x = np.c_[np.ones(len(read)), treated, read.baselines[:, : int(baseline is not None)]]
    known = np.isfinite(x).all(axis=1)
    if not known.any():
        raise DataError(f"Column {baseline!r} has no values.")
    if not known.all():
        warn(f"{(~known).sum():,} patients have no baseline, and are left out.")
    x, y, unit = x[known], y[known], np.std(read.y) or 1
    x[:, 2:] = (x[:, 2:] - x[:, 2:].mean(axis=0)) / (x[:, 2:].std() or 1 if baseline else 1)
    y = (y - read.y.mean()) / unit
    if returned := int((np.diff(np.isfinite(y).astype(int)) > 0).any(axis=1).sum()):
        warn(
            f"{returned:,} patients return after a missed visit. Their values are kept, but only "
            "unbroken records fit the imputations, so the estimate differs from that of mmrm."
        )
    scale = np.array([unit, 1, 1])
    parts = _parts(x, y) * scale

    def draw(rng: np.random.Generator) -> Array:
        chosen = rng.integers(len(x), size=len(x))
        return _parts(x[chosen], y[chosen]) * scale

    draws = replicate(draw, replicates, seed=seed, n_jobs=n_jobs).array
    if len(draws) < 2:
        raise DataError("Too few patients reach the last visit for a bootstrap.")
    arms = read.rows.frame[treatment].astype(object).to_numpy()[read.first]
    return DropoutShift(
        table=pd.DataFrame(index=[f"{arms[treated][0]} minus {arms[~treated][0]}"]),
        method="",
        quantity=f"Difference at {time} {times[-1]:g}",
        parts=pd.Series(parts, ["no shift", "treated", "control"]),
        parts_cov=np.cov(draws.T),
        n_imputed=int(np.isnan(y[:, -1]).sum()),
        n=len(x),
        unit="patients",
        level=level,
    ).shifted(*shifts)
