"""Confidence limits from an estimate and its standard error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from epikit.core.checks import Array, number


def tail(level: float) -> float:
    """The probability in each tail of a two-sided interval."""
    return (1 - number("level (0.95 for a 95% interval)", level, above=0, below=1)) / 2


def critical_value(level: float, df: ArrayLike | None = None) -> Any:
    """The normal quantile of a two-sided interval, or Student's with `df`."""
    return -(special.ndtri(tail(level)) if df is None else special.stdtrit(df, tail(level)))


def two_sided_p(z: ArrayLike, df: ArrayLike | None = None) -> Any:
    """The p-value of a normal statistic, or of Student's with `df`."""
    return 2 * (special.ndtr(-np.abs(z)) if df is None else special.stdtr(df, -np.abs(z)))


def wald_p(statistic: Any, df: Any, residual_df: float | None = None) -> Any:
    """The p-value of a Wald chi-squared; by the F distribution, given `residual_df`."""
    statistic = np.maximum(statistic, 0)
    if residual_df is None:
        return special.chdtrc(df, statistic)
    return special.fdtrc(df, residual_df, statistic / df)


def wald_table(
    estimate: ArrayLike,
    se: ArrayLike,
    names: Sequence[Any],
    level: float,
    *,
    df: ArrayLike | None = None,
) -> pd.DataFrame:
    """The standard table: estimate, se, lower, upper, and p for a true value of 0."""
    value, error = np.atleast_1d(estimate).astype(float), np.atleast_1d(se).astype(float)
    margin = critical_value(level, df) * error
    with np.errstate(divide="ignore", invalid="ignore"):
        p = two_sided_p(value / error, df)
    columns = {"estimate": value, "se": error, "lower": value - margin, "upper": value + margin}
    return pd.DataFrame({**columns, "p": p}, index=list(names))


def exponentiate(table: pd.DataFrame) -> pd.DataFrame:
    """Turn a table of log ratios into ratios. The standard error has no place on that scale."""
    with np.errstate(over="ignore"):
        ratios = np.exp(table[["estimate", "lower", "upper"]])
    return ratios.assign(p=table["p"].to_numpy())


def probability_limits(
    estimate: Array, se: Array, level: float, interval: str = "log-log", df: ArrayLike | None = None
) -> tuple[Array, Array]:
    """Limits for a probability, symmetric on the scale named by `interval`, within 0 to 1.

    At exactly 0 or 1 no transformation has limits, and both are the estimate itself.
    """
    inside = (estimate > 0) & (estimate < 1)
    p = np.where(inside, estimate, 0.5)
    margin = np.multiply.outer([-1, 1], critical_value(level, df) * se)
    with np.errstate(over="ignore"):
        if interval == "log-log":
            limits = p ** np.exp(margin / (p * np.log(p)))
        elif interval == "log":
            limits = p * np.exp(margin / p)
        elif interval == "logit":
            limits = special.expit(special.logit(p) + margin / (p * (1 - p)))
        else:
            limits = p + margin
    lower, upper = np.where(inside, np.clip(limits, 0, 1), estimate)
    return lower, upper
