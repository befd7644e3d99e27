"""Reading a trial's visits: each patient's baselines and follow-up, and their comparison."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number
from epikit.core.columns import Groups, Names, Rows, complete_rows
from epikit.core.robust import sandwich
from epikit.core.rounding import snap
from epikit.errors import DataError, listing
from epikit.longitudinal._panels.waves import refuse_repeats
from epikit.regression._glm.families import Family, GlmProblem


@dataclass(frozen=True)
class Patients:
    """The follow-up readings, sorted by patient and time, and the baselines as a matrix.

    Attributes
    ----------
    code, time, y : ndarray
        For each reading after `start`: the patient's position, the time since `start`, the value.
    baselines : ndarray
        Patients x baseline readings, the latest first; NaN where a patient has fewer.
    first : ndarray
        A row of `rows` for each patient.
    """

    rows: Rows
    groups: Groups
    first: Array
    code: Array
    time: Array
    y: Array
    baselines: Array
    start: float
    n_dropped: int

    def __len__(self) -> int:
        return len(self.groups)

    def constant(self, values: Array, name: str) -> Array:
        """One value for each patient, from a column that must not change between their rows."""
        self.rows.refuse(
            values != values[self.first][self.groups.codes],
            f"Column {name!r} changes within a patient",
            "It must be the same at every visit.",
            show=name,
        )
        return values[self.first]

    def arms(self, treatment: str, value: object) -> Array:
        """Whether each patient is in the treated arm."""
        levels = self.rows.groups(treatment).labels
        if len(levels) != 2:
            raise DataError(
                f"Column {treatment!r} must have two arms, not {listing(levels)}. "
                "Compare two at a time."
            )
        treated = self.rows.binary(treatment, value, option="treatment_value")
        return self.constant(treated, treatment)

    def baseline(self, baselines: str) -> Array:
        """Each patient's one baseline value: the mean of their readings, or else the last."""
        if baselines != "mean":
            return self.baselines[:, 0]
        taken = np.isfinite(self.baselines).sum(axis=1)
        return np.nansum(self.baselines, axis=1) / np.where(taken > 0, taken, np.nan)


def read_patients(
    data: pd.DataFrame,
    outcome: str,
    time: str,
    cluster: str,
    baseline: str | None,
    start: float,
    *used: Names,
) -> Patients:
    """Visits up to `start` are baselines, unless the column `baseline` supplies them."""
    start = number("start", start)
    optional = [outcome] if baseline is None else [outcome, baseline]
    rows = complete_rows(data, time, cluster, *used, may_be_missing=optional)
    groups = rows.groups(cluster, most=None)
    times, y = snap(rows.tied(time), start) - start, rows.numbers(outcome, missing=True)
    order = np.lexsort((times, groups.codes))
    first = order[np.r_[True, np.diff(groups.codes[order]) != 0]]
    order = order[np.isfinite(y[order])]
    refuse_repeats(rows, groups.codes, pd.factorize(times)[0], cluster, time)
    after, before = order[times[order] > 0], order[times[order] <= 0]
    if not after.size:
        raise DataError(f"Column {outcome!r} has no reading after the start, {time!r} = {start:g}.")
    if baseline is None:
        owner = groups.codes[before]
        back = np.searchsorted(owner, owner, side="right") - 1 - np.arange(len(owner))
        baselines = np.full((len(groups), back.max(initial=0) + 1), np.nan)
        baselines[owner, back] = y[before]
    else:
        values = rows.tied(baseline, missing=True)
        known = np.isfinite(values)
        baselines = np.full((len(groups), 1), np.nan)
        baselines[groups.codes[known], 0] = values[known]
        differs = known & (values != baselines[groups.codes, 0])
        rows.refuse(differs, f"Column {baseline!r} changes within a patient", show=baseline)
    dropped = rows.n_dropped + rows.n - len(order)
    readings = groups.codes[after], times[after], y[after]
    return Patients(rows, groups, first, *readings, baselines, start, dropped)


def adjusted_difference(
    y: Array, treated: Array, covariates: Array, names: list[str], variance: str
) -> tuple[Array, Array, int]:
    """Least squares on the arm and the covariates: their coefficients, errors and residual df."""
    if treated.all() or not treated.any():
        raise DataError("One arm has no patient with the readings that are needed.")
    x = np.c_[np.ones(len(y)), treated, covariates]
    df = len(y) - x.shape[1]
    if df < 1:
        raise DataError(f"{len(y)} patients are too few to estimate {x.shape[1]} coefficients.")
    problem = GlmProblem(x, y, np.ones(len(y)), np.zeros(len(y)), Family.named("gaussian"))
    fit = problem.solve(["Intercept", "treatment", *names])
    residuals = y - x @ fit.x
    if residuals @ residuals <= 1e-24 * (y @ y):
        raise DataError("The model fits every patient exactly, so its spread cannot be estimated.")
    cov = fit.cov * (residuals @ residuals) / df
    if variance == "robust":
        free = 1 - np.einsum("ij,ij->i", x @ fit.cov, x)
        if free.min() < 1e-8:
            raise DataError("One patient alone fixes a coefficient, so it has no robust error.")
        cov = sandwich(fit.cov, x * (residuals / free)[:, None])  # HC3, which suits small trials
    return fit.x[1:], np.sqrt(np.diag(cov))[1:], df
