"""Inverse-probability weights, alone or in a doubly robust estimate."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from epikit.core.checks import Array
from epikit.core.estimator import estimator
from epikit.core.formula import INTERCEPT
from epikit.core.optimise import whitening
from epikit.core.options import EffectMeasure, ScoreModel, WeightEstimand
from epikit.core.result import result_class
from epikit.errors import DataError, warn
from epikit.propensity.effects import Adjustment, Effect, Outcomes, effect_of
from epikit.propensity.scoring import ESTIMANDS, GROUPS, common_support, fit_scores, target
from epikit.regression._glm.families import Family, GlmProblem

ABBREVIATIONS = {"ATE": "everyone", "ATT": "treated", "ATC": "controls", "ATO": "overlap"}
POPULATIONS = ESTIMANDS | {"overlap": "the overlap population"}


@result_class
class Weighting(Adjustment):
    """`table` has each group's largest weight and its effective size, (sum w)^2 / sum w^2."""

    population: str

    def reading(self) -> str:
        control, treated = self.table["effective_n"]
        return (
            f"The weighted groups are worth {treated:,.0f} treated and {control:,.0f} controls; "
            f"the largest weight is {self.weights.max():.1f}."
        )

    def _notes(self) -> list[str]:
        trimmed = int((self.weights == 0).sum())
        return [f"{trimmed:,} subjects outside the common range are trimmed."] if trimmed else []

    @estimator
    def effect(
        self,
        outcome: str,
        *,
        adjust: str | None = None,
        measure: EffectMeasure = "difference",
        variance: Literal["estimated-weights", "known-weights"] | None = None,
        event_value: object = None,
        level: float = 0.95,
    ) -> Effect:
        """Contrast the two weighted means, each sum w y / sum w.

        Parameters
        ----------
        outcome : str
        adjust : str, optional
            Covariates, as in ``"age + weight"``, for a doubly robust estimate. Each group gets a
            linear model (logistic, for a yes/no outcome). A mean is then the average prediction
            plus the weighted mean residual. It is consistent if either the outcome's model or the
            score's is right. The overlap population is defined by the score, so a wrong score
            changes whose effect it is.
        measure : {"difference", "risk-ratio", "odds-ratio"}
        variance : {"estimated-weights", "known-weights"}, optional
            "estimated-weights", the default for scores from a logistic model, gives a sandwich
            error that allows for fitting the score. "known-weights" gives a weighted regression's
            usual robust error (HC1).
        event_value : optional
        level : float
        """
        fitted = not np.isnan(self.scores.loglik)
        variance = variance or ("estimated-weights" if fitted else "known-weights")
        if variance == "estimated-weights" and not fitted:
            raise DataError("variance='estimated-weights' needs scores from model='logistic'.")
        found = Outcomes.of(self, outcome, adjust, measure, event_value)
        treated, score = self.scores.treated, self.scores.score.to_numpy()
        overlap = self.population == "overlap"
        whom = score * (1 - score) if overlap else target(treated, self.population)
        wanted = found.known * whom / (found.known * whom).sum()
        # The slope of log(weight) in the logit, before the part that depends on the group.
        tilts = {"everyone": 0, "treated": 1 - score, "controls": -score, "overlap": 1 - 2 * score}
        tilt = tilts[self.population]
        means, influence, sway = [], [], []
        for own, slope in ((treated, tilt - 1 + score), (~treated, tilt + score)):
            own = own & found.known
            if own.sum() < 2 + len(found.names):
                raise DataError(f"Too few subjects in one group have a value of {outcome!r}.")
            share = own * self.weights.to_numpy()
            share /= share.sum()
            predicted, refit = _outcome_model(found, own, wanted - share)
            typical, leftover = wanted @ predicted, share @ (found.y - predicted)
            pull = share * (found.y - predicted - leftover)
            means.append(typical + leftover)
            averaging = wanted * (predicted - typical)
            influence.append(pull + averaging + refit)
            # The overlap population itself moves with the score.
            sway.append(pull * slope + overlap * averaging * tilt)
        pulls, size = np.array(influence), int(found.known.sum())
        if variance == "estimated-weights":
            x = self.scores.coding.matrix(self.scores.data)
            z = x @ whitening(x, self.scores.coding.names)
            change = np.linalg.solve((z.T * (score * (1 - score))) @ z, (np.array(sway) @ z).T)
            pulls += (z @ change).T * (treated - score)
        both = "weighting and regression" + ("" if overlap else " (doubly robust)")
        return effect_of(
            self,
            found,
            np.array(means),
            pulls @ pulls.T * size / (size - 2),
            method=both if found.names else "weighting",
            measure=measure,
            level=level,
            n=size,
        )


@estimator
def weight(
    data: pd.DataFrame,
    formula: str,
    *,
    estimand: WeightEstimand = "everyone",
    trim: bool = False,
    model: ScoreModel = "logistic",
    score: str | None = None,
    treatment_value: object = None,
) -> Weighting:
    """Inverse-probability weights, which make both groups resemble the target population.

    With e the propensity score, for the effect in everyone the treated get 1/e and the controls
    1/(1 - e). For the effect in the treated they get 1 and e/(1 - e), and for that in the controls
    (1 - e)/e and 1. Overlap weights are 1 - e and e. They are never extreme, and they stress the
    people who might well have had either treatment.

    Parameters
    ----------
    data : DataFrame
    formula : str
        The treatment, then the covariates of the score e.
    estimand : {"everyone", "treated", "controls", "overlap"}
        Whose average effect is wanted. "ATE", "ATT", "ATC" and "ATO" mean the same four.
    trim : bool
        As in `stratify`.
    model, score, treatment_value : optional
        As in `match`.

    Returns
    -------
    Weighting
        `table` has a row for each group, with its `largest_weight` and its effective sample size,
        `effective_n`. `weights` has each subject's weight. Check `balance()`, and then ask for
        `effect(outcome)`.

    See Also
    --------
    match, stratify : when a few subjects would carry most of the weight.

    Notes
    -----
    Chapter 04-propensity teaches it.

    References
    ----------
    Lunceford JK, Davidian M. Statistics in Medicine 2004;23:2937-2960.
    Li F, Morgan KL, Zaslavsky AM. Journal of the American Statistical Association 2018;113:390-400.

    Examples
    --------
    >>> import pandas as pd, epikit as ek
    >>> people = pd.DataFrame({"old": [0] * 4 + [1] * 4, "drug": [1, 0, 0, 0, 1, 1, 1, 0]})
    >>> ek.propensity.weight(people, "drug ~ old").weights.round(2).tolist()[:4]
    [4.0, 1.33, 1.33, 1.33]
    """
    found = fit_scores(data, formula, model, score, treatment_value)
    population, treated = ABBREVIATIONS.get(estimand, estimand), found.treated
    if population == "overlap":  # which extrapolates to no one, so poor overlap is no fault
        kept = common_support(found, "everyone", trim=True) | (not trim)
    else:
        kept = common_support(found, population, trim=trim)
    logit = found.logit.to_numpy()
    tilt = {"treated": special.log_expit(logit), "controls": special.log_expit(-logit)}
    tilt["overlap"] = tilt["treated"] + tilt["controls"]
    own_chance = special.log_expit(np.where(treated, logit, -logit))
    weights = kept * np.exp((tilt.get(population, 0) - own_chance).clip(-300, 300))
    rows = []
    for own, name in ((~treated & kept, "controls"), (treated & kept, "treated")):
        w = weights[own]
        rows.append([len(w), w.sum(), w.sum() ** 2 / (w @ w), w.max()])
        if w.max() / w.sum() > max(0.05, 10 / len(w)):
            warn(
                f"The weights are extreme: one subject carries {w.max() / w.sum():.0%} of the "
                f"weight of the {name}, so the limits may be too narrow. Try trim=True, or "
                "another estimand."
            )
    columns = ["n", "total_weight", "effective_n", "largest_weight"]
    trimmed = population == "everyone" and not kept.all()
    kind = "Overlap" if population == "overlap" else "Inverse-probability"
    return Weighting(
        table=pd.DataFrame(rows, pd.Index(GROUPS, name="group"), columns),
        method=f"{kind} weights, for the effect in {POPULATIONS[population]}",
        scores=found,
        weights=pd.Series(weights, found.logit.index, name="weight"),
        estimand="those who overlap" if trimmed else POPULATIONS[population],
        population=population,
        n=found.n,
        n_dropped=found.n_dropped,
    )


def _outcome_model(found: Outcomes, own: Array, loading: Array) -> tuple[Array, Array]:
    """Predictions for all from one group's model, and each row's influence on loading @ them."""
    # Where a group is itself the target, its predictions cancel and no model is needed.
    if not found.names or np.abs(loading).max() < 1e-15:
        return np.zeros(len(own)), np.zeros(len(own))
    family = Family.named("binomial" if np.isin(found.y, (0, 1)).all() else "gaussian")
    x, ones = np.column_stack([np.ones(len(own)), found.x]), np.ones(own.sum())
    problem = GlmProblem(x[own], found.y[own], ones, 0 * ones, family)
    maximum = problem.solve([INTERCEPT, *found.names])
    if maximum.drift.any():
        raise DataError("The outcome's model has separation in one group. Simplify adjust=.")
    eta, pull = x @ maximum.x, np.zeros(len(own))
    pull[own] = problem.scores(maximum.x) @ maximum.cov @ (x.T @ (loading * family.link.slope(eta)))
    return family.link.mean(eta), pull
