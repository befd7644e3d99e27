"""Weights that let those who responded at a wave stand for those who did not."""

import numpy as np
import pandas as pd

from epikit import charts
from epikit.core.checks import Array
from epikit.core.columns import Groups, Names, Rows, as_list, complete_rows
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.formula import design
from epikit.core.levels import positions
from epikit.core.result import Result, result_class
from epikit.errors import DataError, listing, warn
from epikit.longitudinal._panels.waves import absent_rows, refuse_repeats, wave_order
from epikit.regression._glm.families import Family, GlmProblem

EXTREME_WEIGHT = 20


@result_class
class AttritionWeights(Result):
    """`table` has a row per wave: those planned, those who responded, and the largest weight.

    Attributes
    ----------
    weights : Series
        One for each row of the data: 0 at a missed wave, and missing where the row was dropped.
    """

    weights: pd.Series

    def reading(self) -> str:
        return (
            f"Response goes from {self.table['response'].iloc[0]:.0%} at the first wave to "
            f"{self.table['response'].iloc[-1]:.0%} at the last; the largest weight is "
            f"{format_number(self.table['largest_weight'].max(), 3)}."
        )

    def figure(self) -> charts.Figure:
        share = charts.Axis("response", "Share who responded", (0, 1), format="%")
        return charts.bars(self.table.rename_axis("wave"), charts.Axis("wave", "Wave"), share)


@estimator
def attrition_weights(
    data: pd.DataFrame,
    formula: str | None = None,
    *,
    outcome: str,
    cluster: str,
    time: str,
    by: Names = None,
    entry: str | None = None,
) -> AttritionWeights:
    """Weight each response by 1 / (its estimated chance of being observed).

    With `by`, that chance is the response rate at that wave in the subject's cell: those with the
    same values of `by`. With `formula`, it is the product of the modelled chances of staying from
    each wave to the next. With neither, it is the wave's overall response rate.

    Parameters
    ----------
    data : DataFrame
        A row per subject and wave. A missed wave has no row, or no outcome.
    formula : str, optional
        Predictors of staying, as in ``"C(wave) + score"``, for one logistic regression over all
        waves. Their values at one wave predict a response at the next, so they may include the
        outcome. A subject starts at their first response and leaves at their first gap.
    outcome, cluster, time : str
        The column that is empty at a missed wave, the subject, and the wave.
    by : str or list of str, optional
        Columns that are known even at missed waves. Each combination of their values is a cell.
    entry : str, optional
        The wave at which a subject was recruited, so that earlier waves do not count as missed. It
        cannot be used with `formula`.

    Returns
    -------
    AttritionWeights
        `.weights` has a weight for each row of the data, with the same index, and 0 at a missed
        wave. `.table` has a row per wave: the numbers `planned` and `responded`, the share who
        responded (`response`), and the `largest_weight`.

    See Also
    --------
    gee : to fit a model with these weights.
    prevalence : to estimate each wave's share with these weights.

    Notes
    -----
    Chapter 08-smoking-cohort teaches it.

    References
    ----------
    Robins JM, Rotnitzky A, Zhao LP. JASA 1995;90:106-121.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> panel = pd.DataFrame({"id": [1, 1, 2, 2], "wave": [1, 2, 1, 2], "ill": [0, 1, 0, None]})
    >>> found = ek.longitudinal.attrition_weights(panel, outcome="ill", cluster="id", time="wave")
    >>> found.weights.tolist()
    [1.0, 2.0, 1.0, 0.0]
    """
    if formula is not None and (by is not None or entry is not None):
        raise DataError("Give cells (by=, entry=) or a formula for staying, not both.")
    rows = complete_rows(
        data, cluster, time, may_be_missing=[outcome, *as_list(by), *as_list(entry)]
    )
    subject, waves = rows.groups(cluster, most=None).codes, wave_order(rows, time)
    refuse_repeats(rows, subject, waves.codes, cluster, time)
    seen = rows.frame[outcome].notna().to_numpy()
    if not seen.any():
        raise DataError(f"Column {outcome!r} has no values, so nobody responded.")
    if formula is None:
        found, planned = _cell_weights(rows, subject, waves, seen, as_list(by), entry)
    else:
        found, planned = _staying_weights(data[rows.kept], formula, subject, waves, seen)
    if found.max() > EXTREME_WEIGHT:
        warn(
            f"The largest weight is {found.max():,.0f}, so a few people carry much of the result. "
            "Use coarser cells or a simpler model."
        )
    weights = np.full(len(data), np.nan)
    weights[rows.kept] = found
    responded = waves.sum(found > 0).astype(int)
    columns = {
        "planned": planned,
        "responded": responded,
        "response": responded / np.maximum(planned, 1),
        "largest_weight": pd.Series(found).groupby(waves.codes).max().to_numpy(),
    }
    return AttritionWeights(
        table=pd.DataFrame(columns, index=pd.Index(waves.labels, name=time)),
        method=f"Attrition weights from {'cells' if formula is None else 'a model for staying'}",
        weights=pd.Series(weights, index=data.index, name="weight"),
        n=int(subject.max() + 1),
        unit="subjects",
        n_dropped=rows.n_dropped,
    )


def _cell_weights(
    rows: Rows, subject: Array, waves: Groups, seen: Array, by: list[str], entry: str | None
) -> tuple[Array, Array]:
    columns = list(dict.fromkeys([*by, *as_list(entry)]))
    for name in columns:
        rows.refuse(
            rows.frame[name].isna().to_numpy(),
            f"Column {name!r} has no value",
            "It must be known at missed waves too. Repeat its baseline value on every row.",
        )
    filled, who, when = absent_rows(rows.frame[columns], subject, waves.codes)
    if filled is None and len(who):
        raise DataError(
            f"{listing(columns)} changes within a subject, so it is unknown at the waves that "
            "have no row. Use baseline values, or give every planned wave a row."
        )
    frame = pd.concat([rows.frame[columns], filled]) if len(who) else rows.frame[columns]
    wave = np.r_[waves.codes, when]
    grid = Rows(frame, np.ones(len(wave), dtype=bool))
    due = np.ones(len(wave), dtype=bool)
    if entry is not None:
        codes, entries = grid.levels(entry)
        first = positions(entries, waves.labels)[codes]
        rows.refuse(first[: rows.n] < 0, f"Column {entry!r} is not one of the waves", show=entry)
        due = wave >= first
        rows.refuse(seen & ~due[: rows.n], "An outcome is recorded before entry", show=entry)
    cells = grid.groups(by) if by else Groups(np.zeros_like(wave), ["all"])
    place, size = cells.codes * len(waves) + wave, len(cells) * len(waves)
    planned = np.bincount(place[due], minlength=size)
    responded = np.bincount(place[: rows.n][seen], minlength=size)
    empty = np.flatnonzero((planned > 0) & (responded == 0))
    if empty.size:
        cell, at = divmod(int(empty[0]), len(waves))
        raise DataError(
            f"Nobody in the cell {cells.labels[cell]!r} responded at wave {waves.labels[at]!r}, so "
            f"no one can stand for its {planned[empty[0]]:,}. Merge it with a similar cell."
        )
    weights = seen * (planned / np.maximum(responded, 1))[place[: rows.n]]
    return weights, planned.reshape(len(cells), -1).sum(axis=0)


def _staying_weights(
    data: pd.DataFrame, formula: str, subject: Array, waves: Groups, seen: Array
) -> tuple[Array, Array]:
    present = np.zeros((subject.max() + 1, len(waves)), dtype=bool)
    present[subject, waves.codes] = seen
    started = present.cumsum(axis=1) > 0
    present &= (started & ~present).cumsum(axis=1) == 0
    following = present[subject, waves.codes]
    if (seen & ~following).any():
        warn(f"{(seen & ~following).sum():,} responses follow a missed wave, and get no weight.")
    if never := int((~started[:, -1]).sum()):
        warn(f"{never:,} subjects never responded, and no one stands for them.")
    if not (leaving := present[:, :-1] & ~present[:, 1:]).any():
        return following.astype(float), started.sum(axis=0)
    if not np.all(present.any(axis=0) | ~started.any(axis=0)):
        raise DataError("At some wave nobody is left to stand for those who have gone.")
    facing = following & (waves.codes < len(waves) - 1)
    built = design(data[facing], formula, outcome=False)
    if built.rows.n_dropped:
        raise DataError(
            f"{built.rows.n_dropped:,} responses lack a predictor of staying. Fill those in."
        )
    who, when = subject[facing], waves.codes[facing]
    stays, family = 1.0 - leaving[who, when], Family.named("binomial")
    problem = GlmProblem(built.x, stays, np.ones(len(who)), np.zeros(len(who)), family)
    fitted = family.link.mean(built.x @ problem.solve(built.names).x)
    if fitted.min() < 1e-6:
        raise DataError(
            "The model finds a kind of subject who never stays (separation), so no one can stand "
            "for them. Simplify the formula."
        )
    chance = np.ones(present.shape)
    chance[who, when + 1] = fitted
    return following / chance.cumprod(axis=1)[subject, waves.codes], started.sum(axis=0)
