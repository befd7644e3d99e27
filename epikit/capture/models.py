"""One log-linear model for the overlap of the lists, extended to the cell that no list saw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from epikit.capture import labels
from epikit.capture.cells import CellFit, fit_cells, missing_cell, profile_limits
from epikit.capture.lists import ListData, Overlap, grid, read_lists
from epikit.capture.size import PopulationSize, described, size_table, warn_below_known
from epikit.core.checks import number
from epikit.core.columns import Names
from epikit.core.estimator import estimator
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.options import CaptureInterval, CaptureVariance
from epikit.core.result import result_class
from epikit.errors import DataError, warn


@dataclass(frozen=True)
class Fitter:
    """Fits any number of models to one set of lists, with one choice of errors and limits."""

    found: Overlap
    variance: str
    interval: str
    level: float

    def __post_init__(self) -> None:
        self.found.require_overlap()

    def fit(self, label: str, top_order: float) -> tuple[dict[str, float], CellFit]:
        """A row of the table of models, and the fit behind it."""
        _, x = labels.design(label, self.found.n_lists)
        y, seen = self.found.all_cells(), self.found.seen
        offset = np.zeros(len(y))
        offset[-1] = np.log(top_order)
        fit = fit_cells(x, y, offset)
        missed = missing_cell(x, fit)
        variance = missed + missed**2 * (fit.variance[0] + (self.variance == "care") / seen)
        row = {
            "estimate": seen + missed,
            "se": np.sqrt(variance),
            "deviance": fit.deviance,
            "df": len(y) - fit.rank,
            "aic": fit.deviance + 2 * fit.rank,
            "bic": fit.deviance + np.log(seen) * fit.rank,
        }
        if np.isfinite(missed) and (self.interval == "profile" or missed == 0):
            lower, upper = profile_limits(x, y, offset, self.level)
            row |= {"lower": seen + lower, "upper": seen + upper}
        return row, fit

    def table(self, rows: list[dict[str, float]], names: Sequence[Any]) -> pd.DataFrame:
        given = pd.DataFrame(rows, index=list(names))
        table = size_table(given["estimate"], given["se"], self.found.seen, names, self.level)
        if "lower" in given:
            for end in ("lower", "upper"):
                table[end] = np.where(given[end].isna(), table[end], given[end])
        df = given["df"].to_numpy()
        p = special.chdtrc(np.where(df > 0, df, np.nan), given["deviance"].to_numpy())
        fit = {name: given[name].to_numpy() for name in ("deviance", "df", "aic", "bic")}
        return table.assign(deviance=fit.pop("deviance"), df=fit.pop("df"), p=p, **fit)

    def check(self, label: str, row: dict[str, float], fit: CellFit) -> None:
        """Refuse, or qualify, a single model's estimate that empty cells put on a boundary."""
        if not fit.vanishing.any():
            return
        cells = grid(self.found.n_lists)[fit.vanishing].astype(int).astype(str)
        shown = ", ".join(map("".join, cells[:4])) + (" and others" if len(cells) > 4 else "")
        cause = f"No one has the history {shown}, so in the model {label!r}"
        if not np.isfinite(row["estimate"]):
            fate = "infinite" if np.isinf(row["estimate"]) else "not determined"
            raise DataError(f"{cause} the estimate is {fate}. Drop a term, or merge two lists.")
        if row["estimate"] == self.found.seen:
            warn(
                f"{cause} the estimate lies on the boundary, with no one missed. It has no "
                "standard error, and its limits come from the profile likelihood."
            )
        else:
            warn(
                f"{cause} some terms are infinite. The estimate stands, but the test of fit "
                "has too many degrees of freedom."
            )


def check_top_order(top_order: float) -> float:
    return number("top_order", top_order, at_least=1e-6, at_most=1e6)


def numbering(lists: Sequence[str]) -> str:
    return "Lists: " + ", ".join(f"{i} = {name}" for i, name in enumerate(lists, start=1)) + "."


def rounded_fit(table: pd.DataFrame) -> pd.DataFrame:
    return table.round(dict.fromkeys(["deviance", "aic", "bic"], 2))


@result_class
class LogLinear(PopulationSize):
    """A log-linear estimate, with the model's fit in its table.

    Attributes
    ----------
    terms : DataFrame
        The coefficients, on the log scale. One that is redundant or infinite is NaN.
    cells : DataFrame
        The observed and fitted count of each history.
    """

    terms: pd.DataFrame
    cells: pd.DataFrame

    @property
    def ratios(self) -> pd.DataFrame:
        """exp(coefficient): for a two-way term, the odds ratio between those lists."""
        return exponentiate(self.terms)

    @property
    def deviance(self) -> float:
        return self._value("deviance")

    @property
    def df(self) -> int:
        return int(self._value("df"))

    def _shown(self) -> pd.DataFrame:
        return rounded_fit(super()._shown())

    def _notes(self) -> list[str]:
        return [numbering(self.lists), *super()._notes()]


@estimator
def loglinear(
    data: ListData,
    model: str = "independence",
    *,
    lists: Names = None,
    count: str | None = None,
    top_order: float = 1,
    variance: CaptureVariance = "poisson",
    interval: CaptureInterval = "log",
    level: float = 0.95,
) -> LogLinear:
    """The population size under one log-linear model (Fienberg 1972).

    The counts of all observable histories get a Poisson regression on 0/1 indicators of the lists.
    The number missed, f, is exp(intercept). The data are as in `histories`.

    Parameters
    ----------
    model : str
        Parts joined by "/" or "+", with the lists numbered from 1. Every model has a main effect
        for each list.

        - "12", "134": an interaction, which lets those lists depend on each other. It brings its
          lower-order terms with it, so "134" includes "13", "14" and "34".
        - "12=23": interactions that share one coefficient.
        - "H1", "H2", ...: one coefficient for all two-way terms, all three-way terms, ... They
          allow for some people being easier to find than others (heterogeneity).
        - "independence": no interactions. "saturated": all but the one that joins every list.
        - "quasi-symmetry": every H that can be estimated. "symmetry": that, with equal main
          effects. For three lists, "partial-quasi-symmetry-1", "-2" and "-3" are "12=23/13",
          "12=13/23" and "13=23/12".
    top_order : float
        The supposed dependence among all the lists at once, as exp of their joint interaction. No
        data can estimate it, and 1 means none. For two lists it is their odds ratio.
    variance : {"poisson", "care"}
        "poisson" is f + f² var(intercept). "care" adds f² / seen, to match the output of the
        capture-recapture program CARE.
    interval : {"log", "profile"}
        "log" is as in `log_interval`. "profile" uses the multinomial profile likelihood.

    Returns
    -------
    LogLinear
        One row: the population size as `estimate`, with limits, then `deviance`, `df`, the `p` of
        the test of fit, `aic` and `bic`. `ratios` has the odds ratios between lists, `cells` the
        observed and fitted counts, and `completeness` the share of the population seen.

    See Also
    --------
    compare_models : to fit many models and rank them.
    sensitivity : to try several values of `top_order`.

    Notes
    -----
    Chapter 03-capture-recapture teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> cases = ek.datasets.load("spina_bifida_lists")
    >>> ek.capture.loglinear(cases, "12/23", count="count", interval="profile").reading()
    'Population 758 (713 to 814); the lists hold 626, or 83%.'
    """
    found = read_lists(data, lists, count)
    fitter, top_order = Fitter(found, variance, interval, level), check_top_order(top_order)
    row, fit = fitter.fit(model, top_order)
    fitter.check(model, row, fit)
    warn_below_known([row["estimate"]], found, [model])
    names = ["missed", *labels.parse(model, found.n_lists)]
    cells = pd.Index(map("".join, np.where(grid(found.n_lists), "1", "0")), name="history")
    fixed = "" if top_order == 1 else f", with the top-order ratio fixed at {top_order:g}"
    return LogLinear(
        table=fitter.table([row], [model]),
        method=f"Log-linear estimate of the population{fixed}",
        terms=wald_table(fit.beta, np.sqrt(fit.variance), names, level),
        cells=pd.DataFrame({"observed": found.all_cells(), "fitted": fit.fitted}, index=cells),
        **described(found, level),
    )
