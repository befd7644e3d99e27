"""The risk ratio, risk difference and odds ratio of a 2x2 table, or of one in each stratum."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.columns import Names, Rows, as_list, complete_rows
from epikit.core.display import format_interval, table_html, table_text
from epikit.core.estimator import estimator
from epikit.core.result import Estimates, HypothesisTest, hypothesis_test, result_class
from epikit.errors import DataError, listing, warn
from epikit.rates.fixed_strata import FixedCentres
from epikit.rates.fourfold import Centres, cochran_mantel_haenszel, effect_table, mantel_haenszel

MEASURES = {
    name: name.replace(" ", "-") for name in ("risk ratio", "risk difference", "odds ratio")
}
CELLS = ["exposed_cases", "exposed_non_cases", "unexposed_cases", "unexposed_non_cases"]


@result_class
class TwoByTwo(Estimates):
    """`table` has the rows "risk ratio", "risk difference" and "odds ratio".

    For a ratio, `se` is that of its log.

    Attributes
    ----------
    counts : DataFrame
        The `cases`, `non_cases`, `total` and `risk` of the exposed and the unexposed, overall.
    crude : DataFrame
        As `table`, but ignoring any strata.
    strata : DataFrame or None
        Each stratum's four counts, and its own three estimates.
    test : HypothesisTest
        Of no association: Pearson's chi-squared or, with strata, Cochran-Mantel-Haenszel.
    homogeneity : HypothesisTest or None
        Breslow and Day's test of one odds ratio. It is None with fewer than two usable strata, or
        if the pooled odds ratio is 0 or infinite.
    """

    counts: pd.DataFrame
    crude: pd.DataFrame
    strata: pd.DataFrame | None
    test: HypothesisTest
    homogeneity: HypothesisTest | None

    def reading(self) -> str:
        return f"{_in_words(self.table).capitalize()}."

    def figure(self) -> charts.Figure:
        """A forest plot of the two ratios. The difference has no place on their axis."""
        axis = charts.Axis("estimate", "Exposed over unexposed", log=True)
        return charts.forest(self.table.drop("risk difference"), axis, reference=1)

    def _notes(self) -> list[str]:
        crude = [] if self.strata is None else [f"Ignoring the strata: {_in_words(self.crude)}."]
        tests = [test.reading() for test in (self.test, self.homogeneity) if test is not None]
        return [*crude, *tests, "For a ratio, se is that of its log."]

    def __repr__(self) -> str:
        return f"{table_text(self.counts)}\n\n{super().__repr__()}"

    def _repr_html_(self) -> str:
        title = f"{escape(self.method)}</strong></p>"
        return super()._repr_html_().replace(title, title + table_html(self.counts), 1)


def _in_words(table: pd.DataFrame) -> str:
    rows = table[["estimate", "lower", "upper"]].iterrows()
    return "; ".join(f"{name} {format_interval(*row)}" for name, row in rows)


@estimator
def two_by_two(
    data: pd.DataFrame,
    *,
    outcome: str,
    exposure: str,
    strata: Names = None,
    count: str | None = None,
    outcome_value: object = None,
    exposure_value: object = None,
    level: float = 0.95,
) -> TwoByTwo:
    """The risk ratio, risk difference and odds ratio of the exposed against the unexposed.

    With `strata`, each is Mantel and Haenszel's pooled estimate. The limits are Wald's, on the log
    scale for a ratio. Nothing is added to a zero count, and no test has a continuity correction.
    In a case-control study the design fixes the risks, so only the odds ratio has a meaning.

    Parameters
    ----------
    data : DataFrame
        A row per person or, with `count`, per cell of the table.
    outcome, exposure : str
        Two yes/no columns.
    strata : str or list of str, optional
        The columns to adjust for.
    count : str, optional
        How many people each row stands for.
    outcome_value, exposure_value : optional
        The values that mean a case and exposed, where they are not 1, True or yes. All other
        values mean no.
    level : float

    Returns
    -------
    TwoByTwo
        `table` has the rows "risk ratio", "risk difference" and "odds ratio", with `estimate`, `se`
        (of the log, for a ratio), `lower`, `upper` and Wald's `p`. `counts` is the 2x2 table, and
        `test` its chi-squared test. With strata, see also `crude`, `strata` and `homogeneity`.

    See Also
    --------
    odds_ratio : for exact or mid-p limits, when a count is small or zero.
    compare : when people are followed for different lengths of time.
    ek.trials.centre_interaction : to test whether the risk ratio or difference varies by stratum.

    Notes
    -----
    Chapter 00a-two-by-two teaches it. The pooled variances are those of Greenland and
    Robins (risk ratio), Sato (risk difference), and Robins, Breslow and Greenland (odds ratio).

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> cells = pd.DataFrame({"ate": [1, 1, 0, 0], "ill": [1, 0, 1, 0], "n": [30, 70, 10, 90]})
    >>> fit = ek.rates.two_by_two(cells, outcome="ill", exposure="ate", count="n")
    >>> fit.estimate.round(2).to_dict()
    {'risk ratio': 3.0, 'risk difference': 0.2, 'odds ratio': 3.86}
    """
    rows = complete_rows(data, outcome, exposure, strata, count)
    if outcome == exposure:
        raise DataError(f"Column {outcome!r} is given as both the outcome and the exposure.")
    tables = _tables(rows, outcome, exposure, strata, count, outcome_value, exposure_value)
    whole, compared, stratified = tables.collapsed(), _comparable(tables), bool(as_list(strata))
    table, statistic = _effects(compared, level), cochran_mantel_haenszel(compared)
    if lacking := table.index[table["se"].isna()].tolist():
        warn(
            f"Empty cells leave the {' and the '.join(lacking)} without limits. "
            "ek.rates.odds_ratio has limits for a table with an empty cell."
        )
    elif min(cell.sum() for cell in compared.cells) < 5:
        warn(
            "A cell has fewer than 5 people, so the limits and p-values are rough. "
            "ek.rates.odds_ratio has exact ones."
        )
    if not stratified:
        statistic *= tables.n / (tables.n - 1)
    cases, total = whole.successes[0], whole.sizes[0]
    counts = {"cases": cases, "non_cases": total - cases, "total": total, "risk": cases / total}
    test = "Cochran-Mantel-Haenszel test" if stratified else "Pearson's chi-squared"
    return TwoByTwo(
        table=table,
        counts=pd.DataFrame(counts, ["exposed", "unexposed"]),
        crude=_effects(whole, level),
        strata=_own_effects(tables) if stratified else None,
        test=hypothesis_test(test, statistic, df=1, **tables.counted),
        homogeneity=_breslow_day(compared),
        method="Exposed against unexposed" + (", Mantel-Haenszel pooling" if stratified else ""),
        **tables.counted,
        unit="people",
        level=level,
    )


def _tables(
    rows: Rows,
    outcome: str,
    exposure: str,
    strata: Names,
    count: str | None,
    outcome_value: object,
    exposure_value: object,
) -> Centres:
    case = rows.binary(outcome, outcome_value, option="outcome_value")
    exposed = rows.binary(exposure, exposure_value, option="exposure_value")
    groups, people = rows.groups(strata, most=None), rows.counts(count)
    for name, yes in {outcome: case, exposure: exposed}.items():
        if not (people[yes].any() and people[~yes].any()):
            raise DataError(f"Everyone is alike in column {name!r}, so nothing can be compared.")
    cell = 4 * groups.codes + 2 * ~case + ~exposed
    cells = np.bincount(cell, people, 4 * len(groups)).reshape(-1, 2, 2)
    labels = pd.Index(groups.labels, name="stratum")
    tables = Centres(cells[:, 0], cells[:, 1], labels, round(people.sum()), rows.n_dropped)
    return tables[cells.any(axis=(1, 2))]


def _both_outcomes(tables: Centres) -> Any:
    return tables.successes.any(axis=1) & tables.failures.any(axis=1)


def _comparable(tables: Centres) -> Centres:
    """The strata that have both exposed and unexposed people."""
    both = tables.sizes.all(axis=1)
    if not (both & _both_outcomes(tables)).any():
        raise DataError(
            "No stratum has both exposed and unexposed people, and both outcomes. Use wider strata."
        )
    if not both.all():
        alone = listing(tables.labels[~both])
        warn(f"Left out of the pooling, as all or none are exposed: stratum {alone}.")
    return tables[both]


def _effects(tables: Centres, level: float) -> pd.DataFrame:
    """For a single table, Mantel and Haenszel's estimates and variances are the usual ones."""
    return pd.concat(
        effect_table(*mantel_haenszel(tables, measure), [name], measure, level)
        for name, measure in MEASURES.items()
    )


def _own_effects(tables: Centres) -> pd.DataFrame:
    columns = dict(zip(CELLS, tables.cells, strict=True))
    for name, measure in MEASURES.items():
        value, _ = tables.effects(measure)
        columns[name] = np.exp(value) if name.endswith("ratio") else value
    return pd.DataFrame(columns, tables.labels)


def _breslow_day(tables: Centres) -> HypothesisTest | None:
    tables = tables[_both_outcomes(tables)]
    effect, _ = mantel_haenszel(tables, "odds-ratio")
    if len(tables) < 2 or np.isinf(effect):
        return None
    _, statistic, fitted = FixedCentres(tables, "logit").lack_of_fit(effect)
    if (fitted < 5).mean() > 0.5:
        warn(
            "Most counts expected within the strata are below 5, so the test of homogeneity is "
            "unreliable. The pooled estimates do not need large strata."
        )
    title = "Breslow-Day test of one odds ratio"
    return hypothesis_test(title, statistic, df=len(tables) - 1, **tables.counted)
