"""Greedy matching in pairs or sets, on the score or on Mahalanobis distance."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from epikit import charts
from epikit.core.checks import Array, number, numbers
from epikit.core.columns import Names, all_rows, as_list
from epikit.core.display import format_number
from epikit.core.estimator import estimator, no_effect
from epikit.core.formula import INTERCEPT
from epikit.core.optimise import whitening
from epikit.core.options import EffectMeasure, ScoreModel
from epikit.core.resample import generator
from epikit.core.result import Result, result_class
from epikit.core.rounding import differences
from epikit.errors import DataError, warn
from epikit.propensity.balancing import LOGIT
from epikit.propensity.effects import Adjustment, Effect, Outcomes, effect_of, outcome_values
from epikit.propensity.neighbours import Search
from epikit.propensity.outcome_models import averaged_prediction
from epikit.propensity.scoring import GROUPS, Scores, common_support, fit_scores

METHODS = {
    "nearest": "Nearest-neighbour matching on the {scale}",
    "mahalanobis": "Mahalanobis matching",
    "mahalanobis-score": "Mahalanobis matching with the {scale} as a coordinate",
}


@result_class
class Sensitivity(Result):
    """Bounds on a one-sided p-value, for each size `gamma` of hidden bias.

    `gamma` is how many times the odds of treatment may differ within a pair. `p` is the upper bound
    and `p_smallest` the lower. `tipping_point` is the gamma at which `p` reaches `alpha`; it is 1
    if `p` is above `alpha` with no hidden bias.
    """

    tipping_point: float
    alpha: float

    def reading(self) -> str:
        if self.tipping_point == 1:
            return f"The one-sided p-value is above {self.alpha:g} even with no hidden bias."
        return (
            "A hidden confounder would have to multiply the odds of treatment by "
            f"{self.tipping_point:.2f} to lift the one-sided p-value to {self.alpha:g}."
        )

    def _shown(self) -> pd.DataFrame:
        return self.table[["p"]]

    def _notes(self) -> list[str]:
        return [self.reading()]

    def figure(self) -> charts.Figure:
        x = charts.Axis("gamma", "Hidden bias: odds ratio of treatment within a pair")
        y = charts.Axis("p", "Largest possible one-sided p", (0, 1))
        return charts.lines(self.table, x, y) + charts.rule(y=self.alpha)


@result_class
class Matching(Adjustment):
    """`table` counts the matched and the unmatched of each group.

    Attributes
    ----------
    pairs : DataFrame
        In the order made: the index labels of the `treated` and the `control`, and their `distance`
        (for Mahalanobis matching, the distance itself, not its square). A treated subject has a
        row for each of their controls.
    width : float
        The caliper in the units of the logit, or of the score.
    """

    pairs: pd.DataFrame
    width: float
    positions: Array
    search: Search
    cells: Array
    ratio: int = 1

    @property
    def n_pairs(self) -> int:
        return len(self.pairs)

    @property
    def matched(self) -> pd.DataFrame:
        """The data's matched rows, set by set, numbered in a column "pair".

        With a `ratio` above 1, a set's controls share a `match_weight` of 1. Use it in any model.
        """
        sets, treated, shares = _sets(self.positions)
        numbers = np.r_[np.arange(len(treated)), sets]
        order = np.argsort(numbers, kind="stable")
        rows = self.scores.data.iloc[np.r_[treated, self.positions[:, 1]][order]]
        weights = {"match_weight": np.r_[np.ones(len(treated)), shares][order]}
        return rows.assign(pair=numbers[order] + 1, **(weights if self.ratio > 1 else {}))

    def reading(self) -> str:
        everyone, matched = self.table[["all", "matched"]].iloc[1]
        return f"{matched:,} of {everyone:,} treated subjects were matched."

    def _notes(self) -> list[str]:
        notes = [f"Caliper {format_number(self.width, 3)}"] if np.isfinite(self.width) else []
        if self.ratio > 1:
            sizes = np.unique(np.bincount(_sets(self.positions)[0]), return_counts=True)
            parts = (f"{n:,} with {size}" for size, n in zip(*sizes, strict=True))
            notes.append(f"Sets, by their number of controls: {', '.join(parts)}")
        return notes

    def candidates(self, most: int = 15) -> pd.DataFrame:
        """List each treated subject's `most` nearest controls in the caliper, matched or not."""
        most = int(number("most", most, at_least=1, whole=True))
        labels, lists = self.scores.data.index, []
        for treated, controls in _cells(self.cells, self.scores.treated, np.arange(self.n)):
            found = self.search.distances(treated, controls)
            for own, (near, distance) in zip(treated, found, strict=True):
                best = near[np.lexsort((near, distance))[:most]]
                lists.append([np.full(len(best), own), np.arange(1, len(best) + 1), best])
        own, rank, control = np.hstack(lists)
        distance = self.search.gap(own, control)
        columns = {"treated": labels[own], "rank": rank, "control": labels[control]}
        return pd.DataFrame({**columns, "distance": distance})

    @estimator
    def effect(
        self,
        outcome: str,
        *,
        adjust: str | None = None,
        measure: EffectMeasure = "difference",
        event_value: object = None,
        level: float = 0.95,
    ) -> Effect:
        """The mean difference within pairs, or a "risk-ratio" or "odds-ratio", with a paired error.

        In a larger set, the treated subject is compared with the mean of their controls.
        `adjust` names covariates, as in ``"age + weight"``: a regression among the matched controls
        then predicts what the treated would have had. That correction, and the variance that a
        reused control adds, are Abadie and Imbens's (2006, 2011).
        """
        found = Outcomes.of(self, outcome, adjust, measure, event_value)
        pairs = self._complete_pairs(found, 2 + len(found.names))
        (sets, own, shares), controls = _sets(pairs), pairs[:, 1]
        y, size = np.c_[found.y[own], np.bincount(sets, shares * found.y[controls])], len(own)
        means, cov = y.mean(axis=0), np.cov(y.T) / size
        uses, load, squares = (np.bincount(controls, shares**k, self.n) for k in range(3))
        if found.names:
            if measure != "difference" or uses.max() > 1:
                raise DataError("adjust= is for a difference, after matching without replacement.")
            treated, control = (np.isin(np.arange(self.n), side) for side in pairs.T)
            means[1], pull = averaged_prediction(
                found.x, found.y, found.names, control, treated / size, load
            )
            cov = np.cov([y[:, 0], size * (pull[own] + np.bincount(sets, pull[controls]))]) / size
        elif uses.max() > 1:
            cov[1, 1] += (load**2 - squares) @ self._noise(outcome, measure, event_value) / size**2
        return effect_of(
            self,
            found,
            means,
            cov,
            method=f"matching{' and regression' if found.names else ''}",
            measure=measure,
            level=level,
            n=len(np.unique(pairs)),
            df=size - 1 - len(found.names),
        )

    @estimator
    def sensitivity(
        self,
        outcome: str,
        gamma: Sequence[float] = (1, 1.25, 1.5, 2, 3),
        *,
        alpha: float = 0.05,
        event_value: object = None,
    ) -> Sensitivity:
        """Rosenbaum's bounds, if the odds of treatment within a pair may differ `gamma`-fold.

        The test is Wilcoxon's signed-rank (normal approximation) in the direction observed, or
        the exact sign test for a yes/no outcome.
        """
        from scipy.optimize import brentq

        sizes, alpha = (
            numbers("gamma", gamma, at_least=1),
            number("alpha", alpha, above=0, below=0.5),
        )
        if len(np.unique(self.positions[:, 0])) < self.n_pairs:
            raise DataError(
                "These bounds are for pairs, and some sets have several controls. Match with "
                "ratio=1, or give a risk ratio to ek.propensity.e_value."
            )
        found = Outcomes.of(self, outcome, None, "difference", event_value)
        pairs = self._complete_pairs(found, 2)
        if len(np.unique(pairs)) < pairs.size:
            raise DataError("The bounds need separate pairs. Match without replacement.")
        gaps = differences(*found.y[pairs].T)
        gaps = gaps[gaps != 0]
        if not gaps.size:
            raise DataError(f"No pair differs in {outcome!r}.")
        ranks = pd.Series(np.abs(gaps)).rank().to_numpy()
        side = max(gaps > 0, gaps < 0, key=lambda own: ranks[own].sum())

        def bound(odds: Array) -> Array:
            chance = odds / (1 + odds)
            if np.ptp(ranks) == 0:
                return special.bdtrc(side.sum() - 1, len(gaps), chance)
            spread = np.sqrt(chance * (1 - chance) * (ranks @ ranks))
            return special.ndtr((chance * ranks.sum() - ranks[side].sum()) / spread)

        tipping = 1.0
        if bound(np.array(1.0)) < alpha:
            tipping = np.exp(brentq(lambda log: bound(np.exp(log)) - alpha, 0, 30))
        columns = {"p_smallest": bound(1 / sizes), "p": bound(sizes)}
        return Sensitivity(
            table=pd.DataFrame(columns, pd.Index(sizes, name="gamma")),
            method="Largest one-sided p-value that a hidden bias of gamma allows",
            tipping_point=float(tipping),
            alpha=alpha,
            n=len(pairs),
            unit="pairs",
            n_dropped=self.n_pairs - len(pairs),
        )

    def _complete_pairs(self, found: Outcomes, least: int) -> Array:
        pairs = self.positions[found.known[self.positions].all(axis=1)]
        if (size := len(np.unique(pairs[:, 0]))) < least:
            kind = "pairs" if self.ratio == 1 else "sets"
            raise DataError(f"This needs at least {least} {kind} with an outcome, not {size}.")
        return pairs

    def _noise(self, outcome: str, measure: str, event_value: object) -> Array:
        """Each control's outcome variance, from its neighbours on the score among all controls."""
        pool = ~self.scores.treated & self.scores.data[outcome].notna().to_numpy()
        if pool.sum() < 2:
            raise DataError(f"At least two controls need a value of {outcome!r}.")
        rows = all_rows(self.scores.data[pool])
        order = np.argsort(self.search.line[pool], kind="stable")
        y = outcome_values(rows, outcome, measure != "difference", event_value)[order]
        steps, noise = np.diff(y) ** 2 / 2, np.zeros(self.n)
        noise[np.flatnonzero(pool)[order]] = (np.r_[steps[0], steps] + np.r_[steps, steps[-1]]) / 2
        return noise


@estimator
def match(
    data: pd.DataFrame,
    formula: str,
    *,
    caliper: float | None = 0.2,
    ratio: int = 1,
    method: Literal["nearest", "mahalanobis", "mahalanobis-score"] = "nearest",
    key: Names = None,
    exact: Names = None,
    order: Literal["highest", "file", "random"] = "highest",
    replace: bool = False,
    scale: Literal["logit", "score"] = "logit",
    model: ScoreModel = "logistic",
    score: str | None = None,
    treatment_value: object = None,
    seed: int | None = 0,
) -> Matching:
    """Match in pairs: each treated subject in turn gets the nearest control that is still free.

    Parameters
    ----------
    data : DataFrame
    formula : str
        The treatment, then the covariates of the score.
    caliper : float or None
        The furthest a pair may be apart, in pooled standard deviations of the logit of the score,
        sqrt((s1^2 + s0^2)/2). A treated subject with no control that near is left out, with a
        warning.
    ratio : int
        The most controls for each treated subject. All get a first before any gets a second, and
        a set that falls short is kept.
    method : {"nearest", "mahalanobis", "mahalanobis-score"}
        "nearest" uses the distance between scores. "mahalanobis" uses (u - v)' C^-1 (u - v), where
        u and v are two subjects' `key` covariates and C is their covariance in all the controls.
        "mahalanobis-score" adds the score to those covariates. The caliper applies to all three.
    key : str or list of str, optional
        Numeric columns. By default, all the terms of the formula.
    exact : str or list of str, optional
        Columns on which a pair must agree.
    order : {"highest", "file", "random"}
        Which treated subject is matched first: by highest score, by row, or at random. Ties, here
        and between controls, go to the earlier row.
    replace : bool
        Whether a control can be used again.
    scale : {"logit", "score"}
        Whether distances and the caliper use the logit of the score, or the score itself.
    model, treatment_value : optional
        As in `scores`.
    score : str, optional
        A column of scores estimated elsewhere, to use in place of a model.
    seed : int
        For the random order.

    Returns
    -------
    Matching
        `table` counts the matched and unmatched in each group, `pairs` lists the pairs, and
        `matched` holds their rows of the data. Check `balance()`, then ask for `effect(outcome)`,
        and for `sensitivity(outcome)` to hidden bias.

    See Also
    --------
    stratify, weight : to keep every subject, or to estimate the effect in everyone.
    scores : to see first how far the groups overlap.

    Notes
    -----
    Chapter 04-propensity teaches it.

    References
    ----------
    Rosenbaum PR, Rubin DB. The American Statistician 1985;39:33-38.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> people = pd.DataFrame({"drug": [1, 1, 0, 0, 0, 0], "age": [70, 52, 40, 71, 50, 60]})
    >>> ek.propensity.match(people, "drug ~ age").pairs["control"].tolist()
    [3, 4]
    """
    if key is not None and method == "nearest":
        raise DataError("key= is for method='mahalanobis' or 'mahalanobis-score'.")
    if order != "random":
        no_effect("seed", where="unless order='random'")
    ratio = int(number("ratio", ratio, at_least=1, at_most=100, whole=True))
    found = fit_scores(data, formula, model, score, treatment_value, key, exact)
    common_support(found, "treated", trim=False)
    treated = found.treated
    line = (found.logit if scale == "logit" else found.score).to_numpy()
    width = np.inf
    if caliper is not None:
        spread = np.sqrt((line[treated].var(ddof=1) + line[~treated].var(ddof=1)) / 2)
        width = number("caliper", caliper, above=0) * spread
    points = None if method == "nearest" else _coordinates(found, line, as_list(key), method)
    search, cells = Search(line, points, width), all_rows(found.data).groups(exact, most=None).codes
    turns = np.argsort(-line, kind="stable") if order == "highest" else np.arange(found.n)
    if order == "random":
        turns = generator(seed).permutation(found.n)

    partners = np.full((found.n, ratio), -1)
    for choosers, controls in _cells(cells, treated, turns):
        partners[choosers] = search.sets(choosers, controls, ratio, replace)
    rounds, places = np.nonzero(partners[turns].T >= 0)
    positions = np.column_stack([turns[places], partners[turns[places], rounds]])
    _, own, shares = _sets(positions)
    if not len(own):
        raise DataError("No treated subject has a control within reach. Widen the caliper.")
    if lost := int(treated.sum() - len(own)):
        few = not replace and (~treated).sum() < treated.sum()
        warn(
            f"{lost:,} of {treated.sum():,} treated subjects found no control "
            f"({'there are fewer controls than treated' if few else 'none was left within reach'})"
            ". The effect is that in the rest."
        )
    uses, labels = np.bincount(positions[:, 1], shares, found.n), found.data.index
    uses[own] = 1
    counts = [[g.sum(), (uses[g] > 0).sum(), (uses[g] == 0).sum()] for g in (~treated, treated)]
    pairs = {"treated": labels[positions[:, 0]], "control": labels[positions[:, 1]]}
    title = METHODS[method].format(scale=scale) + (f", up to 1:{ratio}" if ratio > 1 else "")
    return Matching(
        table=pd.DataFrame(counts, pd.Index(GROUPS, name="group"), ["all", "matched", "unmatched"]),
        method=title + (", with replacement" if replace else ""),
        scores=found,
        weights=pd.Series(uses.astype(float), labels, name="weight"),
        estimand="the matched treated" if lost else "the treated",
        pairs=pd.DataFrame({**pairs, "distance": search.gap(*positions.T)}),
        width=float(width),
        positions=positions,
        search=search,
        cells=cells,
        ratio=ratio,
        n=found.n,
        n_dropped=found.n_dropped,
    )


def _sets(pairs: Array) -> tuple[Array, Array, Array]:
    """Each pair's set, each set's treated subject, and each control's share of their set."""
    sets, treated = pd.factorize(pairs[:, 0])
    return sets, treated, 1 / np.bincount(sets)[sets]


def _cells(cells: Array, treated: Array, turns: Array) -> Iterator[tuple[Array, Array]]:
    """The treated, in turn, and the controls of each exactly matched cell that has both."""
    grouped = turns[np.argsort(cells[turns], kind="stable")]
    for members in np.split(grouped, np.flatnonzero(np.diff(cells[grouped])) + 1):
        own = treated[members]
        if own.any() and not own.all():
            yield members[own], np.sort(members[~own])


def _coordinates(found: Scores, line: Array, key: list[str], method: str) -> Array:
    """Coordinates, a row each, in which Euclidean distance is Mahalanobis distance."""
    if key:
        rows = all_rows(found.data)
        columns = {name: rows.numbers(name) for name in key}
    else:
        columns = dict(zip(found.coding.names, found.coding.matrix(found.data).T, strict=True))
        columns.pop(INTERCEPT, None)
    if method == "mahalanobis-score":
        columns[LOGIT] = line
    if not columns:
        raise DataError("Mahalanobis matching needs at least one covariate.")
    x, controls = np.array(list(columns.values())), ~found.treated
    size = controls.sum()
    try:
        rotation = whitening(np.vstack([np.ones(size), x[:, controls]]).T, [INTERCEPT, *columns])
    except DataError as error:
        raise DataError(
            f"The controls' covariance matrix is singular. {error} Name the covariates in key=."
        ) from None
    points = np.zeros_like(x)
    for row, loadings in zip(x, rotation[1:, 1:] * np.sqrt(1 - 1 / size), strict=True):
        points += np.outer(loadings, row - row[0])  # equal covariates give exactly equal points
    return points
