"""Regression for an ordered outcome."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import Names, Rows, as_list, complete_rows, is_text
from epikit.core.estimator import estimator, no_effect
from epikit.core.formula import design
from epikit.core.levels import positions
from epikit.core.model import coefficients
from epikit.core.optimise import whitening
from epikit.core.options import Direction
from epikit.errors import DataError, listing, suggestion, warn
from epikit.regression._ordinal.fit import CROSSING, OrdinalFit
from epikit.regression._ordinal.likelihood import Cuts, OrdinalProblem
from epikit.regression._ordinal.penalties import Penalty, multipliers, penalty_matrix
from epikit.regression.terms import Slope, slopes

MOST_LEVELS = 100
CUT = "cut"


@estimator
def ordinal(
    data: pd.DataFrame,
    formula: str,
    *,
    method: Literal[
        "proportional-odds", "continuation-ratio", "adjacent-category"
    ] = "proportional-odds",
    link: Literal["logit", "probit", "cloglog", "loglog"] = "logit",
    direction: Direction = "forward",
    unequal: bool | Names = False,
    order: Sequence[Any] | None = None,
    penalty: Penalty = 0,
    count: str | None = None,
    variance: Literal["observed", "expected", "sandwich"] = "observed",
    level: float = 0.95,
) -> OrdinalFit:
    """Fit a model for an ordered outcome by maximum likelihood, penalised if you wish.

    At the cut below each level j but the lowest, a_j + terms is the log odds of

    - Y >= j, for "proportional-odds";
    - Y >= j among those with Y >= j - 1 (forward), or Y = j among those with Y <= j (backward),
      for "continuation-ratio";
    - Y = j against Y = j - 1, for "adjacent-category".

    So a positive slope always favours the higher levels. With two levels each is a logistic model.

    Parameters
    ----------
    data : DataFrame
    formula : str
        Such as ``"grade ~ rcs(age, 4) + treated"``.
    method : {"proportional-odds", "continuation-ratio", "adjacent-category"}
    link : {"logit", "probit", "cloglog", "loglog"}
        The link applies to the chance of the lower side of a cut, so "cloglog" is the
        proportional-hazards model.
    direction : {"forward", "backward"}
        For "continuation-ratio" only.
    unequal : bool or list of str
        The predictors or terms (True for all) whose slopes may differ between cuts. This gives
        the extended continuation-ratio and the partial proportional-odds models.
    order : list, optional
        The levels, lowest first. Needed unless the outcome is numeric or an ordered categorical.
    penalty : float or dict
        A ridge penalty, which shrinks the slopes b: the fit maximises log-likelihood - b'Pb/2,
        where P holds the columns' variances times this number. A dict gives one number each to
        "simple", "nonlinear", "interaction" and "nonlinear-interaction" terms; a kind left out gets
        that of the kind before it. Unequal slopes count as interactions.
    count : str, optional
        How many identical rows each row stands for.
    variance : {"observed", "expected", "sandwich"}
        The inverse of the observed or expected information H, plus any penalty P; or, for a
        penalised fit, Gray's (H + P)^-1 H (H + P)^-1.
    level : float

    Returns
    -------
    OrdinalFit
        `table` has an intercept for each cut, then the slopes, as log odds under the logit link;
        `ratios` has the odds ratios. `probabilities(new)` gives the chance of each level, and
        ``predict(new, at_least)`` that of a level or higher, with limits.

    See Also
    --------
    ordinality, score_residuals : to check that one slope serves every cut.
    penalty_trace : to choose the penalty.
    glm : for a yes/no, count or continuous outcome.

    Notes
    -----
    Chapter 14-ordinal-prediction teaches it.

    References
    ----------
    Agresti A. Analysis of Ordinal Categorical Data, 2nd edition, chapters 3 and 4.
    Harrell FE. Regression Modeling Strategies, 2nd edition, section 9.10 and chapters 13 and 14.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> trial = pd.DataFrame(
    ...     {"treated": [0, 0, 0, 1, 1, 1], "relief": [0, 1, 2] * 2, "n": [30, 15, 5, 20, 18, 12]}
    ... )
    >>> ek.regression.ordinal(trial, "relief ~ treated", count="n").reading()
    'Odds ratio: treated 2.38 (1.11 to 5.09).'
    """
    cuts = Cuts(method, link, direction)
    amounts = multipliers(penalty)
    if variance == "sandwich" and not any(amounts.values()):
        raise DataError("variance='sandwich' is Gray's variance of a penalised fit. Give penalty=.")
    built = design(data, formula, count=count, intercept=False)
    weights = built.rows.counts(count)
    y, levels = ordered_levels(built.rows, built.outcome, order, weights)
    labels = [f"{built.outcome}>={_plain(value)}" for value in levels[1:]]
    described = slopes(built.coding)
    if len(levels) == 2:
        no_effect("unequal", where="on an outcome of two levels, which has only one cut")
    varying = _varying(described, unequal) if len(levels) > 2 else []
    described += [_change(described[i], label) for label in labels[1:] for i in varying]
    names = labels + [slope.name for slope in described]
    problem = OrdinalProblem(built.x, built.x[:, varying], y, weights, len(labels), cuts)
    problem = problem.weighted(weights)
    matrix = penalty_matrix(problem, described, amounts) if any(amounts.values()) else None
    if varying and not amounts["interaction"]:
        _check_unequal(problem, [built.names[i] for i in varying], levels)

    white, back = problem.whitened(names)
    inner = None if matrix is None else back.T @ matrix @ back
    found = white.maximise(inner)
    cov = found.cov
    if variance == "expected":
        information = white.derivatives(found.x, expected=True)[2]
        cov = np.linalg.pinv(information if inner is None else information + inner, rcond=1e-18)
    elif variance == "sandwich":
        cov = cov @ white.derivatives(found.x)[2] @ cov
    maximum = found.mapped(back)
    spent = np.ones(len(names)) if matrix is None else 1 - (maximum.cov * matrix).sum(axis=1)
    fitted = cuts.probabilities(white.eta(found.x))
    if (fitted < -1e-12).any():
        warn(CROSSING)
    if varying and matrix is None and maximum.drift.any():
        warn("Unequal slopes ask a lot of a small sample. A penalty= would keep them finite.")
    totals = problem.totals
    return OrdinalFit(
        **coefficients(maximum, names, level, cov=back @ cov @ back.T),
        method=_title(cuts, bool(varying), matrix is not None),
        loglik=float(maximum.loglik),
        null_loglik=float(totals @ np.log(totals / totals.sum())),
        coding=built.coding,
        ratio_name="odds ratio" if link == "logit" else None,
        outcome=built.outcome,
        levels=levels,
        effective_df=pd.Series(spent, index=names),
        fitted=pd.DataFrame(fitted, built.rows.frame.index[weights > 0], levels),
        problem=problem,
        slopes=described,
        varying=varying,
        penalty=matrix,
        n=int(weights.sum()),
        n_dropped=built.rows.n_dropped,
    )


@estimator
def continuation_records(
    data: pd.DataFrame, outcome: str, *, order: Sequence[Any] | None = None
) -> pd.DataFrame:
    """Expand the data so that logistic regression fits a forward continuation-ratio model.

    A person gets one row for each level that they reach, other than the highest level of the
    outcome. The row records whether they went on to a higher level. A logistic regression of
    "passed" on "cut" and the predictors is then the continuation-ratio model (Armstrong and Sloan,
    1989). Rows without an outcome are left out, with a warning.

    Returns
    -------
    DataFrame
        The repeated rows, with their index labels and two new columns. "cut" names the next level
        up, as in "y>=2", and "passed" is 1 if the person reached it.

    See Also
    --------
    ordinal : with ``method="continuation-ratio"``, to fit the model without expanding the data.
    glm : to fit the logistic regression to these rows.

    Notes
    -----
    Chapter 14-ordinal-prediction teaches it.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> ek.regression.continuation_records(pd.DataFrame({"y": [0, 1, 2]}), "y")
       y   cut  passed
    0  0  y>=1       0
    1  1  y>=1       1
    1  1  y>=2       0
    2  2  y>=1       1
    2  2  y>=2       1
    """
    rows = complete_rows(data, outcome)
    for name in {CUT, "passed"} & set(data.columns):
        raise DataError(f"The data already have a column {name!r}. Rename it.")
    if rows.n_dropped:
        warn(f"{rows.n_dropped:,} rows have no {outcome!r} and are left out.")
    y, levels = ordered_levels(rows, outcome, order, np.ones(rows.n))
    row, cut = np.nonzero(Cuts("continuation-ratio").faced(y, len(levels) - 1))
    labels = pd.Index([f"{outcome}>={_plain(value)}" for value in levels[1:]])
    added = {CUT: pd.Categorical.from_codes(cut, labels), "passed": (y[row] > cut).astype(int)}
    return data[rows.kept].iloc[row].assign(**added)


def ordered_levels(
    rows: Rows, name: str, order: Sequence[Any] | None, weights: Array
) -> tuple[Array, list[Any]]:
    """Each row's position among the levels that occur, and those levels, lowest first."""
    column = rows.frame[name]
    if order is None and isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        order = column.dtype.categories.tolist()
    if order is not None:
        levels = list(order) if np.ndim(order) == 1 else []
        if not levels or len(set(levels)) < len(levels):
            raise DataError("order= must list each level of the outcome once, lowest first.")
        codes, found = rows.levels(name)
        codes = positions(found, levels)[codes]
        rows.refuse(codes < 0, f"Column {name!r} has a level that order= lacks", show=name)
    elif rows.is_worded(name):
        codes, levels = rows.binary(name).astype(np.intp), ["no", "yes"]
    elif is_text(column) and pd.to_numeric(column.astype(object), errors="coerce").isna().all():
        raise DataError(
            f"Column {name!r} holds labels ({listing(column.unique())}), whose order cannot be "
            "guessed. List them, lowest first, in order=."
        )
    else:
        values, codes = np.unique(rows.tied(name), return_inverse=True)
        levels = [_plain(value) for value in values.tolist()]
    seen = np.bincount(codes, weights, len(levels)) > 0
    if seen.sum() < 2:
        raise DataError(f"Column {name!r} has only one level, so there is nothing to model.")
    if seen.sum() > MOST_LEVELS:
        raise DataError(
            f"Column {name!r} has {seen.sum():,} levels; the limit is {MOST_LEVELS}. Round it."
        )
    if not seen.all():
        empty = [value for value, found in zip(levels, seen, strict=True) if not found]
        warn(f"Nobody has {name!r} at level {listing(empty)}, which is left out.")
    kept = [value for value, found in zip(levels, seen, strict=True) if found]
    return (seen.cumsum() - 1)[codes], kept


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _varying(described: list[Slope], unequal: bool | Names) -> list[int]:
    if isinstance(unequal, bool | np.bool_):
        return list(range(len(described))) if unequal else []
    wanted = as_list(unequal)
    known = list(dict.fromkeys(name for s in described for name in (*s.factors, s.term)))
    for name in wanted:
        if name not in known:
            raise DataError(f"unequal={name!r} is not in the formula. {suggestion(name, known)}")
    return [i for i, s in enumerate(described) if any(n in wanted for n in (s.term, *s.factors))]


def _change(slope: Slope, label: str) -> Slope:
    return replace(
        slope,
        name=f"{slope.name}:{label}",
        term=f"{slope.term}:{CUT}",
        factors=(*slope.factors, CUT),
        dummy=False,
        unequal=True,
    )


def _check_unequal(problem: OrdinalProblem, names: list[str], levels: list[Any]) -> None:
    """Free slopes need enough people on each side of each cut."""
    z = np.column_stack([np.ones(len(problem.y)), problem.z])
    if problem.cuts.method == "continuation-ratio":
        for faced, level in zip(
            problem.cuts.faced(problem.y, problem.size).T, levels[1:], strict=True
        ):
            try:
                whitening(z[faced], ["Intercept", *names])
            except DataError as error:
                raise DataError(
                    f"At the cut below {level!r}: {error} Or penalise the unequal slopes, with "
                    "penalty={'interaction': 10}."
                ) from None
    rarest = problem.totals.argmin()
    if problem.totals[rarest] < 3 * len(names):
        warn(
            f"Only {problem.totals[rarest]:.0f} people are at level {levels[rarest]!r}, too few "
            f"for {len(names)} slopes of its own. Merge levels, or add a penalty=."
        )


def _title(cuts: Cuts, unequal: bool, penalised: bool) -> str:
    name = cuts.method if cuts.link == "logit" else f"{cuts.method} {cuts.link}"
    name = name.replace("proportional-odds ", "cumulative ")
    freed = "partial" if cuts.method == "proportional-odds" else "extended"
    words = [
        "penalised" if penalised else "",
        freed if unequal else "",
        "backward" if cuts.direction == "backward" else "",
    ]
    return " ".join([*filter(None, words), name, "model"]).capitalize()
