"""A survival curve in one number: its median, other quantiles, and the restricted mean."""

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number
from epikit.core.estimator import estimator
from epikit.core.intervals import wald_table
from epikit.core.result import Estimates, result_class
from epikit.core.rounding import snap
from epikit.errors import listing, warn
from epikit.survival._curves.step_curve import Curve
from epikit.survival._curves.weighted_follow_up import WeightedFollowUp

_ROUNDING = 1e-9


@result_class
class SurvivalCurve(Curve):
    """A Kaplan-Meier curve."""

    def median(self) -> Estimates:
        """The time by which half have had the event. See `quantile`."""
        return self.quantile(0.5)

    @estimator
    def quantile(self, share: float) -> Estimates:
        """The time by which `share` have had the event, for each group.

        The limits are the times at which the curve's own limits fall to 1 - `share` (Brookmeyer and
        Crowley's method). A time that is not reached is infinite. Where the curve is flat at
        exactly that height, the middle of the flat stretch is taken.
        """
        height = 1 - number("share", share, above=0, below=1)
        found = []
        for group in self.records:
            steps = self.steps(group)
            # At 0 the curve has no limits, so the upper one is not known to have come down.
            upper = steps["upper"].where(steps["estimate"] > 0, 1)
            curves = steps["estimate"], steps["lower"], upper
            found.append(
                [_crossing(steps["time"].to_numpy(), c.to_numpy(), height) for c in curves]
            )
        groups = pd.Index(list(self.records), name="group")
        table = pd.DataFrame(found, groups, ["estimate", "lower", "upper"])
        if (unreached := np.isinf(table["estimate"])).any():
            warn(f"The curve never falls to {height:g} in group {listing(groups[unreached])}.")
        name = "Median" if share == 0.5 else f"{100 * share:g}% quantile"
        return self._estimates(table, f"{name} of {self.time_label}")

    @estimator
    def restricted_mean(self, horizon: float) -> Estimates:
        """The mean event-free time from the curve's origin to `horizon`: the area under it.

        Its variance is the sum of A² e/(r (r - e)), with e events among r at risk, and A the area
        from that time to `horizon`. With weights it is the robust variance. There is a row per
        group, then a row for each later group minus the first.
        """
        end = number("horizon", horizon, above=self.origin)
        self.at(end)  # warns of a horizon past the end of follow-up
        found = []
        for group, records in self.records.items():
            steps = self.steps(group)
            steps = steps[snap(steps["time"], end) <= end]
            areas = np.diff([self.origin, *steps["time"], end]) * np.r_[1, steps["estimate"]]
            to_come, left = np.cumsum(areas[::-1])[::-1], steps["at_risk"] - steps["events"]
            if isinstance(records, WeightedFollowUp):
                found.append([to_come[0], records.area_variance(to_come[1:])])
                continue
            greenwood = steps["events"] / (steps["at_risk"] * left.where(left > 0, np.inf))
            found.append([to_come[0], to_come[1:] ** 2 @ greenwood.to_numpy()])
        (mean, variance), (first, *others) = np.transpose(found), self.records
        table = wald_table(
            np.r_[mean, mean[1:] - mean[0]],
            np.sqrt(np.r_[variance, variance[1:] + variance[0]]),
            [first, *others, *(f"{other} - {first}" for other in others)],
            self.level,
        ).rename_axis("group")
        table["p"] = table["p"].where(np.arange(len(table)) >= len(mean))
        quantity = f"Restricted mean of {self.time_label}, {self.origin:g} to {end:g}"
        return self._estimates(table if others else table.drop(columns="p"), quantity)

    def _estimates(self, table: pd.DataFrame, quantity: str) -> Estimates:
        return Estimates(
            table=table,
            method=quantity,
            quantity=quantity,
            n=self.n,
            n_dropped=self.n_dropped,
            level=self.level,
        )


def _crossing(times: Array, curve: Array, height: float) -> float:
    reached, passed = curve <= height + _ROUNDING, curve < height - _ROUNDING
    if not reached.any():
        return np.inf
    return float(times[reached.argmax()] + times[passed.argmax() if passed.any() else -1]) / 2
