"""Subclassification: comparing the groups within strata of the score."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epikit import charts
from epikit.core.checks import Array, number, numbers
from epikit.core.columns import complete_rows
from epikit.core.estimator import estimator
from epikit.core.intervals import wald_table
from epikit.core.options import EffectMeasure, Estimand, ScoreModel, StratumCuts
from epikit.core.result import Estimates, result_class
from epikit.core.rounding import snap
from epikit.errors import DataError, listing, warn
from epikit.propensity.effects import Adjustment, Effect, Outcomes, effect_of
from epikit.propensity.outcome_models import averaged_prediction
from epikit.propensity.scoring import ESTIMANDS, GROUPS, common_support, fit_scores, target

AVERAGE = "average"


@result_class
class StratumComparison(Estimates):
    """Treated minus control in each stratum, with its pooled-variance t; then their average.

    Attributes
    ----------
    crude : float
        The difference with the strata ignored.
    anova : DataFrame
        F for treatment after stratum in the additive two-way model, and for their interaction.
    """

    crude: float
    anova: pd.DataFrame

    def _shown(self) -> pd.DataFrame:
        return self.table.drop(columns="p")

    def _notes(self) -> list[str]:
        return [
            f"F for {name}: {row.f:.2f} on {row.df:.0f} and {row.df_error:,.0f} df, p = {row.p:.2g}"
            for name, row in self.anova.iterrows()
        ]

    def figure(self, y: charts.Axis | None = None) -> charts.Figure:
        """Each group's mean by stratum. `y` is an Axis of the column "mean"."""
        means = self.table.drop(AVERAGE)[[f"mean_{group}" for group in GROUPS]]
        means = means.set_axis(GROUPS, axis=1).assign(stratum=np.arange(1, len(means) + 1))
        long = means.melt("stratum", var_name="group", value_name="mean")
        ticks = list(range(1, len(means) + 1, 1 + len(means) // 11))
        x = charts.Axis("stratum", "Stratum", (0.5, len(means) + 0.5), format="d", ticks=ticks)
        y = y or charts.Axis("mean", "Mean")
        return charts.lines(long, x, y, series="group") + charts.points(long, x, y, series="group")


@result_class
class Strata(Adjustment):
    """`table` has each stratum's range of scores, its two groups, and its `share` of the average.

    Attributes
    ----------
    stratum : Series
        From 1, for the lowest scores; 0 for a trimmed row.
    """

    stratum: pd.Series
    population: str

    def reading(self) -> str:
        smallest = self.table[list(GROUPS)].to_numpy().min()
        return f"{len(self.table)} strata; the smallest group in one has {smallest:,} subjects."

    def _notes(self) -> list[str]:
        trimmed = int((self.stratum == 0).sum())
        return [f"{trimmed:,} subjects outside the common range are trimmed."] if trimmed else []

    @estimator
    def compare(self, column: str, *, level: float = 0.95) -> StratumComparison:
        """A covariate or an outcome, stratum by stratum, with its two-way analysis of variance."""
        found = Outcomes.of(self, column, None, "difference", None)
        return _comparison(list(self.table.index), *self._cells(found), self.population, level)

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
        """The weighted average of the strata's effects, with variance sum W^2 (s1^2/n1 + s0^2/n0).

        W is a stratum's `share`. `measure` may be "risk-ratio" or "odds-ratio". `adjust` names
        covariates, as in ``"age + weight"``, for a linear regression in each group with an
        intercept for each stratum.
        """
        found = Outcomes.of(self, outcome, adjust, measure, event_value)
        sizes, means, variances = self._cells(found)
        share = _shares(sizes, self.population)
        cov = np.diag(share**2 @ (variances / sizes))
        average = share @ means
        if found.names:
            if measure != "difference":
                raise DataError("adjust= is for measure='difference'.")
            average, cov = self._regression(found)
        return effect_of(
            self,
            found,
            average,
            cov,
            method=f"{len(share)} strata{' and regression' if found.names else ''}",
            measure=measure,
            level=level,
            n=int(sizes.sum()),
        )

    def _cells(self, found: Outcomes) -> tuple[Array, Array, Array]:
        """Sizes, means and variances: a row per stratum, with the treated first."""
        cell = (2 * self.stratum.to_numpy() - 1 - self.scores.treated)[found.known]
        y, size = found.y[found.known], 2 * len(self.table)
        sizes = np.bincount(cell, minlength=size)
        _refuse_thin(sizes.reshape(-1, 2), list(self.table.index), 2)
        means = np.bincount(cell, y, size) / sizes
        variances = np.bincount(cell, (y - means[cell]) ** 2, size) / (sizes - 1)
        return sizes.reshape(-1, 2), means.reshape(-1, 2), variances.reshape(-1, 2)

    def _regression(self, found: Outcomes) -> tuple[Array, Array]:
        """Both groups' regressions, averaged over the estimand's people; and their covariance.

        Each stratum has its own intercept, and its own slopes too if all strata are large enough.
        """
        y, x, treated = found.y[found.known], found.x[found.known], self.scores.treated[found.known]
        member = self.stratum.to_numpy()[found.known, None] == self.table.index.to_numpy()
        wanted = target(treated, self.population)
        means, pulls = [], []
        for own in (treated, ~treated):
            columns, names = (
                [member, x],
                [*(f"stratum {k}" for k in self.table.index), *found.names],
            )
            if all(_supports_slopes(x[own & inside], x[inside]) for inside in member.T):
                columns += [x * inside[:, None] for inside in member.T[1:]]
                names += found.names * (len(self.table) - 1)
            if np.array_equal(own, wanted):  # their own mean needs no model
                columns, names = [x[:, :0]], []
            mean, pull = averaged_prediction(
                np.hstack(columns), y, names, own, wanted / wanted.sum()
            )
            means.append(mean)
            pulls.append(pull)
        return np.array(means), np.array(pulls) @ np.transpose(pulls)


def _supports_slopes(fitted: Array, everyone: Array) -> bool:
    """Whether a group in a stratum has ten people a coefficient, and spans the stratum's values."""
    ranks = [np.linalg.matrix_rank(x - x[0]) for x in (fitted, everyone)]
    return len(fitted) >= 10 * (ranks[1] + 1) and ranks[0] == ranks[1]


@estimator
def stratify(
    data: pd.DataFrame,
    formula: str,
    *,
    n_strata: int = 5,
    estimand: Estimand = "everyone",
    cut_on: Estimand | None = None,
    cuts: StratumCuts = "rank",
    trim: bool = False,
    model: ScoreModel = "logistic",
    score: str | None = None,
    treatment_value: object = None,
) -> Strata:
    """Cut the sample into strata of the propensity score.

    Parameters
    ----------
    data : DataFrame
    formula : str
        The treatment, then the covariates of the score.
    n_strata : int
    estimand : {"everyone", "treated", "controls"}
        Whose average effect is wanted. Each stratum counts by how many of them it holds.
    cut_on : {"everyone", "treated", "controls"}, optional
        Whose scores are split into equal parts to place the cuts. By default, the estimand's.
    cuts : {"rank", "interpolated", "averaged"}
        "rank" gives the stratum floor(n_strata x rank / (n + 1)) + 1, with mid-ranks for ties, as
        in SAS. The others cut at quantiles, as defined in R and pandas ("interpolated") or in Stata
        ("averaged"); a score on a cut goes to the lower stratum.
    trim : bool
        Leave out subjects whose score lies outside the other group's range. For the effect in the
        treated, no treated subject is left out, and likewise for the controls.
    model, score, treatment_value : optional
        As in `match`.

    Returns
    -------
    Strata
        `table` has a row for each stratum: its range of scores, the sizes of its two groups, and
        its `share` of the average. `stratum` gives each subject's stratum. Check `balance()` and
        `compare(column)`, and then ask for `effect(outcome)`.

    See Also
    --------
    match, weight : for other ways to use the score, which may leave less bias.
    bias_removed : to choose the number of strata.

    Notes
    -----
    Chapter 04-propensity teaches it.

    References
    ----------
    Rosenbaum PR, Rubin DB. JASA 1984;79:516-524.

    Examples
    --------
    >>> import epikit as ek
    >>> smokers = ek.datasets.load("nhefs_quit_smoking")
    >>> ek.propensity.stratify(smokers, "quit ~ age + weight_1971").stratum.nunique()
    5
    """
    found = fit_scores(data, formula, model, score, treatment_value)
    size = int(number("n_strata", n_strata, at_least=1, at_most=found.n // 2, whole=True))
    kept, treated, logit = common_support(found, estimand, trim=trim), found.treated, found.logit
    basis = np.sort(logit.to_numpy()[kept & target(treated, cut_on or estimand)])
    if cuts == "rank":
        below, through = (np.searchsorted(basis, logit, side) for side in ("left", "right"))
        stratum = size * (below + through + 1) // (2 * (len(basis) + 1)) + 1
    else:
        rule: Any = "linear" if cuts == "interpolated" else "averaged_inverted_cdf"
        edges = np.quantile(special.expit(basis), np.arange(1, size) / size, method=rule)
        stratum = np.searchsorted(edges, snap(found.score, edges), "left") + 1
    filled = np.unique(stratum[kept])
    if len(filled) < size:
        warn(f"So many scores are tied that they make only {len(filled)} strata, not {size}.")
    stratum, size = np.where(kept, np.searchsorted(filled, stratum) + 1, 0), len(filled)
    cell = 2 * stratum - 1 - treated
    sizes = np.bincount(cell[kept], minlength=2 * size).reshape(-1, 2)
    _refuse_thin(sizes, list(range(1, size + 1)), 1)
    share = _shares(sizes, estimand)
    each = share[:, None] / sizes * (kept & target(treated, estimand)).sum()
    ranges = found.score[kept].groupby(stratum[kept]).agg(["min", "max"]).rename_axis("stratum")
    trimmed = estimand == "everyone" and not kept.all()
    return Strata(
        table=ranges.assign(control=sizes[:, 1], treated=sizes[:, 0], share=share),
        method=f"Strata of the propensity score, for the effect in {ESTIMANDS[estimand]}",
        scores=found,
        weights=pd.Series(np.where(kept, each.ravel()[cell], 0), logit.index, name="weight"),
        estimand="those who overlap" if trimmed else ESTIMANDS[estimand],
        population=estimand,
        stratum=pd.Series(stratum, logit.index, name="stratum"),
        n=found.n,
        n_dropped=found.n_dropped,
    )


@estimator
def strata_from_summaries(
    data: pd.DataFrame,
    *,
    strata: str,
    treatment: str,
    count: str,
    mean: str,
    sd: str,
    estimand: Estimand = "everyone",
    treatment_value: object = None,
    level: float = 0.95,
) -> StratumComparison:
    """The stratified comparison and two-way analysis of variance of a printed table.

    With w = n1 n0 / (n1 + n0) and d the difference in a stratum, treatment has the sum of
    squares (sum w d)^2 / sum w, and the interaction has the rest of sum w d^2.

    Parameters
    ----------
    data : DataFrame
        A row for each group in each stratum.
    strata, treatment, count, mean, sd : str
        The columns of the stratum and the group, and of that group's size, mean and standard
        deviation.
    estimand : {"everyone", "treated", "controls"}
        Whose numbers weight the strata in the average.
    treatment_value : optional
    level : float

    Returns
    -------
    StratumComparison
        A row for each stratum, then "average", which is the headline: the groups' sizes and means,
        and treated minus control as `estimate`, with limits and `p`. `crude` ignores the strata,
        and `anova` has the F tests of treatment and of its interaction with stratum.

    See Also
    --------
    stratify : when you have each person's record; then call `compare(column)`.

    Notes
    -----
    Chapter 04-propensity teaches it.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> cells = pd.DataFrame(dict(s=[1, 1, 2, 2], t=[1, 0, 1, 0], m=[3, 2, 8, 5], n=9, sd=1))
    >>> columns = {"strata": "s", "treatment": "t", "count": "n", "mean": "m", "sd": "sd"}
    >>> ek.propensity.strata_from_summaries(cells, **columns).estimate
    2.0
    """
    rows = complete_rows(data, strata, treatment, count, mean, sd)
    groups = rows.groups(strata)
    cell = 2 * groups.codes + ~rows.binary(treatment, treatment_value, option="treatment_value")
    rows.refuse(pd.Index(cell).duplicated(), "A cell is listed twice", show=[strata, treatment])
    values = rows.counts(count), rows.numbers(mean), rows.numbers(sd, at_least=0) ** 2
    sizes, means, variances = (np.bincount(cell, v, 2 * len(groups)).reshape(-1, 2) for v in values)
    _refuse_thin(sizes, groups.labels, 2)
    return _comparison(groups.labels, sizes, means, variances, estimand, level)


def bias_removed(n_strata: ArrayLike) -> Any:
    """The percentage of a covariate's bias that K strata of equal size are expected to remove.

    It is 100 K sum (phi(z_k) - phi(z_k-1))^2, with phi the normal density and z_k the cut points
    (Cochran, 1968). This assumes a normal covariate whose mean differs a little between the groups.

    Returns
    -------
    float or ndarray
        A percentage for each number of strata K: about 90 for five.

    See Also
    --------
    stratify : to make the strata.
    bias_reduction : for the percentage that an adjustment did remove.

    Notes
    -----
    Chapter 04-propensity teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.propensity.bias_removed([2, 3, 5, 10]).round(1).tolist()
    [63.7, 79.3, 89.7, 95.9]
    """
    removed = []
    for size in numbers("n_strata", n_strata, at_least=1, at_most=1e6, whole=True).ravel():
        density = np.exp(-(special.ndtri(np.arange(size + 1) / size) ** 2) / 2)
        removed.append(100 * size * np.sum(np.diff(density) ** 2) / (2 * np.pi))
    return np.array(removed) if np.ndim(n_strata) else float(removed[0])


def _shares(sizes: Array, estimand: str) -> Array:
    counted = sizes @ target(np.array([True, False]), estimand)
    return counted / counted.sum()


def _refuse_thin(sizes: Array, labels: list[Any], least: int) -> None:
    for counts, group in zip(sizes.T, ("treated", "control"), strict=True):
        if thin := [label for label, n in zip(labels, counts, strict=True) if n < least]:
            lack = "no" if least == 1 else "fewer than two"
            raise DataError(
                f"Stratum {listing(thin)} has {lack} {group} subjects, so the groups cannot be "
                "compared there. Use fewer strata, another estimand, or trim=True."
            )


def _comparison(
    labels: list[Any], sizes: Array, means: Array, variances: Array, estimand: str, level: float
) -> StratumComparison:
    gaps, weight = means[:, 0] - means[:, 1], sizes.prod(axis=1) / sizes.sum(axis=1)
    within, df = ((sizes - 1) * variances).sum(axis=1), sizes.sum(axis=1) - 2
    if within.sum() <= 1e-24 * (sizes * means**2).sum():
        raise DataError("The values do not vary within any group, so there is nothing to test.")
    share = _shares(sizes, estimand)
    average = wald_table(
        share @ gaps, np.sqrt(share**2 @ (variances / sizes).sum(axis=1)), [AVERAGE], level
    )
    table = pd.concat(
        [wald_table(gaps, np.sqrt(within / df / weight), labels, level, df=df), average]
    )
    cells = np.vstack([np.hstack([sizes, means]), np.r_[sizes.sum(axis=0), share @ means]])
    names = ["n_treated", "n_control", "mean_treated", "mean_control"]
    table = pd.concat([pd.DataFrame(cells, table.index, names), table], axis=1)

    common, others = weight @ gaps / weight.sum(), len(gaps) - 1
    interaction = weight @ (gaps - common) ** 2
    error = (within.sum() + interaction) / (df.sum() + others)
    tests = {"treatment": [weight.sum() * common**2 / error, 1, df.sum() + others]}
    if others:
        tests["interaction"] = [interaction / others / (within.sum() / df.sum()), others, df.sum()]
    anova = pd.DataFrame(tests, ["f", "df", "df_error"]).T
    treated, control = (sizes * means).sum(axis=0) / sizes.sum(axis=0)
    return StratumComparison(
        table=table.rename_axis("stratum"),
        method=f"Treated minus control by stratum, averaged over {ESTIMANDS[estimand]}",
        quantity="Average difference",
        headline=AVERAGE,
        crude=float(treated - control),
        anova=anova.assign(p=special.fdtrc(anova["df"], anova["df_error"], anova["f"])),
        n=int(sizes.sum()),
        level=level,
    )
