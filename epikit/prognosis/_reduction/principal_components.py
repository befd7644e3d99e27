"""Principal components of a set of items, rotated until each item belongs to one factor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.columns import Rows, as_list, complete_rows, is_text
from epikit.core.estimator import estimator, no_effect
from epikit.core.levels import answers, codes_of
from epikit.core.options import Loadings, Rotation
from epikit.core.resample import replicate
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, warn
from epikit.prognosis._reduction.rotation import promax, varimax


@result_class
class Components(Result):
    """`table` has a row per item and a column per factor: the `matrix` that was asked for.

    Attributes
    ----------
    unrotated, structure : DataFrame
        The correlations of the items with the components, and with the rotated factors.
    pattern, reference : DataFrame
        Each item's regression coefficients on the factors; and its correlation with the part of
        each factor that the others do not share. Both equal `structure` unless the rotation is
        Promax.
    weights : DataFrame
        Multiply the standardised items by these to get the factor scores.
    correlations : DataFrame
        Between the factors.
    eigenvalues : DataFrame
        Each component's `eigenvalue` and `share` of the variance, and with parallel analysis
        `noise`, the 95th percentile of that eigenvalue among shuffled items.
    clusters : dict
        For each factor, the items that load most on it and reach the threshold, with their
        signs. It can be passed to `cluster_scores`.
    """

    unrotated: pd.DataFrame
    structure: pd.DataFrame
    pattern: pd.DataFrame
    reference: pd.DataFrame
    weights: pd.DataFrame
    correlations: pd.DataFrame
    eigenvalues: pd.DataFrame
    clusters: dict[str, dict[str, int]]
    scaling: pd.DataFrame | None = None

    @property
    def communality(self) -> pd.Series:
        """The share of each item's variance that the retained components explain."""
        return (self.unrotated**2).sum(axis=1).rename("communality")

    @property
    def explained(self) -> float:
        """The share of all the items' variance that the retained components explain."""
        return float(self.communality.mean())

    @estimator
    def predict(self, new: pd.DataFrame) -> pd.DataFrame:
        """Factor scores, using the fitted means and SDs. A row with a missing item has none."""
        if self.scaling is None:
            raise DataError("Loadings alone give no means or SDs. Standardise, and use .weights.")
        values = item_values(new, list(self.table.index))
        standardised = (values - self.scaling["mean"].to_numpy()) / self.scaling["sd"].to_numpy()
        return pd.DataFrame(standardised @ self.weights.to_numpy(), new.index, self.table.columns)

    def _shown(self) -> pd.DataFrame:
        home = {item: name for name, items in self.clusters.items() for item in items}
        shown = self.table.assign(communality=self.communality).round(2) + 0.0
        return shown.assign(cluster=[home.get(item, "") for item in shown.index])

    def _notes(self) -> list[str]:
        return [self.reading()]

    def reading(self) -> str:
        kept = self.table.shape[1]
        sizes = ", ".join(str(len(items)) for items in self.clusters.values()) or "none"
        return (
            f"{kept} component{'s explain' if kept > 1 else ' explains'} {self.explained:.1%} of "
            f"the variance of {len(self.table)} items. Cluster sizes: {sizes}."
        )

    def figure(self) -> charts.Figure:
        """A heat map of `table`, with a star where an item joins a cluster."""
        cells = pd.DataFrame(
            (
                item,
                name,
                value,
                f"{value:z.2f}" + (" ★" if item in self.clusters.get(name, {}) else ""),
            )
            for name in self.table.columns
            for item, value in self.table[name].items()
        ).set_axis(["item", "factor", "loading", "text"], axis=1)
        return charts.heatmap(
            cells,
            charts.Axis("factor", ""),
            charts.Axis("item", ""),
            charts.Axis("loading", "Loading (★ joins the cluster)", (-1, 1)),
            text="text",
            diverging=True,
        ).options(height=max(120, 24 * len(self.table)))

    def scree(self, domain: tuple[float, float] | None = None) -> charts.Figure:
        """The eigenvalues in order, beside those of shuffled items where they were computed."""
        table = self.eigenvalues.reset_index()
        ticks = list(table["component"])[:: len(table) // 12 + 1]
        x = charts.Axis("component", "Component", (0.5, len(table) + 0.5), format="d", ticks=ticks)
        y = charts.Axis("eigenvalue", "Eigenvalue", domain)
        figure = charts.lines(table, x, y, name="these items")
        if "noise" in table:
            figure += charts.lines(table, x, "noise", name="shuffled, 95th percentile")
        return figure + charts.points(table, x, y) + charts.rule(y=1)


@estimator
def principal_components(
    data: pd.DataFrame,
    items: Sequence[str],
    *,
    retain: int | Literal["parallel", "eigenvalue"] = "parallel",
    rotation: Rotation = "promax",
    exponent: float = 3,
    normalise_target: bool = True,
    matrix: Loadings = "pattern",
    threshold: float = 0.4,
    replicates: int = 200,
    seed: int | None = 0,
    n_jobs: int = 1,
) -> Components:
    """Find the few dimensions that a set of items measures, without looking at any outcome.

    The unrotated loadings are the eigenvectors of the items' correlation matrix, each times the
    square root of its eigenvalue. They are then rotated as by `rotate_loadings`.

    Parameters
    ----------
    data : DataFrame
    items : list of str
        Numeric or yes/no columns.
    retain : int or {"parallel", "eigenvalue"}
        How many components to keep. Parallel analysis keeps those whose eigenvalue exceeds its 95th
        percentile in `replicates` copies of the data with each item shuffled. "eigenvalue" keeps
        those above 1, which unrelated items can also reach. At least one is kept.
    rotation, exponent, normalise_target, matrix, threshold
        As in `rotate_loadings`.
    replicates, seed, n_jobs : int

    Returns
    -------
    Components
        `.table` has the loadings, a row per item and a column per factor. `.clusters` groups the
        items for `cluster_scores`, `.eigenvalues` and `.scree()` show the variance of each
        component, and `.predict(new)` gives factor scores.

    See Also
    --------
    cluster_scores : next, for one simple score per cluster.
    cluster_variables : for a tree of similar items, which needs no number of factors.
    rotate_loadings : when you have only published loadings.

    Notes
    -----
    Chapter 12-risk-appraisal teaches it.

    References
    ----------
    Horn JL. A rationale and test for the number of factors in factor analysis. Psychometrika 1965.

    Examples
    --------
    >>> import epikit as ek
    >>> people = ek.datasets.load("nhefs_quit_smoking")
    >>> items = ["asthma", "bronchitis", "chronic_cough", "hay_fever", "allergy_medication"]
    >>> ek.prognosis.principal_components(people, items).reading()
    '2 components explain 57.0% of the variance of 5 items. Cluster sizes: 3, 2.'
    """
    names = distinct_items(items)
    rows = complete_rows(data, names)
    values = np.column_stack([item_column(rows, name) for name in names])
    z, mean, sd = standardised(values, names)
    variances, vectors = spectrum(z)
    eigenvalues = _eigenvalue_table(variances, len(names))
    if retain != "parallel":
        no_effect("replicates", "seed", where="unless retain='parallel'")
    if isinstance(retain, str):
        bar = np.ones(len(names))
        if retain == "parallel":
            ordered = np.sort(z.T)  # so that the order of the rows cannot matter

            def shuffled(random: np.random.Generator) -> Array:
                return spectrum(random.permuted(ordered, axis=1).T)[0]

            noise = replicate(shuffled, replicates, seed=seed, n_jobs=n_jobs).array
            eigenvalues["noise"] = bar = np.quantile(noise, 0.95, axis=0)
        kept = int(np.cumprod(variances > bar + 1e-10).sum())
        if kept == 0 and len(names) > 1:
            warn("No component stands out from noise. The first is kept, but may mean nothing.")
        kept = max(kept, 1)
    else:
        rank = int((variances > 1e-10).sum())
        kept = int(number("retain", retain, at_least=1, at_most=rank, whole=True))
    loadings = vectors[:, :kept] * np.sqrt(variances[:kept])
    found = rotate_loadings(
        pd.DataFrame(loadings * positive_signs(loadings), index=names),
        rotation=rotation,
        exponent=exponent,
        normalise_target=normalise_target,
        matrix=matrix,
        threshold=threshold,
    )
    scaling = pd.DataFrame({"mean": mean, "sd": sd}, index=names)
    return replace(
        found, eigenvalues=eigenvalues, scaling=scaling, n=rows.n, n_dropped=rows.n_dropped
    )


@estimator
def rotate_loadings(
    loadings: pd.DataFrame,
    *,
    rotation: Rotation = "promax",
    exponent: float = 3,
    normalise_target: bool = True,
    matrix: Loadings = "pattern",
    threshold: float = 0.4,
) -> Components:
    """Rotate unrotated principal component loadings, such as a paper prints.

    Varimax, with Kaiser's normalisation, keeps the factors uncorrelated. Promax then lets them
    correlate, to come close to the varimax loadings raised to `exponent`. Factors are signed so
    that their loadings sum to a positive number, and ordered by their sums of squared loadings.

    Parameters
    ----------
    loadings : DataFrame
        A row per item, named by the index, and a column per component.
    rotation : {"promax", "varimax", "none"}
    exponent : float
        The power for Promax. A higher one usually gives more strongly correlated factors.
    normalise_target : bool
        Scale each item's varimax loadings to length 1 before taking the power. R's ``promax``
        is ``exponent=4, normalise_target=False``.
    matrix : {"pattern", "reference", "structure"}
        The loadings that `table` shows, and that define the clusters; see `Components`.
    threshold : float
        An item joins the factor of its largest absolute loading, if that is at least this.

    Returns
    -------
    Components
        `.table` has the rotated loadings, a row per item and a column per factor. `.clusters`
        groups the items, and `.correlations` has those between factors. Without the data's means
        and SDs there is no `.predict`; apply `.weights` to standardised items instead.

    See Also
    --------
    principal_components : when you have the data.

    Notes
    -----
    Chapter 12-risk-appraisal teaches it.

    References
    ----------
    Cureton EE, D'Agostino RB. Factor Analysis: An Applied Approach. Erlbaum 1983.

    Examples
    --------
    >>> import epikit as ek
    >>> printed = ek.datasets.load("depression_initial_loadings").set_index("item")
    >>> ek.prognosis.rotate_loadings(printed, matrix="reference").reading()
    '3 components explain 56.5% of the variance of 10 items. Cluster sizes: 5, 3, 2.'
    """
    exponent = number("exponent", exponent, at_least=1, at_most=20)
    threshold = number("threshold", threshold, at_least=0, at_most=1)
    initial = _checked_loadings(loadings)
    variances, kept = (initial**2).sum(axis=0), initial.shape[1]
    turn = np.eye(kept)
    if kept == 1:
        rotation = "none"
    if rotation != "promax":
        where = "without a Promax rotation of two or more components"
        no_effect("exponent", "normalise_target", "matrix", where=where)
    if rotation != "none":
        oblique = rotation == "promax"
        turn = promax(initial, exponent, normalise_target) if oblique else varimax(initial)
        pattern = initial @ np.linalg.inv(turn).T
        order = np.argsort(-(pattern**2).sum(axis=0).round(9), kind="stable")
        turn = (turn * positive_signs(pattern))[:, order]
    axes = np.linalg.inv(turn).T
    factors = [f"{'component' if rotation == 'none' else 'factor'}_{j + 1}" for j in range(kept)]
    items = pd.Index(loadings.index, name="item")
    matrices = {
        "structure": pd.DataFrame(initial @ turn, items, factors),
        "pattern": pd.DataFrame(initial @ axes, items, factors),
        "reference": pd.DataFrame(initial @ axes / np.linalg.norm(axes, axis=0), items, factors),
    }
    shown = matrices[matrix].to_numpy()
    clusters: dict[str, dict[str, int]] = {name: {} for name in factors}
    for item, row in zip(items, shown, strict=True):
        best = int(np.abs(row).round(9).argmax())
        if abs(row[best]) >= threshold:
            clusters[factors[best]][item] = 1 if row[best] >= 0 else -1
    rotated = {"none": "unrotated", "varimax": "varimax rotation"}
    return Components(
        table=matrices[matrix].copy(),
        unrotated=pd.DataFrame(initial, items, [f"component_{j + 1}" for j in range(kept)]),
        structure=matrices["structure"],
        pattern=matrices["pattern"],
        reference=matrices["reference"],
        weights=pd.DataFrame(initial / variances @ turn, items, factors),
        correlations=pd.DataFrame(turn.T @ turn, factors, factors),
        eigenvalues=_eigenvalue_table(variances, len(items)),
        clusters={name: members for name, members in clusters.items() if members},
        method="Principal components, " + rotated.get(rotation, f"Promax {matrix} matrix"),
        n=0,
    )


def _checked_loadings(loadings: pd.DataFrame) -> Array:
    if not isinstance(loadings, pd.DataFrame) or not 0 < loadings.shape[1] <= len(loadings):
        raise DataError("loadings must be a DataFrame: a row per item, a column per component.")
    distinct_items(list(loadings.index))
    rows = complete_rows(loadings, may_be_missing=list(loadings.columns))
    values = np.column_stack([rows.numbers(name) for name in loadings.columns])
    rows.refuse((values**2).sum(axis=1) > 1.05, "An item's squared loadings sum to more than 1")
    length = np.linalg.norm(values, axis=0)
    if (np.abs(values.T @ values - np.diag(length**2)) >= 0.1 * np.outer(length, length)).any():
        raise DataError(
            "These are not unrotated principal components: their columns are not at right "
            "angles, or one is zero. Give every item's loadings, before any rotation."
        )
    return values


def _eigenvalue_table(variances: Array, n_items: int) -> pd.DataFrame:
    index = pd.RangeIndex(1, len(variances) + 1, name="component")
    return pd.DataFrame({"eigenvalue": variances, "share": variances / n_items}, index)


def distinct_items(items: Sequence[str]) -> list[str]:
    """A list of names, with at least one and none twice."""
    names = as_list(items)  # type: ignore[arg-type]
    if not names or not all(pd.api.types.is_scalar(name) for name in names):
        raise DataError("Name the items as a list of columns.")
    twice = pd.Index(names)[pd.Index(names).duplicated()]
    if len(twice):
        raise DataError(f"Name each item once, not {listing(twice)} twice.")
    return names


def item_column(rows: Rows, name: str) -> Array:
    """An item as numbers, with yes/no as 1/0 and NaN where it is missing."""
    if is_text(rows.frame[name]):
        codes, levels = rows.levels(name)
        if said := answers(levels) or answers(codes_of(levels) or levels):
            return np.array([*said, np.nan], dtype=float)[codes]
    return rows.numbers(name, missing=True)


def item_values(data: pd.DataFrame, names: list[str]) -> Array:
    """The items of every row, complete or not."""
    rows = complete_rows(data, may_be_missing=names)
    return np.column_stack([item_column(rows, name) for name in names])


def standardised(values: Array, names: Sequence[str]) -> tuple[Array, Array, Array]:
    """The z-scores of complete rows, with the means and the n - 1 SDs."""
    constant = np.ptp(values, axis=0) == 0
    if constant.any():
        raise DataError(
            f"Column {names[constant.argmax()]!r} does not vary in the rows used. Leave it out."
        )
    mean, sd = values.mean(axis=0), values.std(axis=0, ddof=1)
    return (values - mean) / sd, mean, sd


def spectrum(z: Array) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of the correlations among z-scores, largest first."""
    variances, vectors = np.linalg.eigh(z.T @ z / (len(z) - 1))
    return variances[::-1].clip(0), vectors[:, ::-1]


def positive_signs(loadings: Array) -> Array:
    """The signs that make each column's sum positive, or failing that its first large entry."""
    total = loadings.sum(axis=0)
    first = loadings[np.abs(loadings).round(9).argmax(axis=0), np.arange(loadings.shape[1])]
    return np.where(np.where(np.abs(total) > 1e-9, total, first) < 0, -1.0, 1.0)
