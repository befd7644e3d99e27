import epikit as ek
from tests.robustness.case import Case

MEN = ek.datasets.load("byar_prostate").dropna()[:90].reset_index(drop=True)
MEN["grade"] = (MEN.sz > 6) * 1 + (MEN.sz > 15)
MEN["risk"] = MEN.sz / 100 + 0.2
TIMES = {"time": "months", "event": "died"}
EXTENDED = {"method": "continuation-ratio", "unequal": True, "penalty": 2}
GAPS = MEN[["hg", "sz", "ekg"]].mask(
    MEN[["hg", "sz", "ekg"]].eq({"hg": 0, "sz": 2, "ekg": "block"})
)
ORDINAL = Case(ek.regression.ordinal, MEN, "grade ~ hg + hx")
COX = Case(ek.survival.cox, MEN, "rcs(hg, 3) + hx", **TIMES)
PREDICTORS = MEN[["hg", "hx"]]

CASES = [
    Case(ek.regression.ordinality, MEN, "grade", "hg"),
    Case(ek.regression.score_residuals, ORDINAL),
    Case(ek.regression.penalty_trace, ORDINAL, [0, 2], [2, 5]),
    Case(ek.prognosis.impute, GAPS, ["hg", "sz", "ekg"]),
    Case(ek.prognosis.shrinkage, 50, 15),
    Case(ek.prognosis.indexes, COX, horizon=24),
    Case(ek.prognosis.pooled_tests, COX),
    Case(ek.prognosis.equation, COX),
    Case(ek.prognosis.term_scores, COX, PREDICTORS),
    Case(ek.prognosis.backward, COX, alpha=0.2),
    Case(ek.prognosis.residual_curve, COX, "hg", span=0.5),
    Case(ek.prognosis.effect_curve, COX, PREDICTORS, "hg"),
    Case(ek.prognosis.effect_curve, COX, PREDICTORS[:9], "hg", values=[10, 14]),
    Case(ek.prognosis.effect_ratios, COX, PREDICTORS),
    Case(ek.prognosis.nomogram, COX, PREDICTORS, horizon=24),
    Case(ek.prognosis.approximate, ORDINAL, 1),
    Case(ek.prognosis.validate, COX, replicates=3, horizon=24, seed=1),
    Case(ek.prognosis.validate, ORDINAL, method="split", training=0.6, folds=3),
    Case(ek.prognosis.corrected_calibration, COX, horizon=24, groups=3, replicates=3),
    Case(ek.prognosis.calibration, MEN, "risk", outcome="died", span=0.8),
    Case(ek.prognosis.calibration, MEN, "risk", **TIMES, horizon=24, groups=3),
    Case(ek.prognosis.net_benefit, MEN, "risk", **TIMES, horizon=24, thresholds=[0.2, 0.4]),
    Case(ek.regression.ordinal, MEN, "grade ~ hg"),
    Case(ek.regression.ordinal, MEN, "grade ~ hg", **EXTENDED),
    Case(ek.regression.continuation_records, MEN[["grade", "hg"]], "grade"),
    Case(ek.prognosis.concordance, MEN, "sz", **TIMES),
    Case(ek.prognosis.concordance, MEN, "hg", outcome="grade"),
]
