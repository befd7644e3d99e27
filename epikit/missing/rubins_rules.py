"""Rubin's rules: one fit from the fits to several imputed tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number, numbers
from epikit.core.coding import FittedRows
from epikit.core.estimator import estimator
from epikit.core.intervals import wald_table
from epikit.core.model import Model
from epikit.core.result import HypothesisTest, result_class, wald_result
from epikit.errors import DataError, listing, warn

# What else, in the models that have it, decides the meaning of a coefficient.
SETTINGS = ("outcome", "levels", "knots", "edges", "strata", "offset")


@result_class
class PooledFit(Model):
    """A model pooled over `m` imputed tables. It has no likelihood.

    Attributes
    ----------
    within, between : DataFrame
        The mean of the fits' covariances, and the covariance of their coefficients. `cov` is
        within + (1 + 1/m) between.
    df, complete_df : Series
        Each coefficient's degrees of freedom, and what they would be with nothing missing.
    """

    m: int
    within: pd.DataFrame
    between: pd.DataFrame
    df: pd.Series
    complete_df: pd.Series

    @property
    def missing_information(self) -> pd.Series:
        """The fraction of the information on each coefficient that the gaps have cost."""
        observed = np.diag(self.within) / np.diag(self.cov)
        return 1 - observed * (1 - 2 / (self.df + 3))

    def contrast(self, weights: Mapping[str, float]) -> pd.DataFrame:
        """A weighted sum of coefficients, pooled with degrees of freedom of its own."""
        estimate, se = super().contrast(weights).iloc[0][["estimate", "se"]]
        names = [self._as_named(name) for name in dict(weights)]
        vector = numbers("The weights", list(dict(weights).values()))
        added = (1 + 1 / self.m) * vector @ self.between.loc[names, names].to_numpy() @ vector
        df = barnard_rubin(added / se**2 if se else 0, self.m, self.complete_df[names].min())
        return wald_table(estimate, se, ["contrast"], self.level, df=df)

    def wald_test(self, *terms: str) -> HypothesisTest:
        """Test that all the coefficients of the named terms are zero.

        Several are tested by Li, Raghunathan and Rubin's D1, since a few tables estimate the
        whole of `between` poorly. Its degrees of freedom are at most those of the observed data.
        """
        plain = super().wald_test(*terms)
        if plain.df == 1:
            return plain
        by_term = {t: [self.coding.names[i] for i in at] for t, at in self.coding.terms.items()}
        typed = map(self._as_named, terms)
        names = list(dict.fromkeys(name for term in typed for name in by_term.get(term, [term])))
        scale = np.sqrt(np.diag(self.within.loc[names, names]))
        within, between = (
            part.loc[names, names].to_numpy() / np.outer(scale, scale)
            for part in (self.within, self.between)
        )
        if np.linalg.matrix_rank(within) < len(names):
            raise DataError("These coefficients have a singular covariance in each fit.")
        z, k = self.coef[names].to_numpy() / scale, len(names)
        rise = max((1 + 1 / self.m) * np.trace(np.linalg.solve(within, between)) / k, 1e-12)
        t = k * (self.m - 1)
        df = t * (1 + 1 / k) * (1 + 1 / rise) ** 2 / 2
        if t > 4:
            df = 4 + (t - 4) * (1 + (1 - 2 / t) / rise) ** 2
        df = min(df, _observed_df(rise / (1 + rise), self.complete_df[names].min()))
        statistic = z @ np.linalg.solve(within, z) / (1 + rise)
        return wald_result(plain.method, statistic, k, df, self.n, self.n_dropped)

    def _fitted_rows(self) -> FittedRows:
        raise DataError("A pooled fit has no one table of rows: each imputed table is different.")

    def _df_of(self, names: Sequence[str]) -> float | None:
        return float(self.df[list(names)].min())

    def _notes(self) -> list[str]:
        lost = self.missing_information
        note = f"The fraction of missing information is at most {lost.max():.0%} ({lost.idxmax()})."
        return [*super()._notes(), note]


@estimator
def pool(
    fits: Iterable[Model], *, complete_df: float | None = None, level: float | None = None
) -> PooledFit:
    """Combine the fits of one model to each of m imputed tables, by Rubin's rules.

    On the link scale, the estimate is the mean of the m estimates. Its variance is W + (1 + 1/m) B,
    where W is the mean of their variances and B the variance between them. Limits use Student's t,
    with Barnard and Rubin's degrees of freedom.

    Parameters
    ----------
    fits : list of Model
        Each with the same outcome, formula and options. Knots, centres and levels must be the
        same too, so type those of an imputed column: ``rcs(age, [40, 55, 70])``.
    complete_df : float, optional
        The degrees of freedom if nothing were missing. By default they are the fits' own, where
        those use t. Otherwise they are n less the coefficients, or for a Cox model the events
        less the coefficients, as in R's mice. ``float("inf")`` is for a large sample.
    level : float, optional
        By default, that of the fits.

    Returns
    -------
    PooledFit
        A model with `table`, `ratios`, `contrast` and `wald_test`. `df` and `missing_information`
        have a value for each coefficient.

    See Also
    --------
    impute : first, to make the tables.

    Notes
    -----
    Chapter 22-file-to-paper teaches it.

    References
    ----------
    Barnard J, Rubin DB. Biometrika 1999;86:948-955.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")[["sz", "sg", "bm"]]
    >>> tables = ek.missing.impute(men).datasets
    >>> fits = [ek.regression.glm(one, "bm ~ sz + sg", family="binomial") for one in tables]
    >>> ek.missing.pool(fits).ratios.index.tolist()
    ['Intercept', 'sz', 'sg']
    """
    models = _checked(fits)
    first, m, names = models[0], len(models), models[0].coef.index
    estimates = np.array([fit.coef.to_numpy() for fit in models])
    within = np.mean([fit.cov.loc[names, names].to_numpy() for fit in models], axis=0)
    between = np.atleast_2d(np.cov((estimates - estimates[0]).T))
    cov = within + (1 + 1 / m) * between
    if unknown := list(names[~(np.diag(within) > 0)]):
        raise DataError(f"{listing(unknown)} has no standard error, so it cannot be pooled.")
    if not between.any():
        warn("The fits are all the same. Was each made from its own imputed table?")
    if len({fit.n for fit in models}) > 1:
        warn("The fits use different numbers of rows; n is their mean. Are they of one analysis?")
    for message in dict.fromkeys(message for fit in models for message in fit.warnings[:3]):
        warn(f"In some of the fits: {message}")

    complete = np.min([_complete_df(fit) for fit in models], axis=0)
    if complete_df is not None:
        given = np.inf if complete_df == np.inf else number("complete_df", complete_df, above=0)
        complete = np.full(len(names), given)
    df = barnard_rubin((1 + 1 / m) * np.diag(between) / np.diag(cov), m, complete)
    level = first.level if level is None else level
    coef = estimates.mean(axis=0)
    return PooledFit(
        table=wald_table(coef, np.sqrt(np.diag(cov)), list(names), level, df=df).rename_axis(
            "term"
        ),
        method=f"{first.method}, pooled over {m} imputations",
        coef=pd.Series(coef, names),
        cov=pd.DataFrame(cov, names, names),
        loglik=np.nan,
        coding=first.coding,
        ratio_name=first.ratio_name,
        level=level,
        t_df=float(df.min()),
        m=m,
        within=pd.DataFrame(within, names, names),
        between=pd.DataFrame(between, names, names),
        df=pd.Series(df, names),
        complete_df=pd.Series(complete, names),
        n=round(sum(fit.n for fit in models) / m),
        n_dropped=max(fit.n_dropped for fit in models),
        unit=first._unit(),
    )


def barnard_rubin(share: Any, m: int, complete: Any) -> Any:
    """The degrees of freedom, where `share` of the variance comes from the gaps."""
    return 1 / np.maximum(share**2 / (m - 1) + 1 / _observed_df(share, complete), 1e-12)


def _observed_df(share: Any, complete: Any) -> Any:
    return complete * (1 - 2 / (complete + 3)) * np.maximum(1 - share, 1e-12)


def _complete_df(fit: Model) -> Array:
    if fit.t_df is not None:
        return np.array([fit._df_of([name]) for name in fit.coef.index], dtype=float)
    spare = getattr(fit, "events", fit.n) - len(fit.coef)
    # A saturated model of grouped counts has no spare rows, and its limits are normal.
    return np.full(len(fit.coef), spare if spare > 0 else np.inf, dtype=float)


def _checked(fits: Iterable[Model]) -> list[Model]:
    """The fits as a list, once their coefficients are known to mean the same."""
    example = "as in [ek.regression.glm(table, formula) for table in imputed.datasets]"
    if not isinstance(fits, Iterable) or isinstance(fits, str | pd.DataFrame):
        raise DataError(f"Pass a list of fits, one for each imputed table, {example}.")
    models = list(fits)
    for fit in models:
        if not isinstance(fit, Model) or isinstance(fit, PooledFit):
            raise DataError(f"Pass fitted models, {example}, not a {type(fit).__name__}.")
    if len(models) < 2:
        raise DataError(f"Pooling needs at least two fits, not {len(models)}.")
    for place, fit in enumerate(models, start=1):
        if problem := _difference(models[0], fit):
            raise DataError(f"Fits 1 and {place} cannot be pooled: {problem}")
        if infinite := list(fit.table.index[np.isinf(fit.table["estimate"])]):
            raise DataError(
                f"In fit {place}, {listing(infinite)} has no finite estimate (separation), so it "
                "has no mean. Merge levels or drop the term."
            )
    return models


def _difference(first: Model, other: Model) -> str | None:
    """Why two fits' coefficients mean different things, with the mend."""
    mine, theirs = first.coding, other.coding
    same_call = "Make the same call on each table."
    if type(first) is not type(other) or first.method != other.method:
        return f"they are different models ({first.method}; {other.method}). {same_call}"
    if list(mine.terms) != list(theirs.terms):
        odd = [t for t in (*mine.terms, *theirs.terms) if (t in mine.terms) != (t in theirs.terms)]
        return f"their terms differ ({listing(odd) or 'in order'}). {same_call}"
    if mine.uses_other_rows:
        return "a term depends on the other rows, as a rank does. Use fixed cuts or a fixed scale."
    for name in (*mine.levels, *theirs.levels):
        if not _same(mine.levels.get(name), theirs.levels.get(name)):
            return (
                f"the levels of {name!r} differ, or their order does. Cut a number at the same "
                "values in every table, and merge any level that some tables lack."
            )
    for term, knots in mine.knots.items():
        if not _same(knots, theirs.knots.get(term)):
            inside = term.removeprefix("rcs(").removesuffix(")").rsplit(",", 1)[0]
            typed = ", ".join(f"{knot:.6g}" for knot in knots)
            return (
                f"the knots of {term} differ, since each table placed its own. Type them in the "
                f"formula, as in rcs({inside}, [{typed}])."
            )
    learnt = [
        {coding.formula.restore(call): state for call, state in coding.spec.transform_state.items()}
        | {coding.formula.restore(call): value for _, call, value in coding.formula.frozen}
        for coding in (mine, theirs)
    ]
    for call, state in learnt[0].items():
        if not _same(state, learnt[1].get(call)):
            return (
                f"{call} differs, since it was worked out from each table. Type fixed numbers in "
                "its place, as in I(age - 60) or I(age > 60)."
            )
    for name in SETTINGS:
        if not _same(getattr(first, name, None), getattr(other, name, None)):
            return f"they differ in their {name}. Give the same to each fit."
    if not first.coef.index.equals(other.coef.index):
        odd = list(first.coef.index.symmetric_difference(other.coef.index))
        return f"their coefficients differ ({listing(odd) or 'in order'}). {same_call}"
    return None


def _same(first: Any, second: Any) -> bool:
    """Whether two settings agree throughout, apart from rounding error."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_same(v, second[k]) for k, v in first.items())
    first, second = (v.tolist() if isinstance(v, np.ndarray) else v for v in (first, second))
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_same, first, second))
    if isinstance(first, float) and isinstance(second, float):
        return bool(np.isclose(first, second, rtol=1e-10, atol=0, equal_nan=True))
    return bool(first == second)
