import epikit as ek
from tests.robustness.case import Case
from tests.support import frame, reference

DATA = frame(reference("propensity")["data"])[:100]
CELLS = {
    "strata": "quintile",
    "treatment": "epidural",
    "count": "n",
    "mean": "mean_cm",
    "sd": "sd_cm",
}


def effect(adjusting):
    def of(data, formula, outcome, adjust):
        return adjusting(data, formula).effect(outcome, adjust=adjust)

    return of


CASES = [
    Case(ek.propensity.scores, DATA, "t ~ a + g", model="discriminant"),
    Case(ek.propensity.balance, DATA, "t ~ a + g", weights="w"),
    Case(ek.propensity.balance_from_summaries, ek.datasets.load("epidural_covariate_summaries")),
    Case(ek.propensity.bias_reduction, [2.0, 1.0], [0.5, 0.1]),
    Case(ek.propensity.bias_removed, 5),
    Case(ek.propensity.e_value, 2.0),
    Case(ek.propensity.match, DATA, "t ~ a", caliper=0.3, method="mahalanobis", key="b", exact="g"),
    Case(ek.propensity.stratify, DATA, "t ~ a", n_strata=2),
    Case(
        ek.propensity.strata_from_summaries,
        ek.datasets.load("epidural_dilation_by_quintile"),
        **CELLS,
    ),
    Case(ek.propensity.weight, DATA, "t ~ a", score="e"),
    Case(ek.propensity.weight, DATA, "t ~ a", estimand="overlap"),
    Case(ek.propensity.match, DATA, "t ~ a", ratio=2),
    Case(ek.propensity.regress, DATA, "t ~ a", outcome="y"),
    Case(effect(ek.propensity.match), DATA, "t ~ a", "y", adjust="b"),
    Case(effect(ek.propensity.weight), DATA, "t ~ a", "y", adjust="b"),
]
