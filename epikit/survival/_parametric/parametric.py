"""Exponential, Weibull, log-normal and log-logistic survival models."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array, numbers
from epikit.core.display import format_interval, format_number
from epikit.core.estimator import estimator
from epikit.core.formula import INTERCEPT
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.model import Model, coefficients
from epikit.core.result import HypothesisTest, result_class
from epikit.errors import ConvergenceError, DataError
from epikit.survival._interval_censored.intervals import censored_design
from epikit.survival._parametric.accelerated_likelihood import ERRORS, fit_accelerated
from epikit.survival._parametric.smooth_curves import SmoothSurvival

LOG_SCALE = "log(scale)"


@result_class
class ParametricFit(SmoothSurvival):
    """An accelerated failure time model. `table` is on the scale of log time.

    Its last row is log(scale), except for the exponential. `at(times)` gives survival,
    `hazard(times)` the hazard, and `ratios` the time ratios.
    """

    family: str

    @property
    def scale(self) -> float:
        """The spread of log time, sigma; 1 for the exponential."""
        return float(np.exp(self.coef.get(LOG_SCALE, 0.0)))

    @property
    def shape(self) -> float:
        """k = 1 / scale. A Weibull hazard rises if k is above 1, and falls if it is below."""
        return 1 / self.scale

    @property
    def rate(self) -> float:
        """b = exp(-intercept), so that a Weibull curve is exp(-(bt)^k) where all terms are 0."""
        return float(np.exp(-self.coef.get(INTERCEPT, 0.0)))

    @property
    def hazard_ratios(self) -> pd.DataFrame:
        """exp(-coefficient / scale), with delta-method limits: exponential and Weibull only."""
        if self.family not in ("exponential", "weibull"):
            raise DataError(f"Hazards are not proportional in the {self.family} model.")
        names = [name for name in self.coding.names if name != INTERCEPT]
        log_ratio = -self.coef[names].to_numpy() / self.scale
        slopes = -np.eye(len(self.coef))[self.coef.index.get_indexer(names)] / self.scale
        if self.family == "weibull":
            slopes[:, -1] = -log_ratio
        se = np.sqrt(np.einsum("ij,ij->i", slopes @ self.cov.to_numpy(), slopes))
        shown = self.table.loc[names]
        estimate, se = -shown["estimate"] / self.scale, np.where(shown["se"].isna(), np.nan, se)
        return exponentiate(wald_table(estimate, se, names, self.level)).rename_axis("term")

    @estimator
    def quantile(self, shares: ArrayLike = 0.5, new: pd.DataFrame | None = None) -> pd.DataFrame:
        """The times by which these shares have had the event; by default the median."""

        def log_time(coef: Array, x: Array, share: Array) -> Array:
            centre, log_scale = self._location(coef, x)
            return centre + np.exp(log_scale) * ERRORS[self.family].quantile(share)

        wanted = numbers("shares", shares, above=0, below=1).ravel()
        return self._on_log_scale(log_time, wanted, new, "share")

    @estimator
    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """The median time to the event for each new row, with limits."""
        return self.quantile(0.5, new).drop(columns=["group", "share"]).set_axis(new.index)

    @estimator
    def likelihood_ratio_test(self, smaller: Model) -> HypothesisTest:
        other = getattr(smaller, "family", None)
        if other != self.family and (self.family, other) != ("weibull", "exponential"):
            raise DataError("These families are not nested. Compare their .aic instead.")
        return super().likelihood_ratio_test(smaller)

    def _location(self, coef: Array, x: Array) -> tuple[Array, float]:
        return x @ coef[: x.shape[1]], 0.0 if self.family == "exponential" else coef[-1]

    def _log_cumulative_hazard(self, coef: Array, x: Array, times: Array) -> Array:
        centre, log_scale = self._location(coef, x)
        z = (np.log(times) - centre) / np.exp(log_scale)
        return np.log(np.abs(ERRORS[self.family].log_survival(z)))

    def _log_hazard(self, coef: Array, x: Array, times: Array) -> Array:
        centre, log_scale = self._location(coef, x)
        z, errors = (np.log(times) - centre) / np.exp(log_scale), ERRORS[self.family]
        proportional = self.family in ("exponential", "weibull")
        standard = z if proportional else errors.log_density(z) - errors.log_survival(z)
        return standard - log_scale - np.log(times)

    def _shown(self) -> pd.DataFrame:
        if not self.coding.columns:
            return self.table.drop(columns="p")
        shown = super()._shown()
        shown.loc[shown.index.isin([INTERCEPT, LOG_SCALE]), shown.columns[2:]] = np.nan
        return shown

    def _notes(self) -> list[str]:
        limits = ["The limits are those of the time ratio."] if self.coding.columns else []
        fit = f"Log-likelihood {format_number(self.loglik, 6)}; AIC {self.aic:.1f}"
        return [*limits, f"Scale {format_number(self.scale)}. {fit}; {self.events:,} events"]

    def reading(self) -> str:
        if self.coding.columns:
            return super().reading()
        median = format_interval(*self.quantile().loc[0, ["estimate", "lower", "upper"]])
        return f"{self.method}: median time {median}."


@estimator
def parametric(
    data: pd.DataFrame,
    formula: str = "1",
    *,
    family: Literal["exponential", "weibull", "log-normal", "log-logistic"] = "weibull",
    time: str | None = None,
    event: str | None = None,
    left: str | None = None,
    right: str | None = None,
    entry: str | None = None,
    event_value: object = None,
    count: str | None = None,
    level: float = 0.95,
) -> ParametricFit:
    """Fit the accelerated failure time model log(time) = intercept + terms + scale x W.

    W is a random error whose distribution `family` sets. In the likelihood, an exact time
    contributes its density, and an interval S(left) - S(right), where S is survival; with late
    entry either is divided by S(entry). A negative coefficient shortens the time to the event.
    Standard errors come from the observed information.

    Parameters
    ----------
    data : DataFrame
    formula : str
        The predictors, such as ``"age + C(stage)"``; by default none.
    family : {"weibull", "exponential", "log-normal", "log-logistic"}
    time, event : str, optional
        The time of exit, and whether it was the event.
    left, right : str, optional
        Instead of `time` and `event`: the event lies in (left, right]. `left` is 0 if it came
        before the first visit, `right` is missing or infinite if it was never seen, and equal ends
        are exact.
    entry : str, optional
        The time from which the person was observed, on the same scale.
    event_value : optional
        The value that means the event, where it is not 1, True or yes.
    count : str, optional
        How many people each row stands for.
    level : float

    Returns
    -------
    ParametricFit
        `.table` has the intercept, log time ratios and, unless exponential, `log(scale)`. `.ratios`
        has the time ratios, and exponential and Weibull fits have `.hazard_ratios`. `.at`,
        `.hazard` and `.quantile` predict survival, hazards and times, with limits.

    See Also
    --------
    piecewise_exponential : when none of these families fits the hazard's shape.
    cox : for a baseline hazard of any shape, with exact or right-censored times.
    turnbull : for a curve of any shape, to check the family against.

    Notes
    -----
    Chapter 07-interval-censoring teaches it, and 06-survival uses it with exact times.

    References
    ----------
    Klein JP, Moeschberger ML. Survival Analysis, 2nd edition, chapters 3 and 12.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> data = pd.DataFrame({"months": [2, 3, 3, 12], "died": [1, 1, 0, 1]})
    >>> fit = ek.survival.parametric(data, time="months", event="died", family="exponential")
    >>> round(fit.rate, 4), fit.at([5]).estimate.round(3).tolist()
    (0.15, [0.472])
    """
    built, times = censored_design(
        data,
        formula,
        time=time,
        event=event,
        left=left,
        right=right,
        entry=entry,
        event_value=event_value,
        count=count,
    )
    built.rows.refuse(
        (times.right == 0) & (times.count > 0),
        "An event happens at time 0, which has no logarithm",
        "Give it as an interval, such as left=0 and right=1 for the first day.",
    )
    used = (times.count > 0) & (times.seen | (times.left > times.entry))
    if not (times.left > times.entry)[used].any():
        raise DataError("Nobody is known to have been free of the event for any time at all.")
    maximum = fit_accelerated(built.x[used], built.names, times.take(used), family)
    if maximum.drift.any() and not built.coding.columns:
        raise ConvergenceError(f"The {family} model has no maximum here. Try another family.")
    names = built.names + ([LOG_SCALE] if family != "exponential" else [])
    return ParametricFit(
        **coefficients(maximum, names, level),
        method=f"{family.capitalize()} survival model",
        family=family,
        _basis=times.basis(built, times.count > 0),
        loglik=float(maximum.loglik),
        coding=built.coding,
        ratio_name="time ratio",
        events=int(times.count[times.seen].sum()),
        last_time=times.last_time,
        n=int(times.count.sum()),
        n_dropped=built.rows.n_dropped,
    )
