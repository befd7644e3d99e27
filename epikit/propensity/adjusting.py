"""Regression of an outcome on treatment and the propensity score."""

from typing import Literal

import numpy as np
import pandas as pd

from epikit.core.checks import Array
from epikit.core.columns import complete_rows
from epikit.core.estimator import estimator, no_effect
from epikit.core.formula import design
from epikit.core.intervals import exponentiate, wald_table
from epikit.core.names import quote
from epikit.core.options import Estimand, FamilyName, ScoreModel, StratumCuts
from epikit.core.result import Estimates, result_class
from epikit.errors import DataError, warn
from epikit.propensity.scoring import ESTIMANDS, common_support, fit_scores, target
from epikit.propensity.subclasses import stratify
from epikit.regression._glm.glm import GlmFit, glm

TREATED, SCORE = "is_treated", "propensity"
FORMS = {
    "score": (SCORE, "the score"),
    "logit": (SCORE, "the logit of the score"),
    "strata": (f"C({SCORE})", "strata of the score"),
    "separate": (f"{SCORE} + {TREATED}:{SCORE}", "the score, with a line for each group"),
}


@result_class
class AdjustedEffect(Estimates):
    """The coefficient of treatment. For a ratio, `se` is that of its log.

    Attributes
    ----------
    fit : GlmFit
        The whole regression, with terms "is_treated" and "propensity".
    estimand : str
    """

    fit: GlmFit
    estimand: str

    def _notes(self) -> list[str]:
        return [f"The effect is that in {self.estimand}."]


@estimator
def regress(
    data: pd.DataFrame,
    formula: str,
    *,
    outcome: str,
    on: Literal["score", "logit", "strata", "separate"] = "score",
    adjust: str | None = None,
    family: FamilyName = "gaussian",
    estimand: Estimand = "everyone",
    n_strata: int = 5,
    cuts: StratumCuts = "rank",
    variance: Literal["robust", "model"] = "robust",
    model: ScoreModel = "logistic",
    score: str | None = None,
    treatment_value: object = None,
    event_value: object = None,
    level: float = 0.95,
) -> AdjustedEffect:
    """Fit outcome ~ treatment + score, in place of a model with every covariate.

    Parameters
    ----------
    data : DataFrame
    formula : str
        The treatment, then the covariates of the score. Rows with no outcome still help fit it.
    outcome : str
    on : {"score", "logit", "strata", "separate"}
        How the score enters: as it is, as its logit, or as strata. These assume one effect for all.
        "separate" fits a line in the score for each group, and takes the gap between the two lines
        at the mean score of the people named by `estimand`.
    adjust : str, optional
        A few covariates to include as well, as in ``"age + weight"``.
    family : {"gaussian", "binomial", "poisson"}
        A binomial model's odds ratio is conditional on the score, not a population average.
    estimand, n_strata, cuts : optional
        As in `stratify`.
    variance : {"robust", "model"}
        Sandwich standard errors, or the regression's usual ones.
    model, score, treatment_value, event_value : optional
        The first three are as in `match`. `event_value` is the outcome that means the event.
    level : float

    Returns
    -------
    AdjustedEffect
        One row: the treatment's effect as `estimate`, with limits and `p`. It is a difference in
        means, an odds ratio or a rate ratio, by `family`; for a ratio, `se` is that of its log.
        `fit` is the whole regression.

    See Also
    --------
    match, stratify, weight : to check the groups' balance before looking at the outcome.
    ek.regression.glm : to adjust for the covariates themselves.

    Notes
    -----
    Chapter 04-propensity teaches it.

    References
    ----------
    Rosenbaum PR, Rubin DB. Biometrika 1983;70:41-55, section 3.4.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> people = pd.DataFrame({"old": [0] * 4 + [1] * 4, "drug": [1, 0, 0, 0, 1, 1, 1, 0]})
    >>> people["pain"] = [1, 2, 3, 4, 6, 7, 8, 9]
    >>> round(ek.propensity.regress(people, "drug ~ old", outcome="pain").estimate, 6)
    -2.0
    """
    if estimand != "everyone" and on not in ("separate", "strata"):
        raise DataError("One slope assumes one effect for all. For estimand=, use on='separate'.")
    if on != "strata":
        no_effect("n_strata", "cuts", where="unless on='strata'")
    elif estimand != "everyone":
        warn(
            "With on='strata', estimand= only places the cuts, and one effect is assumed for all. "
            f"For the effect in {ESTIMANDS[estimand]}, use stratify(...).effect(...)."
        )
    if on == "strata":
        strata = stratify(
            data,
            formula,
            n_strata=n_strata,
            estimand=estimand,
            cuts=cuts,
            model=model,
            score=score,
            treatment_value=treatment_value,
        )
        found, values = strata.scores, strata.stratum.to_numpy()
    else:
        found = fit_scores(data, formula, model, score, treatment_value)
        common_support(found, estimand, trim=False)
        values = (found.logit if on == "logit" else found.score).to_numpy()
        values = values - values[target(found.treated, estimand)].mean()
    if complete_rows(found.data, outcome).frame[outcome].nunique() < 2:
        raise DataError(f"Column {outcome!r} does not vary, so there is no effect to estimate.")
    for name in (TREATED, SCORE):
        if name == outcome or (name in data.columns and name in (adjust or "")):
            raise DataError(f"The column name {name!r} is needed for the model. Rename it.")
    frame = found.data.assign(**{TREATED: found.treated.astype(int), SCORE: values})
    terms, words = FORMS[on]
    if on == "separate":
        frame, adjust = _centred(frame, outcome, adjust, target(found.treated, estimand))
    text = f"{quote(outcome)} ~ {' + '.join(filter(None, [TREATED, terms, adjust]))}"
    fit = glm(frame, text, family=family, variance=variance, event_value=event_value, level=level)
    (estimate, se), name = (
        fit.table.loc[TREATED, ["estimate", "se"]],
        fit.ratio_name or "difference",
    )
    if on == "separate" and adjust is not None:
        se = np.hypot(se, _error_of_average(fit, frame[target(found.treated, estimand)]))
    table = wald_table(estimate, se, [name], level, df=fit.t_df)
    if fit.ratio_name:
        table = exponentiate(table).assign(se=se)[table.columns]
    whom = "any subject, if it is the same at every score"
    if on == "separate":
        whom = ESTIMANDS[estimand]
        whom = f"a subject at the mean score of {whom}" if fit.ratio_name else whom
    return AdjustedEffect(
        table=table,
        method=f"Regression on treatment and {words}",
        quantity=name.capitalize(),
        ratio=fit.ratio_name is not None,
        fit=fit,
        estimand=whom,
        n=fit.n,
        n_dropped=found.n_dropped + fit.n_dropped,
        level=level,
    )


def _centred(
    frame: pd.DataFrame, outcome: str, adjust: str | None, wanted: Array
) -> tuple[pd.DataFrame, str | None]:
    """Give the treated a slope of their own in each term, centred on the estimand's people.

    The coefficient of treatment is then their mean effect, however it varies with the terms.
    """
    if adjust is None:
        return frame, None
    built = design(frame, adjust, outcome, outcome=False, intercept=False)
    kept = built.rows.kept
    x = np.c_[frame[SCORE][kept], built.x]
    centred = np.full((len(frame), x.shape[1]), np.nan)
    centred[kept] = x - x[wanted[kept]].mean(axis=0)
    names = [f"{name}, centred" for name in built.names]
    frame = frame.assign(**dict(zip([SCORE, *names], centred.T, strict=True)))
    return frame, " + ".join([adjust, *(f"{TREATED}:{quote(name)}" for name in names)])


def _error_of_average(fit: GlmFit, people: pd.DataFrame) -> float:
    """The extra standard error from averaging an effect that varies over a sample of people."""
    treated, untreated = (fit.linear_predictor(people.assign(**{TREATED: k})) for k in (1, 0))
    return float(pd.Series(treated - untreated).sem())
