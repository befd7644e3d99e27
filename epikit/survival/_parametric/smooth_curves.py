"""What survival models with a smooth curve share: survival and hazard at any time, with limits."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import Array, numbers
from epikit.core.estimator import estimator
from epikit.core.intervals import critical_value
from epikit.core.model import Model
from epikit.core.optimise import jacobian
from epikit.core.result import result_class
from epikit.errors import DataError, listing

LogCurve = Callable[[Array, Array, Array], Array]


@result_class
class SmoothSurvival(Model):
    """A survival model whose hazard is a formula in time.

    Attributes
    ----------
    events : int
    last_time : float
        The latest time in the data. Beyond it the curve is the model's assumption alone.
    """

    events: int
    last_time: float

    def _log_cumulative_hazard(self, coef: Array, x: Array, times: Array) -> Array:
        raise NotImplementedError

    def _log_hazard(self, coef: Array, x: Array, times: Array) -> Array:
        raise NotImplementedError

    @estimator
    def at(self, times: ArrayLike, new: pd.DataFrame | None = None) -> pd.DataFrame:
        """Survival from time 0 to `times`, with log-log limits by the delta method.

        A model with predictors needs `new`: each of its rows is a `group`, named by its index.
        """
        wanted = numbers("times", times, at_least=0).ravel()
        table = self._on_log_scale(self._log_cumulative_hazard, wanted, new)
        survival = np.exp(-table[["estimate", "upper", "lower"]].to_numpy())
        table["se"] = np.where(survival[:, 0] == 0, 0, table["se"]) * survival[:, 0]
        table[["estimate", "lower", "upper"]] = survival
        return table

    @estimator
    def hazard(self, times: ArrayLike, new: pd.DataFrame | None = None) -> pd.DataFrame:
        """Events per unit of time among those still event-free, at `times` above 0. See `at`."""
        return self._on_log_scale(self._log_hazard, numbers("times", times, above=0).ravel(), new)

    def _patterns(self, new: pd.DataFrame | None) -> Array:
        if self.coding.columns and new is None:
            raise DataError(
                f"Say whose curve is wanted: pass new=, a table of {listing(self.coding.columns)}."
            )
        if self.coding.columns and new is not None:
            return self.coding.matrix(new)
        return np.ones((1 if new is None else len(new), len(self.coding.names)))

    def _on_log_scale(
        self, curve: LogCurve, times: Array, new: pd.DataFrame | None, name: str = "time"
    ) -> pd.DataFrame:
        """A positive quantity for each new row and time, with limits symmetric in its log."""
        patterns, coef, cov = self._patterns(new), self.coef.to_numpy(), self.cov.to_numpy()
        x, every = np.repeat(patterns, len(times), axis=0), np.tile(times, len(patterns))
        # Differences are taken in standard errors, so that a term's units do not matter.
        spread = np.sqrt(np.diag(cov))
        unit = np.where(spread > 0, np.minimum(spread, 1), 1)
        with np.errstate(all="ignore"):
            value = curve(coef, x, every)
            slopes = jacobian(lambda u: curve(coef + unit * u, x, every), 0 * coef) / unit
            slopes[~np.isfinite(slopes)] = 0
            se = np.sqrt(np.abs(np.einsum("ij,ij->i", slopes @ cov, slopes)))
            value = np.where(np.isnan(x).any(axis=1), np.nan, value)
            margin = critical_value(self.level) * se
            columns = {name: every, "estimate": np.exp(value), "se": np.exp(value) * se}
            columns |= {"lower": np.exp(value - margin), "upper": np.exp(value + margin)}
        if new is not None:
            columns = {"group": np.repeat(new.index.to_numpy(), len(times)), **columns}
        return pd.DataFrame(columns)

    def figure(self) -> charts.Figure:
        """The effects of the predictors, or the survival curve where there are none."""
        if self.coding.columns:
            return super().figure()
        return charts.lines(
            self.at(np.linspace(0, self.last_time, 201)),
            charts.Axis("time", "Time"),
            charts.Axis("estimate", "Survival", (0, 1), format="%"),
            band=("lower", "upper"),
        )
