"""A published Cox model as a calculator of one person's risk."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from epikit.core.checks import Array, number, numbers
from epikit.core.columns import complete_rows
from epikit.core.estimator import estimator
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, warn
from epikit.prognosis._reduction.principal_components import item_column

ByName: TypeAlias = Mapping[Any, float] | pd.Series


@result_class
class RiskFunction(Result):
    """`table` has each term's coefficient, and its hazard ratio (`estimate`) for `per` units."""

    survival: pd.Series
    centre: float

    @estimator
    def contributions(self, new: pd.DataFrame) -> pd.DataFrame:
        """Coefficient x value, for each row and term."""
        return self._values(new) * self.table["coefficient"]

    @estimator
    def predict(self, new: pd.DataFrame, *, rounding: float | ByName = 0) -> pd.DataFrame:
        """Each row's risk by each time of the baseline.

        `rounding` is how far each coefficient, or those named in a dict, may be from its printed
        value: 0.005 for two decimals. `least` and `most` are then the extreme risks that the
        printed model allows. They are not confidence limits.
        """
        values, terms = self._values(new).to_numpy(), self.table.index
        slack = _by_term("rounding", rounding, terms, default=0, at_least=0)
        score = values @ self.table["coefficient"].to_numpy() - self.centre
        if (np.abs(score) > 10).any():
            warn("A hazard is over 20,000 times the baseline's, or as far below. Check the units.")
        margin, hazard = np.abs(values) @ slack, -np.log(self.survival.to_numpy())

        def risk(log_ratio: Array) -> Array:
            return -np.expm1(-np.outer(np.exp(log_ratio.clip(-300, 300)), hazard)).ravel()

        columns = {"time": np.tile(self.survival.index, len(new)), "estimate": risk(score)}
        if slack.any():
            columns |= {"least": risk(score - margin), "most": risk(score + margin)}
        return pd.DataFrame(columns, index=new.index.repeat(len(hazard)))

    def _values(self, new: pd.DataFrame) -> pd.DataFrame:
        rows = complete_rows(new, may_be_missing=list(self.table.index))
        values = pd.DataFrame({term: item_column(rows, term) for term in self.table.index})
        return values.set_axis(new.index)

    def _shown(self) -> pd.DataFrame:
        return self.table.rename(columns={"estimate": "hazard ratio"})

    def _notes(self) -> list[str]:
        return [self.reading()]

    def reading(self) -> str:
        return (
            f"Risk by time {self.survival.index[-1]:g} = 1 - {self.survival.iloc[-1]:.6g} ^ "
            f"exp(sum of coefficient x value - {self.centre:.6g})."
        )


@estimator
def risk_function(
    coefficients: ByName,
    survival: ByName,
    *,
    centre: float,
    se: ByName | None = None,
    per: float | ByName = 1,
    level: float = 0.95,
) -> RiskFunction:
    """Turn the printed parts of a Cox model into risks: 1 - S0(t) ^ exp(b'x - centre).

    The risk treats any competing event, such as death, as censoring.

    Parameters
    ----------
    coefficients : dict or Series
        The log hazard ratio for one unit of each term, by the name of its column.
    survival : dict or Series
        The baseline survival S0, by time.
    centre : float
        The value of b'x, the sum of coefficient x value, at which the baseline holds. Use the
        terms' means if the baseline is for the average person, and 0 if it is for someone with
        every term zero.
    se : dict or Series, optional
        Standard errors, for the limits of the hazard ratios.
    per : float or dict
        The rise in each term for which `table` gives the ratio. It does not affect the risks.
    level : float

    Returns
    -------
    RiskFunction
        `.predict(new)` gives each person's risk by each time of the baseline, and
        `.contributions(new)` each coefficient x value. `.table` has a row per term: its
        `coefficient`, and its hazard ratio (`estimate`) for a rise of `per` units.

    See Also
    --------
    calibration, concordance : next, to check the risks in your own data.
    ek.survival.cox : to fit such a model yourself.

    Notes
    -----
    Chapter 12-risk-appraisal teaches it.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> function = ek.prognosis.risk_function({"age": 0.07}, {5: 0.9}, centre=0.07 * 60)
    >>> function.predict(pd.DataFrame({"age": [60, 70]}))["estimate"].round(3).tolist()
    [0.1, 0.191]
    """
    terms = _named("coefficients", coefficients).index
    beta = _by_term("coefficients", coefficients, terms)
    baseline = _named("survival", survival)
    times = numbers("The times of survival", baseline.index, at_least=0)
    chances = numbers("survival", baseline, above=0, at_most=1)
    baseline = pd.Series(chances, pd.Index(times, name="time")).sort_index()
    if not baseline.is_monotonic_decreasing:
        raise DataError("survival rises over time. Give the chance of no event, not the risk.")
    step = _by_term("per", per, terms, default=1, above=0)
    errors = np.full(len(terms), np.nan) if se is None else _by_term("se", se, terms, above=0)
    ratios = exponentiate(wald_table(step * beta, step * errors, list(terms), level))
    given = pd.DataFrame({"coefficient": beta, "per": step}, index=ratios.index)
    return RiskFunction(
        table=given.join(ratios[["estimate"]] if se is None else ratios).rename_axis("term"),
        survival=baseline,
        centre=number("centre", centre),
        method="Risk function",
        n=0,
        level=None if se is None else level,
    )


def _named(name: str, given: ByName) -> pd.Series:
    if not isinstance(given, Mapping | pd.Series) or not len(given):
        raise DataError(f"{name} must be a dict or a Series, with at least one entry.")
    series = given if isinstance(given, pd.Series) else pd.Series(dict(given))
    if series.index.has_duplicates:
        raise DataError(f"{name} lists {listing(series.index[series.index.duplicated()])} twice.")
    return series


def _by_term(
    name: str, given: float | ByName, terms: pd.Index, default: float | None = None, **rules: Any
) -> Array:
    if default is not None and not isinstance(given, Mapping | pd.Series):
        return np.full(len(terms), number(name, given, **rules))
    series = _named(name, given)  # type: ignore[arg-type]
    odd = [term for term in series.index if term not in terms]
    odd += [term for term in terms if default is None and term not in series.index]
    if odd:
        raise DataError(f"{name} and the coefficients do not both have {listing(odd)}.")
    return numbers(name, [series.get(term, default) for term in terms], **rules)
