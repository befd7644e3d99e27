"""What estimators return: frozen, picklable results that can describe and draw themselves."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar, dataclass_transform

import pandas as pd

from epikit import charts
from epikit.core.display import format_interval, format_number, format_p, summary_html, summary_text
from epikit.core.intervals import wald_p

if TYPE_CHECKING:
    import altair

Kind = TypeVar("Kind", bound=type)


@dataclass_transform(frozen_default=True, kw_only_default=True, eq_default=False)
def result_class(kind: Kind) -> Kind:
    """A frozen dataclass, built by keyword, that keeps `Result`'s summary as its repr."""
    dataclass(frozen=True, kw_only=True, repr=False, eq=False)(kind)
    return kind


@result_class
class Result:
    """A table of results, with how it was made.

    Attributes
    ----------
    table : DataFrame
    method : str
        What was computed, in words.
    n, n_dropped : int
        The rows used (the people they stand for, with `count=`), and the rows left out for a
        missing value. `unit` says what `n` counts where that is not rows; `n` is 0 for a
        calculation that uses no data.
    warnings : tuple of str
        The reservations that the analysis raised.
    """

    table: pd.DataFrame
    method: str
    n: int
    n_dropped: int = 0
    unit: str = ""
    level: float | None = None
    warnings: tuple[str, ...] = ()

    def reading(self) -> str:
        """The result in one sentence."""
        return f"{self.method}."

    def figure(self) -> charts.Figure | None:
        """The result's picture as a light figure, which labs redraw quickly, or None."""
        return None

    def chart(self, *arguments: Any, **options: Any) -> "altair.TopLevelMixin":
        """The result's picture as an Altair chart, to change or combine. Options are `figure`'s."""
        figure = self.figure(*arguments, **options)
        if figure is None:
            raise TypeError(f"This result ({self.method}) has no picture; see its .table.")
        return figure.chart()

    def _shown(self) -> pd.DataFrame:
        """The table that the summary prints."""
        return self.table

    def _notes(self) -> list[str]:
        """Lines that the summary prints under the table."""
        return []

    def _unit(self) -> str:
        """What `n` counts."""
        return self.unit

    def _footer(self) -> list[str]:
        facts = [f"n = {self.n:,} {self._unit()}".strip() if self.n else ""]
        if self.n_dropped:
            facts.append(f"{self.n_dropped:,} dropped for missing values")
        if self.level is not None:
            facts.append(f"{100 * self.level:g}% limits")
        cautions = [f"Warning: {message}" for message in self.warnings]
        return list(filter(None, [*self._notes(), "; ".join(filter(None, facts)), *cautions]))

    def __repr__(self) -> str:
        return summary_text(self.method, self._shown(), self._footer())

    def _repr_html_(self) -> str:
        return summary_html(self.method, self._shown(), self._footer())


@result_class
class Estimates(Result):
    """One or more estimates with limits, a row each.

    `estimate`, `se`, `lower` and `upper` are numbers when there is one row or a `headline`
    row, and Series otherwise. `ratio` puts the figure on a log axis with a line at 1.
    """

    quantity: str = "Estimate"
    ratio: bool = False
    headline: Any = None

    @property
    def estimate(self) -> Any:
        return self._value("estimate")

    @property
    def se(self) -> Any:
        return self._value("se")

    @property
    def lower(self) -> Any:
        return self._value("lower")

    @property
    def upper(self) -> Any:
        return self._value("upper")

    def _value(self, column: str) -> Any:
        # Limits that are not symmetric may have no standard error.
        values = self.table.reindex(columns=[column])[column]
        if self.headline is not None:
            return float(values.loc[self.headline])
        return float(values.iloc[0]) if len(values) == 1 else values

    def reading(self) -> str:
        if isinstance(self.estimate, float):
            return f"{self.quantity}: {format_interval(self.estimate, self.lower, self.upper)}."
        parts = [
            f"{label} {format_interval(row.estimate, row.lower, row.upper)}"
            for label, row in self.table.head(6).iterrows()
        ]
        return f"{self.quantity}: {'; '.join(parts)}{'; …' if len(self.table) > 6 else '.'}"

    def figure(self) -> charts.Figure:
        axis = charts.Axis("estimate", self.quantity, log=self.ratio)
        return charts.forest(self.table, axis, reference=1 if self.ratio else None)


@result_class
class HypothesisTest(Result):
    """A test, with `statistic`, `df` (NaN where it has none) and `p` from its table's first row."""

    @property
    def statistic(self) -> float:
        return float(self.table["statistic"].iloc[0])

    @property
    def df(self) -> float:
        return float(self.table["df"].iloc[0])

    @property
    def p(self) -> float:
        return float(self.table["p"].iloc[0])

    def reading(self) -> str:
        df = "" if pd.isna(self.df) else f" on {format_number(self.df)} df"
        p = format_p(self.p)
        p = f"p < {p[1:]}" if p.startswith("<") else f"p = {p}"
        if "f" in self.table:
            f, residual = map(format_number, self.table[["f", "df_residual"]].iloc[0])
            return f"{self.method}: F = {f} on {self.df:g} and {residual} df, {p}."
        return f"{self.method}: {format_number(self.statistic)}{df}, {p}."


def hypothesis_test(
    method: str,
    statistic: float,
    *,
    n: int,
    n_dropped: int = 0,
    df: float = float("nan"),
    p: float | None = None,
    **details: float,
) -> HypothesisTest:
    """Build a test's result. Without `p`, the statistic is chi-squared on `df`."""
    if p is None:
        from scipy.special import chdtrc

        p = chdtrc(df, max(statistic, 0))
    table = pd.DataFrame([{**details, "statistic": statistic, "df": df, "p": p}])
    return HypothesisTest(table=table, method=method, n=n, n_dropped=n_dropped)


def wald_result(
    method: str, statistic: float, df: int, residual_df: float | None, n: int, n_dropped: int
) -> HypothesisTest:
    """A Wald chi-squared. With `residual_df`, p is that of `f`, the statistic over its `df`."""
    p = wald_p(statistic, df, residual_df)
    test = hypothesis_test(method, statistic, df=df, p=p, n=n, n_dropped=n_dropped)
    if residual_df is not None:
        test.table.insert(2, "f", statistic / df)
        test.table.insert(3, "df_residual", residual_df)
    return test
