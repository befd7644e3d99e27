"""Life expectancy up to a horizon under each treatment, joining an early risk to a later model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import Rows, as_list, complete_rows
from epikit.core.estimator import estimator
from epikit.core.intervals import tail
from epikit.core.options import Baseline
from epikit.core.resample import replicate
from epikit.core.result import Estimates, Result, result_class
from epikit.errors import ConvergenceError, DataError, suggestion, warn
from epikit.prognosis._presenting.linear_predictor import people_in
from epikit.prognosis._treatment.subgroup_fit import PatientCurves, require_cox, warn_if_weighted
from epikit.survival._cox.fit import CoxFit


@dataclass(frozen=True)
class _Arm:
    """Every patient's terms, stratum and early risk, had they all been given one treatment."""

    x: Array
    strata: Array
    risk: Array
    counts: Array | None = None

    def forecast(self, model: PatientCurves, grid: Array) -> tuple[Array, Array, Array]:
        """The mean overall curve, and each patient's overall and conditional area."""
        curve, later = model.summarise(self.x, self.strata, grid, 1 - self.risk, self.counts)
        return curve, model.start * (1 - self.risk / 2) + (1 - self.risk) * later, later

    def mean(self, values: Array) -> float:
        return float(np.average(values, weights=self.counts))

    def sd(self, values: Array) -> float:
        n = len(values) if self.counts is None else self.counts.sum()
        spread = self.mean((values - self.mean(values)) ** 2)
        return float(np.sqrt(spread * n / (n - 1))) if n > 1 else np.nan


@result_class
class LifeExpectancy(Result):
    """`table` has a row per treatment, with means and SDs over the patients.

    `estimate` is the life expectancy from time 0; `conditional` is that from the end of the early
    period, for its survivors; `survival` is the chance of reaching the horizon.

    Attributes
    ----------
    patients : DataFrame
        Each patient's life expectancy under each treatment.
    curves : DataFrame
        The mean overall curve of each treatment (`group`).
    """

    patients: pd.DataFrame
    curves: pd.DataFrame
    fit: CoxFit
    arms: dict[Any, _Arm]
    period: tuple[float, float]
    per: float
    baseline: str

    @estimator
    def break_even(
        self,
        treatment: Any,
        reference: Any,
        criterion: Literal["expectancy", "survival"] = "expectancy",
    ) -> float:
        """The early risk, common to all patients, at which `treatment` just equals `reference`.

        `criterion` is "expectancy" or "survival" (at the horizon). A negative answer means that
        the treatment is behind even with no early risk.
        """
        arm, _ = self._pair(treatment, reference)
        start, horizon = self.period
        model = PatientCurves(
            self.fit.problem, self.fit.coef.to_numpy(), *self.period, self.baseline
        )
        [reaching], areas = model.summarise(
            arm.x, arm.strata, np.array([horizon]), None, arm.counts
        )
        if criterion == "survival":
            return float(1 - self.table.loc[reference, "survival"] / reaching)
        target = self.table.loc[reference, "estimate"] * self.per
        return float((start + arm.mean(areas) - target) / (start / 2 + arm.mean(areas)))

    @estimator
    def difference(
        self,
        treatment: Any,
        reference: Any,
        *,
        replicates: int = 500,
        seed: int | None = 0,
        n_jobs: int = 1,
        level: float = 0.95,
    ) -> Estimates:
        """The gain in mean life expectancy, with percentile limits from refitting the model.

        The model's rows are resampled. These patients, and the early risks, are held fixed.
        """
        pair, fit, alpha = self._pair(treatment, reference), self.fit, tail(level)
        if np.isnan(fit.loglik):
            raise DataError("Resampling rows needs a model without weights= or cluster=.")
        if not fit.index.is_unique:
            warn("The model's rows are resampled as separate people, yet some share a label.")
        shares, none = fit.problem.records.count / fit.n, np.zeros(0)

        def gain(rng: np.random.Generator) -> float:
            problem = fit.problem.with_counts(rng.multinomial(fit.n, shares))
            found = problem.solve(fit.coding.names, fit.coef.to_numpy())
            if found.drift.any():
                raise ConvergenceError("A coefficient has no finite estimate.")
            model = PatientCurves(problem, found.x, *self.period, self.baseline)
            first, second = (arm.mean(arm.forecast(model, none)[1]) for arm in pair)
            return float(first - second) / self.per

        draws = replicate(gain, replicates, seed=seed, n_jobs=n_jobs).array
        estimate = self.table.loc[treatment, "estimate"] - self.table.loc[reference, "estimate"]
        # The (B + 1)p-th of B draws: numpy's default gives limits too narrow when B is small.
        limits = np.quantile(draws, [alpha, 1 - alpha], method="weibull")
        values = [estimate, draws.std(), *limits]
        columns = ["estimate", "se", "lower", "upper"]
        return Estimates(
            table=pd.DataFrame([values], [f"{treatment} - {reference}"], columns),
            method=f"{self.method}: difference, with limits from {len(draws):,} resamples",
            quantity="Gain in life expectancy",
            n=self.n,
            n_dropped=self.n_dropped,
            level=level,
        )

    def _pair(self, treatment: Any, reference: Any) -> tuple[_Arm, _Arm]:
        for name in (treatment, reference):
            if name not in self.arms:
                raise DataError(f"There is no treatment {name!r}. {suggestion(name, self.arms)}")
        return self.arms[treatment], self.arms[reference]

    def reading(self) -> str:
        parts = [f"{name} {value:.4g}" for name, value in self.table["estimate"].items()]
        return f"{self.method}: {'; '.join(parts)}."

    def figure(self, x: charts.Axis | None = None) -> charts.Figure:
        """The mean overall curves. `x` (column "time") replaces the time axis."""
        y = charts.Axis("estimate", "Survival", (0, 1), format="%")
        return charts.lines(self.curves, x or charts.Axis("time", "Time"), y, series="group")


@estimator
def life_expectancy(
    data: pd.DataFrame,
    fit: CoxFit,
    *,
    treatment: str,
    horizon: float,
    early_period: float = 0,
    early_risk: Mapping[Any, float | str] | None = None,
    per: float = 1,
    baseline: Baseline = "exponential",
) -> LifeExpectancy:
    """Predict each patient's time alive up to `horizon` under every treatment.

    Survival falls in a straight line to 1 - m over an early period of length L, where m is the
    early risk of death, as from an operation. It then follows the model's curve for those still
    alive. With C the area under that conditional curve, life expectancy is L (1 - m/2) + (1 - m) C.
    A difference is an effect of treatment only if the model includes every confounder.

    Parameters
    ----------
    data : DataFrame
        The patients to predict for. They need no outcome, and no treatment.
    fit : CoxFit
        The long-term model, with time measured from the start of treatment.
    treatment : str
        A predictor or stratum of the model. Write its interactions in the formula, so that they
        change with it.
    horizon, early_period : float
    early_risk : dict, optional
        For each treatment to compare, its chance of death in the early period: a number, or a
        column of each patient's own. By default every treatment in the model, with no early risk.
    per : float
        Results are in this many units of time: 365.25 turns days into years.
    baseline : {"exponential", "kalbfleisch-prentice"}
        As in `CoxFit.at`.

    Returns
    -------
    LifeExpectancy
        `.table` has a row per treatment, with the mean life expectancy (`estimate`, in units of
        `per`), its `sd` over patients, and `survival` at the horizon. `.patients` has each
        patient's own. `.difference(a, b)` and `.break_even(a, b)` compare two treatments.

    See Also
    --------
    subgroup_fit : first, to check the model's curves against the data.
    treatment_ratios : for the same comparison as hazard ratios.

    Notes
    -----
    Chapter 15-registry-prognosis teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> women = ek.datasets.load("rotterdam_node_positive")
    >>> fit = ek.survival.cox(women, "treatment + log(nodes)", time="days", event="death")
    >>> years = ek.prognosis.life_expectancy(women, fit, treatment="treatment", horizon=1826)
    >>> years.patients.columns.tolist()
    ['chemo', 'hormonal', 'none']
    """
    require_cox(fit)
    start, unit = number("early_period", early_period, at_least=0), number("per", per, above=0)
    end = number("horizon", horizon, above=start)
    used = [*fit.coding.columns, *as_list(fit.strata)]
    if treatment not in used:
        raise DataError(f"The model does not use {treatment!r}. {suggestion(treatment, used)}")
    if early_risk is None:
        if start > 0:
            raise DataError("With an early period, give each treatment's risk in it: early_risk=.")
        early_risk = dict.fromkeys(_treatments(fit, treatment), 0.0)
    if not isinstance(early_risk, Mapping) or not early_risk:
        raise DataError("early_risk must be a dict, such as {'surgery': 0.03, 'medical': 0.01}.")
    own = [risk for risk in early_risk.values() if isinstance(risk, str)]
    rows = complete_rows(
        data, [name for name in used if name != treatment], own, fit.coding.counts_in(data)
    )
    counts = people_in(fit.coding, rows.frame)
    warn_if_weighted(fit)
    model = PatientCurves(fit.problem, fit.coef.to_numpy(), start, end, baseline)
    grid = np.linspace(start, end, 201)
    arms, table, patients, curves = {}, {}, {}, []
    for name, risk in early_risk.items():
        given = rows.frame.copy()
        given[treatment] = name
        arms[name] = arm = _Arm(
            fit.design_of(given), fit.strata_of(given), _risks(rows, risk), counts
        )
        fit.check_horizon(end, arm.strata)
        curve, overall, later = arm.forecast(model, grid)
        patients[name], later = overall / unit, later / unit
        table[name] = {
            "early_risk": arm.mean(arm.risk),
            "estimate": arm.mean(patients[name]),
            "sd": arm.sd(patients[name]),
            "conditional": arm.mean(later),
            "conditional_sd": arm.sd(later),
            "survival": curve[-1],
        }
        path = {"time": np.r_[0, grid] / unit, "estimate": np.r_[1, curve]}
        curves.append(pd.DataFrame({"group": name, **path}))
    return LifeExpectancy(
        table=pd.DataFrame.from_dict(table, orient="index").rename_axis("group"),
        patients=pd.DataFrame(patients, rows.frame.index),
        curves=pd.concat(curves, ignore_index=True),
        fit=fit,
        arms=arms,
        period=(start, end),
        per=unit,
        baseline=baseline,
        method=f"Life expectancy up to {end / unit:.4g}",
        n=int(counts.sum()),
        n_dropped=rows.n_dropped,
    )


def _treatments(fit: CoxFit, treatment: str) -> list[Any]:
    """The treatments that a model knows."""
    if as_list(fit.strata) == [treatment]:
        return fit.strata_labels
    if treatment in as_list(fit.strata):
        raise DataError(f"{treatment!r} is one of several strata: list its values in early_risk=.")
    if treatment not in fit.coding.levels:
        raise DataError(f"Write C({treatment}) in the formula, or list its values in early_risk=.")
    return fit.coding.levels[treatment]


def _risks(rows: Rows, risk: float | str) -> Array:
    if isinstance(risk, str):
        return rows.numbers(risk, at_least=0, at_most=1)
    return np.full(rows.n, number("An early risk", risk, at_least=0, at_most=1))
