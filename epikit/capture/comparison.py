"""How much the estimate owes to the choice of model, and to the term that no model can test."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit import charts
from epikit.capture import labels
from epikit.capture.lists import ListData, read_lists
from epikit.capture.models import Fitter, check_top_order, numbering, rounded_fit
from epikit.capture.size import PopulationSize, described, warn_below_known
from epikit.core.checks import numbers
from epikit.core.columns import Names
from epikit.core.display import format_interval, steady
from epikit.core.estimator import estimator
from epikit.core.options import CaptureInterval, CaptureVariance
from epikit.core.result import result_class
from epikit.errors import DataError, listing, warn

PLAUSIBLE_GAP = 4
RATIOS = (1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 3 / 2, 2, 3, 4)


@result_class
class ModelTable(PopulationSize):
    """A row per model, best first. The `headline` is the best one with a finite estimate."""

    criterion: str

    @property
    def plausible(self) -> pd.DataFrame:
        """The models within 4 of the best AIC or BIC. Of labels with the same fit, one is kept."""
        scores = self.table[self.criterion]
        repeated = self.table[["estimate", "deviance", "df"]].round(5).duplicated()
        return self.table[(scores <= scores.min() + PLAUSIBLE_GAP) & ~repeated]

    def reading(self) -> str:
        size = format_interval(self.estimate, self.lower, self.upper, ",.0f")
        best = f"By {self.criterion.upper()}, the best model is {self.headline}: {size}."
        sizes = self.plausible["estimate"].dropna()
        if len(sizes) < 2:
            return best
        ends = [f"{steady(size):,.0f}" for size in (sizes.min(), sizes.max())]
        span = " to ".join(dict.fromkeys(ends))
        return f"{best} The {len(sizes)} models within {PLAUSIBLE_GAP} of the best give {span}."

    def _shown(self) -> pd.DataFrame:
        return rounded_fit(super()._shown())

    def _notes(self) -> list[str]:
        caveat = "Each interval takes its own model to be true."
        return [f"{self.reading()} {caveat}", numbering(self.lists), *super()._notes()]


@estimator
def compare_models(
    data: ListData,
    models: str | Sequence[str] = "all",
    *,
    lists: Names = None,
    count: str | None = None,
    criterion: Literal["aic", "bic"] = "aic",
    top_order: float = 1,
    variance: CaptureVariance = "poisson",
    interval: CaptureInterval = "log",
    level: float = 0.95,
) -> ModelTable:
    """Fit many log-linear models, and rank them. See `loglinear` for labels and options.

    AIC is deviance + 2 p, and BIC is deviance + p ln(people seen), where p counts the parameters
    that are not redundant. Where empty cells leave a model without a finite estimate, its row has
    an infinite or a missing one.

    Parameters
    ----------
    models : {"all", "two-way", "basic"} or list of str
        "two-way" is every set of two-way terms, for up to five lists. "basic" is independence, H1,
        symmetry, quasi-symmetry, saturated and, for four lists, each three-way term. "all" is both
        of these. For three lists it adds the partial quasi-symmetries (13 models in all). For four
        it adds each two-way set with H1, and with H1 and H2 (198 labels, some of them for the same
        model).
    criterion : {"aic", "bic"}

    Returns
    -------
    ModelTable
        A row for each model, best first: the population size as `estimate`, with limits, then
        `deviance`, `df`, the `p` of its test of fit, `aic` and `bic`. `headline` names the best
        model with a finite estimate, and `plausible` keeps the rows within 4 of the best score.

    See Also
    --------
    loglinear : for one model's coefficients and fitted counts.
    sensitivity : to vary the assumption that all these models share.

    Notes
    -----
    Chapter 03-capture-recapture teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> cases = ek.datasets.load("spina_bifida_lists")
    >>> ranked = ek.capture.compare_models(cases, count="count")
    >>> ranked.headline, round(ranked.estimate)
    ('12/23', 758)
    """
    found = read_lists(data, lists, count)
    fitter, top_order = Fitter(found, variance, interval, level), check_top_order(top_order)
    if isinstance(models, str):
        models = labels.menu(models, found.n_lists)
    if not np.iterable(models) or not (names := list(dict.fromkeys(map(str, models)))):
        raise DataError("models must be 'all', 'two-way', 'basic' or a list of labels.")
    fits = [fitter.fit(label, top_order) for label in names]
    table = fitter.table([row for row, _ in fits], names).rename_axis("model")
    finite = np.isfinite(table["estimate"])
    if not finite.any():
        fitter.check(names[0], *fits[0])
    if (lost := ~finite | (table["estimate"] == found.seen)).any():
        warn(
            "Empty cells put the estimate on a boundary (infinite, undetermined, or no one "
            f"missed) in {lost.sum()} of the {len(names)} models: {listing(table.index[lost])}."
        )
    # Rounding keeps labels of the same model in the order given, on any machine.
    table = table.iloc[np.argsort(table[criterion].round(7).to_numpy(), kind="stable")]
    best = table.index[np.isfinite(table["estimate"])][0]
    fitter.check(best, *fits[names.index(best)])
    warn_below_known([table.loc[best, "estimate"]], found, [best])
    return ModelTable(
        table=table,
        method=f"Log-linear estimates of the population, by {criterion.upper()}",
        headline=best,
        criterion=criterion,
        **described(found, level),
    )


@result_class
class Sensitivity(PopulationSize):
    """A row for each supposed value of `top_order`, the dependence among all the lists at once."""

    def reading(self) -> str:
        ends = self.table["estimate"].iloc[[0, -1]]
        return (
            f"As the top-order ratio goes from {ends.index[0]:.3g} to {ends.index[1]:.3g}, "
            f"the estimate goes from {ends.iloc[0]:,.0f} to {ends.iloc[1]:,.0f}."
        )

    def _shown(self) -> pd.DataFrame:
        return rounded_fit(super()._shown())

    def figure(self) -> charts.Figure:
        ratios, sizes = self.table.index, self.table[["estimate", "upper"]].to_numpy()
        across = ratios.min() / 1.05, ratios.max() * 1.05
        up = max(self.n, 1), 1.1 * sizes[np.isfinite(sizes)].max() + 1
        x = charts.Axis("top_order", "Supposed top-order ratio", across, log=True)
        y = charts.Axis("estimate", self.quantity, up, log=True)
        return charts.lines(self.table, x, y, band=("lower", "upper"))


@estimator
def sensitivity(
    data: ListData,
    model: str = "saturated",
    *,
    top_order: ArrayLike = RATIOS,
    lists: Names = None,
    count: str | None = None,
    variance: CaptureVariance = "poisson",
    interval: CaptureInterval = "log",
    level: float = 0.95,
) -> Sensitivity:
    """The estimate as the untestable dependence among all the lists is varied.

    The model is refitted by `loglinear` at each ratio in `top_order`, where 1 is the usual
    assumption. For two lists the ratio is their odds ratio, and the number missed is ratio × (first
    list only) × (second list only) / (both). For three it is the odds ratio of two lists among
    people on the third, over that among people not on it. The saturated model fits perfectly at
    every value, so the data cannot choose one.

    Returns
    -------
    Sensitivity
        A row for each ratio, in rising order: the population size as `estimate`, with limits, and
        the model's `deviance`, `df` and `p`. `figure()` plots the size against the ratio.

    See Also
    --------
    compare_models : to see how much the choice among testable models matters.

    Notes
    -----
    Chapter 03-capture-recapture teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.capture.sensitivity({"10": 30, "01": 20, "11": 10}, top_order=[1, 3]).reading()
    'As the top-order ratio goes from 1 to 3, the estimate goes from 120 to 240.'
    """
    found = read_lists(data, lists, count)
    fitter = Fitter(found, variance, interval, level)
    ratios = [check_top_order(ratio) for ratio in np.unique(numbers("top_order", top_order))]
    fits = [fitter.fit(model, ratio) for ratio in ratios]
    fitter.check(model, *fits[0])
    table = fitter.table([row for row, _ in fits], ratios).rename_axis("top_order")
    return Sensitivity(
        table=table.drop(columns=["aic", "bic"]),
        method=f"The population under the model {model}, by the supposed top-order ratio",
        **described(found, level),
    )
