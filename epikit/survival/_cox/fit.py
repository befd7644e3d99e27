"""A fitted Cox model: its predictions, residuals and checks."""

from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.core.checks import Array, numbers
from epikit.core.columns import Names, as_list, complete_rows, joint_name
from epikit.core.estimator import estimator
from epikit.core.intervals import probability_limits
from epikit.core.model import Model
from epikit.core.nesting import Basis, company
from epikit.core.options import Baseline
from epikit.core.result import HypothesisTest, hypothesis_test, result_class
from epikit.core.rounding import snap
from epikit.core.standardising import Settings, counterfactuals, labels_of, settings_for
from epikit.errors import DataError, collect_warnings, listing, warn
from epikit.survival._cox.adjusted_survival import AdjustedSurvival, Curves, curve_table, thinned
from epikit.survival._cox.curve_influence import CurveInfluence
from epikit.survival._cox.partial_likelihood import CoxProblem, Evaluation
from epikit.survival._cox.proportional_hazards_test import (
    ProportionalHazardsTest,
    drift_tests,
    time_scale,
)


@result_class
class CoxFit(Model):
    """A fitted Cox model. `table` holds log hazard ratios, and `ratios` the hazard ratios.

    Attributes
    ----------
    events : int
    null_loglik : float
        The log partial likelihood with every coefficient 0.
    problem : CoxProblem
        The arrays that were fitted.
    index : Index
        The data's label for each row of `problem`.
    strata, strata_labels
        The columns that define the strata, and the label of each stratum.
    model_cov : ndarray
        The model-based covariance of the coefficients. It is `cov` unless the variance is robust.
    """

    events: int
    null_loglik: float
    problem: CoxProblem
    index: pd.Index
    strata: Names
    strata_labels: list[Any]
    model_cov: Array
    _clusters: Array | None = None
    _strata_keys: list[Any] | None = None

    @estimator
    def predict(self, new: pd.DataFrame, reference: pd.DataFrame | None = None) -> pd.DataFrame:
        """The hazard ratio of each new row against `reference`, with limits.

        `reference` has one row, or a row for each of `new`. Without it, the comparison is with
        the mean of each term in the fitted data. Ratios hold only within a stratum.
        """
        return self._ratios_against(new, reference, self.design_of, self.problem.centre)

    @estimator
    def survival(
        self, times: ArrayLike, new: pd.DataFrame, *, baseline: Baseline = "exponential"
    ) -> pd.DataFrame:
        """Predicted survival without limits: a row per new row and a column per time. See `at`."""
        wanted, strata = numbers("times", times).ravel(), self.strata_of(new)
        self.check_horizon(wanted.max(), strata)
        values = self.problem.survival(
            self.coef.to_numpy(), wanted, self.design_of(new), strata, baseline
        )
        values[strata < 0] = np.nan
        return pd.DataFrame(values, index=new.index, columns=wanted)

    @estimator
    def at(
        self,
        times: ArrayLike,
        new: pd.DataFrame | None = None,
        *,
        baseline: Baseline = "exponential",
    ) -> pd.DataFrame:
        """Predicted survival S0(t)^exp(b'x) at `times`, with log-log limits.

        Each row of `new` is a `group`, named by its index, whose terms stay fixed over time.
        `baseline` says how S0 is estimated: "exponential" is exp(-cumulative hazard), with the
        model's rule for ties, and "kalbfleisch-prentice" is a product-limit estimate, which equals
        the Kaplan-Meier curve when there are no terms. With weights or clusters the limits use t,
        whose degrees of freedom fall when a few people or clusters carry the estimate.
        """
        needed = [*self.coding.columns, *as_list(self.strata)]
        if new is None and needed:
            raise DataError(f"Say whose curve is wanted: pass new=, a table of {listing(needed)}.")
        new = pd.DataFrame(index=["all"]) if new is None else new
        wanted, state = numbers("times", times).ravel(), self._state()
        survival = self.survival(wanted, new, baseline=baseline).to_numpy()
        x, (codes, back) = self.design_of(new), np.unique(self.strata_of(new), return_inverse=True)
        hazard, own, slope = (
            self.problem.accumulate(steps, wanted, codes)[back]
            for steps in (state.steps(), *state.step_errors())
        )
        pull = hazard[..., None] * (x - self.problem.centre)[:, None] - slope
        df = None
        if influence := self._influence(state):
            own, shared = (part[back] for part in influence.baseline(wanted, codes))
            own = own + 2 * np.einsum("itj,itj->it", pull, shared)
            df = np.empty_like(own)
            for (place, code), (k, time) in product(enumerate(codes), enumerate(wanted)):
                alone = np.arange(len(self.strata_labels)) == code
                df[back == place, k] = influence.df(time, alone, pull[back == place, k])
            df = df.ravel()
        variance = own + np.einsum("itj,itj->it", pull @ self.cov.to_numpy(), pull)
        se = (survival * state.relative(x)[:, None] * np.sqrt(np.abs(variance))).ravel()
        lower, upper = probability_limits(survival.ravel(), se, self.level, df=df)
        where = {"group": new.index.repeat(len(wanted)), "time": np.tile(wanted, len(new))}
        values = {"estimate": survival.ravel(), "se": se, "lower": lower, "upper": upper}
        return pd.DataFrame(where | values)

    @estimator
    def adjusted_survival(
        self, by: Names, *, at: Mapping[str, Any] | None = None
    ) -> AdjustedSurvival:
        """Set `by` to each of its levels in all the fitted rows, and average the predicted curves.

        Each row counts with its `count` and `weights`, and should be one person, whose terms stay
        fixed. `by` may be a predictor or a stratifying column. `at` chooses values for it, or
        holds other columns at some. The result has `.at(times)` and `.difference`.
        """
        frame, used = self._fitted_rows().frame, [*self.coding.columns, *as_list(self.strata)]
        if len(self.coef):
            self._estimable(self.coding.names)
        if self._clusters is not None and self.strata is not None:
            warn("These limits take the strata's baselines as independent, despite the clusters.")
        settings = settings_for(frame, used, by, at)
        averages, groups = partial(self._averaged, settings), labels_of(settings, by)
        strata = [self.strata_of(changed) for changed in counterfactuals(frame, settings)]
        times = np.sort(self.problem.sets.time)
        times = thinned(times[times <= max(self._last_times()[np.unique(strata)].min(), times[0])])
        start = self.problem.records.entry.min()
        with collect_warnings():  # the first event may follow the end of a small stratum
            table = curve_table(averages, times, groups, self.level)
        return AdjustedSurvival(
            table=table,
            method=f"Survival by {joint_name(by)}, standardised to the fitted rows",
            groups=groups,
            origin=float(start if np.isfinite(start) else min(0, times[0])),
            n=self.n,
            n_dropped=self.n_dropped,
            level=self.level,
            _averages=averages,
        )

    def _averaged(self, settings: Settings, times: Array) -> Curves:
        """The mean curve under each setting, with errors as `at` finds them for one row."""
        rows, state = self._fitted_rows(), self._state()
        shares, codes = rows.weights / rows.weights.sum(), np.arange(len(self.strata_labels))
        hazard, own, slope = (
            self.problem.accumulate(steps, times, codes)
            for steps in (state.steps(), *state.step_errors())
        )
        shared = np.zeros_like(slope)
        if influence := self._influence(state):
            own, shared = influence.baseline(times, codes)
        means, on_baseline, on_coef = [], [], []
        for changed in counterfactuals(rows.frame, settings):
            x, strata = self.design_of(changed), self.strata_of(changed)
            self.check_horizon(times.max(), strata)
            risk, x = state.relative(x), x - self.problem.centre
            for k in range(len(times)):
                survival = shares * np.exp(-hazard[strata, k] * risk)
                by_stratum = np.bincount(strata, survival * risk, len(codes))
                means.append(survival.sum())
                on_baseline.append(by_stratum)
                on_coef.append((survival * risk * hazard[strata, k]) @ x - by_stratum @ slope[:, k])
        shape = len(means) // len(times), len(times)
        a, b = (
            np.reshape(on_baseline, (*shape, len(codes))),
            np.reshape(on_coef, (*shape, len(self.coef))),
        )
        cross = np.einsum("gts,stj,htj->tgh", a, shared, b)
        cov = np.einsum("gts,st,hts->tgh", a, own, a) + cross + cross.transpose(0, 2, 1)
        cov += np.einsum("gtj,htj->tgh", b @ self.cov.to_numpy(), b)
        df = None
        if influence:
            places = np.ndindex(shape)
            df = np.concatenate(
                [influence.df(float(times[k]), a[g, k], b[g, [k]]) for g, k in places]
            )
        return Curves(np.reshape(means, shape).T.clip(0, 1), cov, df)

    def _last_times(self) -> Array:
        last = np.full(len(self.strata_labels), -np.inf)
        np.maximum.at(last, self.problem.strata, self.problem.records.time)
        return last

    def _influence(self, state: Evaluation) -> CurveInfluence | None:
        """What the curves' limits rest on, where there are weights or clusters."""
        if not np.isnan(self.loglik):
            return None
        if not self._robust:
            warn("With variance='model', these limits do not allow for the weights or clusters.")
            return None
        return CurveInfluence(state, self.model_cov, self._clusters)

    def baseline_hazard(self, *, centred: bool = False) -> pd.DataFrame:
        """The cumulative hazard at each event time, with terms at 0 or (`centred`) their means."""
        state, sets = self._state(), self.problem.sets
        steps = pd.Series(state.steps() * state.relative(self.problem.centre * centred))
        table = pd.DataFrame({"time": sets.time, "estimate": steps.groupby(sets.stratum).cumsum()})
        if self.strata is not None:
            table.insert(0, "stratum", [self.strata_labels[code] for code in sets.stratum])
        return table

    @estimator
    def residuals(
        self,
        kind: Literal[
            "martingale", "deviance", "score", "dfbeta", "schoenfeld", "scaled-schoenfeld"
        ] = "martingale",
    ) -> Any:
        """Residuals of the rows used. With `count=`, each is for one person, not the row's total.

        "martingale" (observed minus expected events) and "deviance" are a Series. "score" and
        "dfbeta" (about how far the row moves each coefficient) have a column per coefficient.
        "schoenfeld" and "scaled-schoenfeld" have a row per event, indexed by time; the scaled
        ones scatter around the coefficient's value at that time.
        """
        state, sets = self._state(), self.problem.sets
        if kind in ("martingale", "deviance"):
            values = state.martingale()
            if kind == "deviance":
                half = -values
                half[sets.failed] -= np.log1p(-values[sets.failed])
                values = np.sign(values) * np.sqrt(2 * np.maximum(half, 0))
            return pd.Series(values, index=self.index, name=kind)
        if kind in ("score", "dfbeta"):
            values = state.scores()
            if kind == "dfbeta":
                values = values @ self.model_cov * self.problem.weights[:, None]
            return pd.DataFrame(values, index=self.index, columns=self.coef.index)
        values, order = state.schoenfeld(), np.argsort(sets.own, kind="stable")
        if kind == "scaled-schoenfeld":
            events = self.problem.mass[sets.failed].sum()
            values = self.coef.to_numpy() + events * values @ self.model_cov
        times = pd.Index(sets.time[sets.own][order], name="time")
        return pd.DataFrame(values[order], index=times, columns=self.coef.index)

    @estimator
    def proportional_hazards_test(
        self,
        transform: Literal["km", "rank", "identity", "log"] = "km",
        *,
        method: Literal["score", "approximate"] = "score",
        by_term: bool = True,
    ) -> ProportionalHazardsTest:
        """Test whether coefficients drift with time: a row for all terms, then one for each.

        `transform` is the scale of time on which the drift is taken to be a straight line: "km"
        (the Kaplan-Meier risk so far), "rank", "identity" or "log". `method` is "score", the score
        test of R's `cox.zph`, or "approximate", Grambsch and Therneau's (1994) regression on scaled
        Schoenfeld residuals. `by_term=False` tests each coefficient of a factor or spline on its
        own.
        """
        names = self._estimable(self.coding.names)
        terms = self.coding.terms if by_term else {name: [i] for i, name in enumerate(names)}
        table = drift_tests(self.problem, self.coef.to_numpy(), names, terms, transform, method)
        if table["statistic"].isna().any():
            untested = table.index[table["statistic"].isna()]
            warn(f"Too few event times carry information to test {listing(untested)}.")
        if np.isnan(self.loglik):
            warn("This test treats the rows as independent and the weights as counts.")
        sets = self.problem.sets
        order = np.argsort(sets.own, kind="stable")  # that of the residuals
        return ProportionalHazardsTest(
            table=table,
            transform=transform,
            _residuals=self.residuals("scaled-schoenfeld"),
            _scale=time_scale(self.problem, transform)[sets.own[order]],
            _count=self.problem.records.count[sets.failed][order],
            _coef=self.coef,
            method=f"Test of proportional hazards ({method}, {transform} time scale)",
            n=self.n,
            n_dropped=self.n_dropped,
        )

    @estimator
    def likelihood_ratio_test(self, smaller: Model | None = None) -> HypothesisTest:
        """Test this model against a smaller one on the same rows, or against one with no terms."""
        if smaller is None:
            return self._ratio_test(self.null_loglik, len(self.coef))
        if not isinstance(smaller, CoxFit) or abs(smaller.null_loglik - self.null_loglik) > 1e-6:
            raise DataError("Both models must be Cox models of the same rows, strata and ties.")
        return super().likelihood_ratio_test(smaller)

    def _likelihood_basis(self) -> Basis:
        problem, records = self.problem, self.problem.records
        # Only who is at risk when matters, and not the unit of time.
        first, stop = records.spans(np.unique(problem.sets.time))
        outcome = np.c_[records.status, first, stop, records.count, company(problem.strata, stop)]
        return Basis("Cox", "", outcome, problem.x, self.coding.names, self.index, constant=True)

    @estimator
    def score_test(self) -> HypothesisTest:
        """The score test of all terms. For one factor and no ties it is the log-rank test."""
        if np.isnan(self.loglik) or self.coef.empty:
            raise DataError("The score test needs terms and a true likelihood. Use wald_test.")
        self._warn_if_robust("This test")
        z = self.problem.whitened(self.coding.names)[0]
        _, score, information = Evaluation(self.problem, z, np.zeros(z.shape[1])).derivatives()
        statistic = float(score @ np.linalg.solve(information, score))
        return hypothesis_test(
            "Score test", statistic, df=len(score), n=self.n, n_dropped=self.n_dropped
        )

    @estimator
    def strata_of(self, new: pd.DataFrame) -> Array:
        """The code in `problem.strata` of each new row; -1 where a value is missing."""
        rows, keys = complete_rows(new, may_be_missing=self.strata), self._strata_keys
        if keys is None and len(as_list(self.strata)) > 1:  # saved with its labels alone
            keys = [tuple(label.split(", ")) for label in self.strata_labels]
        codes = rows.among(self.strata, keys or self.strata_labels, "stratum")
        empty = (codes >= 0) & ~np.isin(codes, self.problem.strata)
        rows.refuse(empty, "The model never saw anyone in this stratum", show=self.strata)
        return codes

    def check_horizon(self, horizon: float, strata: Array) -> None:
        """Warn if `horizon` lies past the follow-up of any of these strata (codes)."""
        last, known = self._last_times(), strata[strata >= 0]
        if not known.size:
            return
        code = known[last[known].argmin()]
        if horizon > snap(last[code], horizon):
            where = "" if self.strata is None else f" in stratum {self.strata_labels[code]!r}"
            warn(
                f"Follow-up ends at {last[code]:g}{where}; later values only repeat the last "
                "estimate."
            )

    @estimator
    def design_of(self, new: pd.DataFrame) -> Array:
        """The design matrix of new rows."""
        return self.coding.matrix(new) if self.coding.names else np.zeros((len(new), 0))

    def _state(self) -> Evaluation:
        return self.problem.evaluate(self.coef.to_numpy())

    def _notes(self) -> list[str]:
        strata = "" if self.strata is None else f" in {len(self.strata_labels):,} strata"
        return [*super()._notes(), f"{self.events:,} events{strata}"]

    def reading(self) -> str:
        return f"{self.method}, with no terms." if self.coef.empty else super().reading()

    def figure(self) -> charts.Figure:
        """The hazard ratios, or the baseline hazard where there are no terms."""
        if not self.coef.empty:
            return super().figure()
        axis = charts.Axis("estimate", "Cumulative hazard")
        series = None if self.strata is None else "stratum"
        return charts.lines(self.baseline_hazard(), "time", axis, series=series, step=True)
