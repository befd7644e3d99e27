"""The table of one regression, or of several side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import number
from epikit.core.display import steady
from epikit.core.estimator import estimator
from epikit.core.model import Model
from epikit.core.result import result_class
from epikit.errors import DataError, listing, suggestion, warn
from epikit.regression import GlmFit
from epikit.report.tables import Report
from epikit.report.term_words import TermRow, term_rows
from epikit.survival import EffectOverTime

REFERENCE = "Reference"


@result_class
class ModelTable(Report):
    """`estimates` has the numbers behind `table`: a row for each model, term and level."""

    estimates: pd.DataFrame

    def figure(self) -> charts.Figure | None:
        """A forest plot with its numbers and reference rows, if the models share one scale."""
        rows = self.estimates
        if rows["quantity"].nunique() != 1:
            return None
        quantity = rows["quantity"].iloc[0]
        ratio = quantity != "Coefficient"
        names = rows["term"] + rows["level"].map(lambda level: f": {level}" if level else "")
        several = rows["model"].nunique() > 1
        return charts.forest(
            rows.assign(name=names),
            charts.Axis("estimate", quantity, log=ratio),
            label="name",
            series="model" if several else None,
            reference=int(ratio),
            text="text",
        ).options(width=360)


@estimator
def model_table(
    *fits: Model,
    names: Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
    digits: int = 2,
    p_values: bool = True,
    counts: bool = False,
) -> ModelTable:
    """Set out fits for a paper: "1.51 (1.02 to 2.23)", with a row for each reference level.

    Ratios are shown where a model has them, and otherwise coefficients. Intercepts, baselines and
    scales are left out. To choose a reference level, write ``C(stage, ref="II")`` in the formula.
    A Firth fit is given its profile limits and p-values.

    Parameters
    ----------
    *fits
        Any of the library's regressions.
    names : list of str, optional
        A heading for each, such as ``["Crude", "Adjusted"]``.
    labels : dict, optional
        Words for a column or a term, such as ``{"I(age / 10)": "Age, per 10 years"}``.
    digits : int
        Decimals. A row gets more if its limits would otherwise look the same, or like 0.
    p_values : bool
    counts : bool
        Add the number of people (rows, for repeated measures) at each level of a category.

    Returns
    -------
    ModelTable
        `table` holds text cells, and `estimates` the numbers. `save(path)` writes it for Word,
        Excel, the web, Markdown or LaTeX, and `figure()` is its forest plot.

    See Also
    --------
    table_one : the people of the study.
    ek.prognosis.effect_ratios : one ratio for a predictor that has a spline.

    Notes
    -----
    Chapter 22-file-to-paper teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> doctors = ek.datasets.load("british_doctors_coronary")
    >>> formula = "coronary_deaths ~ smoker + C(age_from)"
    >>> fit = ek.rates.poisson_regression(doctors, formula, person_time="person_years")
    >>> ek.report.model_table(fit).table.iloc[0].tolist()
    ['smoker', '1.43 (1.15 to 1.76)', '<0.001']
    """
    headings = _checked_names(fits, names)
    digits = int(number("digits", digits, at_least=0, below=16, whole=True))
    known = {n: None for fit in fits for n in (*fit.coding.columns, *fit.coding.terms)}
    labels = {_spelt(key, fits): words for key, words in (labels or {}).items()}
    for name in set(labels) - set(known):
        warn(f"labels= names {name!r}, which no model uses. {suggestion(name, known)}")
    each = [_estimates(fit, labels, digits, counts) for fit in fits]
    estimates = pd.concat(dict(zip(headings, each, strict=True)), names=["model"]).reset_index(0)
    if estimates.empty:
        raise DataError("The models have no predictors, so there is nothing to show.")
    order = {term: place for place, term in enumerate(estimates["term"].unique())}
    estimates = estimates.sort_values("term", key=lambda terms: terms.map(order), kind="stable")
    keys, first, indented = _layout(estimates)
    columns = [("Term", first)]
    for heading, fit, own in zip(headings, fits, each, strict=True):
        cells = own.set_index(["term", "level"])[["n", "text", "p_text"]].reindex(keys).fillna("")
        quantity = f"{_quantity(fit)} ({100 * (fit.level or 0.95):g}% CI)"
        titles = {"n": "n", "text": quantity, "p_text": "p"}
        shown = [
            part for part, wanted in zip(titles, (counts, True, p_values), strict=True) if wanted
        ]
        prefix = f"{heading}: " if names is not None or len(fits) > 1 else ""
        columns += [(prefix + titles[part], cells[part].tolist()) for part in shown]
    return ModelTable(
        table=pd.DataFrame(
            zip(*(c for _, c in columns), strict=True), columns=[t for t, _ in columns]
        ),
        method=fits[0].method if len(fits) == 1 else "Regression models",
        estimates=estimates.drop(columns=["n", "p_text"]).reset_index(drop=True),
        indented=tuple(indented),
        notes=tuple(_notes(fits, headings, estimates)),
        n=fits[0].n,
    )


def _checked_names(fits: Sequence[Model], names: Sequence[str] | None) -> list[str]:
    if not fits:
        raise DataError("Give at least one fitted model.")
    for fit in fits:
        if not isinstance(fit, Model):
            mend = " Write model_table(*fits)." if isinstance(fit, list | tuple) else ""
            if isinstance(fit, EffectOverTime):
                mend = " Its ratios depend on the time: tabulate them with .at(times)."
            raise DataError(f"Give fitted regressions, not a {type(fit).__name__}.{mend}")
    if names is None:
        return [f"Model {k}" for k in range(1, len(fits) + 1)]
    headings = [names] if isinstance(names, str) else list(map(str, names))
    if len(set(headings)) != len(fits) or len(headings) != len(fits):
        raise DataError(f"names= needs {len(fits)} different names, one for each model.")
    return headings


def _spelt(typed: str, fits: Sequence[Model]) -> str:
    return next((name for fit in fits if (name := fit._as_named(typed)) != typed), typed)


def _quantity(fit: Model) -> str:
    return (fit.ratio_name or "coefficient").capitalize()


def _estimates(fit: Model, labels: Mapping[str, str], digits: int, counts: bool) -> pd.DataFrame:
    if isinstance(fit, GlmFit) and _is_firth(fit):  # Wald's limits are poor just where it is used
        fit = replace(fit, table=fit.profile().table)
    table, rows = fit.ratios if fit.ratio_name else fit.table, []
    terms = [r for r in term_rows(fit.coding, labels) if r.name is None or r.name in table.index]
    for row, people in zip(
        terms, _counts(fit, terms) if counts else [""] * len(terms), strict=True
    ):
        values, text = [float(bool(fit.ratio_name)), np.nan, np.nan, np.nan], REFERENCE
        if row.name is not None:
            values = table.loc[row.name, ["estimate", "lower", "upper", "p"]].tolist()
            infinite = np.isinf(fit.table.loc[row.name, "estimate"])
            text = "not estimable" if infinite else _interval(values[:3], digits)
        rows.append([row.term, row.level, *values, _quantity(fit), text, _p(values[3]), people])
    columns = [
        "term",
        "level",
        "estimate",
        "lower",
        "upper",
        "p",
        "quantity",
        "text",
        "p_text",
        "n",
    ]
    found = pd.DataFrame(rows, columns=columns)
    if (twice := found["term"][found.duplicated(["term", "level"])]).size:
        raise DataError(f"Two terms would both be called {listing(twice.unique())}. Use labels=.")
    return found


def _counts(fit: Model, terms: list[TermRow]) -> list[str]:
    try:
        rows = fit._fitted_rows()
    except DataError as error:
        raise DataError(f"counts=True cannot be used here. {error}") from None
    totals = dict(zip(fit.coding.names, rows.people @ fit.coding.matrix(rows.frame), strict=True))

    def people(row: TermRow) -> float:
        if row.name is not None:
            return float(totals[row.name])
        others = (totals[one.name] for one in terms if one.term == row.term and one.name)
        return float(rows.people.sum() - sum(others))

    return [f"{people(row):,.0f}" if row.is_category else "" for row in terms]


def _interval(values: list[float], digits: int) -> str:
    for decimals in range(digits, digits + 7):
        shown = [
            f"{steady(value):z.{decimals}f}" if abs(value) < 1e6 else f"{value:.1e}"
            for value in values
        ]
        vanished = float(shown[0]) == 0 and (min(values) > 0 or max(values) < 0)
        if len(set(shown)) == 3 and not vanished:
            break
    return "{} ({} to {})".format(*shown)


def _p(p: float) -> str:
    if np.isnan(p):
        return ""
    return "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def _layout(estimates: pd.DataFrame) -> tuple[list[tuple[str, str]], list[str], list[bool]]:
    """Each row's key, label and indent. A term with levels has a row of its own above them."""
    keys = []
    for term, rows in estimates.groupby("term", sort=False):
        keys += [(term, level) for level in dict.fromkeys(["", *rows["level"]])]
    return keys, [level or term for term, level in keys], [bool(level) for _, level in keys]


def _counted(fit: Model) -> str:
    """A row may be a group, or one of a person's episodes, so n is not always the people."""
    rows = fit.coding._rows
    if fit.unit or rows is None:
        return fit.unit
    people = rows.people.sum()
    return f"records, of {people:,.0f} people" if people > fit.n else "records"


def _is_firth(fit: Model) -> bool:
    return isinstance(fit, GlmFit) and fit.penalty == "firth"


def _notes(fits: Sequence[Model], headings: list[str], estimates: pd.DataFrame) -> list[str]:
    notes = []
    for heading, fit in zip(headings, fits, strict=True):
        facts = [fit.method, f"n = {fit.n:,} {_counted(fit)}".strip()]
        if _is_firth(fit):
            facts.append("limits and p from the penalised profile likelihood")
        if isinstance(events := getattr(fit, "events", None), int):
            facts.append(f"{events:,} events")
        if fit.n_dropped:
            facts.append(f"{fit.n_dropped:,} left out for missing values")
        if others := [name for name in fit.table.index if name not in fit.coding.names]:
            facts.append(
                f"not shown: {', '.join(map(str, others[:6]))}{', …' if others[6:] else ''}"
            )
        notes.append((f"{heading}: " if len(fits) > 1 else "") + "; ".join(facts) + ".")
    if estimates["term"].str.contains(" × ").any():
        notes.append("A term in an interaction is shown for its partner's reference level, or 0.")
    if estimates["level"].str.contains("spline term").any():
        notes.append("A spline's terms mean nothing one by one.")
    return notes
