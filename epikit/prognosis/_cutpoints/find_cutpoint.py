"""Searching a marker for the cut that best separates outcomes, and checking its stability."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epikit import charts
from epikit.core.checks import Array, number, numbers
from epikit.core.display import format_interval, format_number
from epikit.core.estimator import estimator, no_effect
from epikit.core.intervals import exponentiate, tail, wald_table
from epikit.core.options import CutSide, Ties
from epikit.core.resample import monte_carlo_p, replicate
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, warn
from epikit.prognosis._cutpoints.correct_minimum_p import CorrectedP, corrections
from epikit.prognosis._cutpoints.scan import Marked, Rule, Scanner, best_of, marked_people
from epikit.survival._cox.partial_likelihood import CoxProblem

FEW_EVENTS = 10
_SHUFFLED_UP_TO = 2_000
_MOST_FITS = 500


@result_class
class CutResamples(Result):
    """`table` summarises `draws`, which has a row for each repeat of the search."""

    draws: pd.DataFrame
    marker: str
    summary: str

    def _notes(self) -> list[str]:
        return [self.summary]

    def reading(self) -> str:
        return self.summary

    def figure(self, domain: tuple[float, float] | None = None) -> charts.Figure:
        """The cuts that were chosen."""
        axis = charts.Axis("cut", f"Chosen cut of {self.marker}", domain)
        return charts.histogram(self.draws, axis, share=True)


@result_class
class Cutpoint(CorrectedP):
    """`table` has the p-value of the chosen `cut`, as found and corrected. Quote `p`.

    Attributes
    ----------
    scan : DataFrame
        A row per candidate cut: the people and events on each side, the chi-squared `statistic` and
        its uncorrected `p`.
    effect : Series
        The risk or hazard ratio of high against low. The search exaggerates it, and its limits
        do not allow for that; see `split_halves`.
    shuffled : ndarray
        The largest chi-squared of each search on a shuffled marker.
    """

    cut: float
    statistic: float
    scan: pd.DataFrame
    effect: pd.Series
    shuffled: Array
    marker: str
    search: "_Search"
    level: float

    @property
    def high(self) -> str:
        """Who is in the high group, as an inequality."""
        sign = ">" if self.search.rule.closed == "right" else "≥"
        return f"{self.marker} {sign} {self.cut:.10g}"

    def effects(self, cuts: ArrayLike | None = None) -> pd.DataFrame:
        """The risk or hazard ratio of high against low at `cuts`, by default at each candidate."""
        at = self.scan.index.to_numpy() if cuts is None else numbers("cuts", cuts)
        return self.search.effects(self.search.people, at, self.level)

    def shuffled_p(self) -> pd.DataFrame:
        """The p-values, as found and corrected, of each search on a shuffled marker."""
        if not len(self.shuffled):
            raise DataError("The marker was not shuffled. Search again with replicates=.")
        return self.search.corrections(self.shuffled)

    @estimator
    def bootstrap(
        self, replicates: int = 1000, *, seed: int | None = 0, n_jobs: int = 1
    ) -> CutResamples:
        """Repeat the search on bootstrap samples, to see how much the chosen cut varies.

        The central range describes instability. It is not a calibrated confidence interval.
        """
        people = self.search.people

        def draw(random: np.random.Generator) -> tuple[float, float]:
            return self.search.best(people.take(random.integers(len(people), size=len(people))))

        found = replicate(draw, replicates, seed=seed, n_jobs=n_jobs).array
        shares = [tail(self.level), 0.5, 1 - tail(self.level)]
        lower, median, upper = np.quantile(found[:, 0], shares, method="inverted_cdf")
        same = np.mean(found[:, 0] == self.cut)
        return CutResamples(
            table=pd.DataFrame(
                [{"cut": self.cut, "median": median, "lower": lower, "upper": upper}]
            ),
            draws=pd.DataFrame(found, columns=["cut", "statistic"]),
            marker=self.marker,
            summary=f"The central {100 * self.level:g}% of cuts run from {format_number(lower)} "
            f"to {format_number(upper)}; {same:.0%} of resamples choose {self.cut:.10g} again.",
            method="Bootstrap of the search for a cut",
            n=len(found),
            unit="resamples",
        )

    @estimator
    def split_halves(
        self, replicates: int = 200, *, alpha: float = 0.05, seed: int | None = 0, n_jobs: int = 1
    ) -> CutResamples:
        """Choose the cut on a random half of the people, and test it on the other half."""
        people, size = self.search.people, number("alpha", alpha, above=0, below=1)

        def draw(random: np.random.Generator) -> tuple[float, float, float]:
            first, second = map(people.take, np.array_split(random.permutation(len(people)), 2))
            cut, statistic = self.search.best(first)
            low = self.search.rule.n_low(second.marker, np.array([cut]))
            if not 0 < low[0] < len(second):
                return cut, statistic, 0
            return cut, statistic, Scanner(second, self.search.yates).statistics(low)[0, 0]

        found = replicate(draw, replicates, seed=seed, n_jobs=n_jobs).array
        p = pd.DataFrame(special.chdtrc(1, found[:, 1:]), columns=["search_half", "other_half"])
        passed = (p < size).mean()
        return CutResamples(
            table=pd.DataFrame({"median_p": p.median(), "share_significant": passed}),
            draws=p.assign(cut=found[:, 0]),
            marker=self.marker,
            summary=f"The raw p is below {size:g} in {passed.iloc[0]:.0%} of the halves searched, "
            f"and in {passed.iloc[1]:.0%} of the other halves.",
            method="A cut chosen on one half and tested on the other",
            n=len(found),
            unit="splits",
        )

    def _notes(self) -> list[str]:
        name = "Risk" if self.search.people.time is None else "Hazard"
        effect = format_interval(*self.effect[["estimate", "lower", "upper"]])
        return [
            f"High is {self.high}: chi-squared {self.statistic:.4g}, chosen from "
            f"{len(self.scan):,} cuts.",
            f"{name} ratio of high against low {effect}; the search flatters it.",
        ]

    def reading(self) -> str:
        return f"High is {self.high}. {super().reading()}"

    def figure(self) -> charts.Figure:
        """The statistic at each cut, with the 5% critical values of one test and of the search."""
        scan = self.scan.iloc[:: len(self.scan) // 1000 + 1]
        scan = pd.concat([scan, self.scan.loc[[self.cut]]]).sort_index()
        single = special.chdtri(1, 0.05)
        whole = np.quantile(self.shuffled, 0.95) if len(self.shuffled) else 0
        x = charts.Axis("cut", f"Cut of {self.marker}")
        top = np.ceil(1.15 * max(self.scan["statistic"].max(), single, whole))
        y = charts.Axis("statistic", "Chi-squared", (0, top))
        figure = charts.lines(scan, x, y) + charts.points(self.scan.loc[[self.cut]], x, y)
        figure += charts.rule(y=single, label="5%, one test")
        if len(self.shuffled):
            figure += charts.rule(y=whole, label="5%, whole search")
        return figure


@dataclass(frozen=True)
class _Search:
    """The people, and everything about the search that a resample must repeat."""

    people: Marked
    rule: Rule
    yates: bool
    choose: str
    add: float
    ties: str

    def best(self, people: Marked) -> tuple[float, float]:
        cuts, low = self.rule.cuts(people.marker)
        statistics = Scanner(people, self.yates).statistics(low)[0]
        at = self.chosen(people, cuts, statistics)[0]
        return cuts[at], statistics[at]

    def chosen(self, people: Marked, cuts: Array, statistics: Array) -> Array:
        if not statistics.max() > 1e-20 and not self.yates:
            raise DataError("The statistic is zero at every cut: nothing separates the outcomes.")
        if self.choose == "statistic":
            return best_of(statistics)
        with np.errstate(divide="ignore"):
            sizes = np.abs(np.log(self.effects(people, cuts, 0.95)["estimate"].to_numpy()))
        if not np.isfinite(sizes).any():
            raise DataError("Every cut leaves a side with no events. Use choose='statistic'.")
        if not np.isfinite(sizes).all():
            warn("Cuts with no finite ratio, as one side has no events, could not be chosen.")
        return best_of(np.where(np.isfinite(sizes), sizes, -1))

    def effects(self, people: Marked, cuts: Array, level: float) -> pd.DataFrame:
        low = self.rule.n_low(people.marker, cuts)
        if (one_sided := (low == 0) | (low == len(people))).any():
            raise DataError(f"The cut {listing(cuts[one_sided])} leaves nobody on one side.")
        if people.time is None:
            events = people.event.cumsum()[low - 1]
            cases = np.array([events, people.event.sum() - events]) + self.add
            sizes = np.array([low, len(people) - low]) + 2 * self.add
            with np.errstate(divide="ignore"):
                log = np.diff(np.log(cases / sizes), axis=0)[0]
                se = np.where(
                    cases.all(axis=0), np.sqrt((1 / cases - 1 / sizes).sum(axis=0)), np.nan
                )
        elif len(cuts) > _MOST_FITS:
            raise DataError(f"That takes {len(cuts):,} Cox models. Name at most {_MOST_FITS} cuts.")
        else:
            log, se = self._hazard_ratios(people, low)
        table = exponentiate(wald_table(log, se, cuts.tolist(), level)).drop(columns="p")
        return table.rename_axis("cut")

    def _hazard_ratios(self, people: Marked, low: Array) -> Array:
        """The log hazard ratio at each cut, and its standard error."""
        ones, place = np.ones(len(people)), np.arange(len(people))[:, None]
        problem = CoxProblem(ones[:, None], people.records(), 0 * place[:, 0], ones, self.ties)
        found = np.full((2, len(low)), np.nan)
        for k, first in enumerate(low):
            with suppress(DataError):  # the two sides are never at risk together
                fit = problem.with_terms(1.0 * (place >= first)).solve(["high"])
                finite = fit.x[0], np.sqrt(fit.cov[0, 0])
                found[:, k] = (np.inf * fit.drift[0], np.nan) if fit.drift[0] else finite
        return found

    def corrections(self, statistics: Array) -> pd.DataFrame:
        marker = self.people.marker
        cuts, low = self.rule.cuts(marker)
        trim = self.rule.trim, self.rule.trim
        if self.rule.candidates is not None or not self.rule.trim:
            below, above = np.mean(marker < cuts[0]), np.mean(marker > cuts[-1])
            trim = below or low[0] / len(marker), above or 1 - low[-1] / len(marker)
        return corrections(statistics, trim, low / len(marker))


@estimator
def find_cutpoint(
    data: pd.DataFrame,
    marker: str,
    *,
    outcome: str | None = None,
    time: str | None = None,
    event: str | None = None,
    event_value: object = None,
    count: str | None = None,
    trim: float = 0.1,
    candidates: ArrayLike | None = None,
    closed: CutSide = "right",
    choose: Literal["statistic", "effect"] = "statistic",
    correction: bool = False,
    add: float = 0,
    ties: Ties = "efron",
    replicates: int | None = None,
    seed: int | None = 0,
    n_jobs: int = 1,
    level: float = 0.95,
) -> Cutpoint:
    """Try every cut of a marker, keep the best, and correct its p-value for the search.

    Each cut gets Pearson's chi-squared for a yes-or-no `outcome`, or the log-rank chi-squared for
    `time` and `event`. The corrections are those of `correct_minimum_p`, and a permutation test
    that shuffles the marker and repeats the whole search. A significant result shows that the
    marker matters, not that it has a threshold.

    Parameters
    ----------
    data : DataFrame
    marker : str
    outcome, time, event : str
        Give `outcome`, or the other two.
    event_value : optional
        The value of `outcome` or `event` that means yes.
    count : str, optional
    trim : float
        Try each observed value that leaves at least this share of people on each side.
    candidates : list of float, optional
        The cuts to try instead. They must be chosen without looking at the outcomes.
    closed : {"right", "left"}
        Whether low means marker <= cut, or marker < cut.
    choose : {"statistic", "effect"}
        Keep the cut with the largest chi-squared, or the one whose risk or hazard ratio is furthest
        from 1 (but not 0 or infinite). Of equally good cuts, the lowest is kept.
    correction : bool
        Use Yates's continuity correction, for `outcome`.
    add : float
        Added to each cell for the risk ratios, but not for the tests.
    ties : {"efron", "breslow"}
        For the hazard ratios.
    replicates : int, optional
        The number of shuffles; 0 for none. By default 1,999, and none above 2,000 people.
    seed, n_jobs : int
    level : float

    Returns
    -------
    Cutpoint
        `.cut` is the chosen cut and `.p` its corrected p-value; `.table` has a row per correction.
        `.effect` is the risk or hazard ratio of high against low, and `.scan` has every cut tried.
        `.bootstrap()` and `.split_halves()` show how stable the choice is.

    See Also
    --------
    marker_profile : first, to see whether the risk has a threshold at all.
    find_two_cutpoints : for three risk groups.
    correct_minimum_p : when you have only a published p-value.

    Notes
    -----
    Chapter 11-cutpoints teaches it.

    References
    ----------
    Lausen B, Schumacher M. Maximally selected rank statistics. Biometrics 1992.

    Examples
    --------
    >>> import epikit as ek
    >>> women = ek.datasets.load("breast_s_phase")
    >>> columns = dict(time="months", event="recurrence")
    >>> ek.prognosis.find_cutpoint(women, "s_phase", **columns, replicates=0).reading()
    'High is s_phase > 107. The p-value is 0.0051 as found, and 0.096 allowing for the search.'
    """
    people, n_dropped = marked_people(data, marker, outcome, time, event, event_value, count)
    if people.time is not None and (correction or add):
        raise DataError("correction= and add= are for a yes-or-no outcome=.")
    if people.time is None:
        no_effect("ties", where="on a yes-or-no outcome")
    rule = Rule.checked(trim, candidates, closed)
    search = _Search(people, rule, bool(correction), choose, number("add", add, at_least=0), ties)
    cuts, low = rule.cuts(people.marker)
    scanner, events = Scanner(people, search.yates), people.event.cumsum()
    statistics = scanner.statistics(low)[0]
    best, *tied = search.chosen(people, cuts, statistics)
    if tied:
        warn(f"The cuts {listing(cuts[[best, *tied]])} are equally good; the lowest is reported.")
    effect = search.effects(people, cuts[[best]], level).iloc[0]
    if not np.isfinite(effect["lower"]):
        warn("One side of the cut has no events to compare, so the ratio has no finite estimate.")
    rarer = events[-1] if people.time is not None else min(events[-1], len(people) - events[-1])
    if rarer < FEW_EVENTS:
        warn(f"With only {rarer} events (or non-events), only the permutation p-value is reliable.")
    p = search.corrections(statistics[[best]]).iloc[0].dropna()
    if replicates is None:
        replicates = 1999 if len(people) <= _SHUFFLED_UP_TO else 0
    shuffled = np.empty(0)
    if replicates == 0:
        no_effect("seed", where="without shuffles; ask for them with replicates=")
    else:
        shuffled = scanner.shuffled(
            lambda orders: scanner.statistics(low, orders).max(axis=1), replicates, seed, n_jobs
        )
        p["permutation"] = monte_carlo_p(shuffled, statistics[best])
    scan = {
        "n_low": low,
        "events_low": events[low - 1],
        "n_high": len(people) - low,
        "events_high": events[-1] - events[low - 1],
        "statistic": statistics,
        "p": special.chdtrc(1, statistics),
    }
    test = "log-rank" if people.time is not None else "Yates" if correction else "chi-squared"
    return Cutpoint(
        table=p.to_frame("p"),
        cut=float(cuts[best]),
        statistic=float(statistics[best]),
        scan=pd.DataFrame(scan, pd.Index(cuts, name="cut")),
        effect=effect,
        shuffled=shuffled,
        marker=marker,
        search=search,
        method=f"Search for a cut of {marker} ({test} tests)",
        n=len(people),
        n_dropped=n_dropped,
        level=level,
    )
