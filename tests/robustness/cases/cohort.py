import epikit as ek
from tests.robustness.case import Case
from tests.support import frame, reference

PANEL = frame(reference("gee")["data"]).query("id <= 40").reset_index(drop=True)
WAVES = {"cluster": "id", "time": "wave"}

CASES = [
    Case(
        ek.longitudinal.gee, PANEL, "ill ~ x", **WAVES, family="binomial", corr="ar1", weights="w"
    ),
]
DESIGN = {"weights": "w", "cluster": "school", "strata": "stratum"}
CASES += [
    Case(ek.longitudinal.prevalence, PANEL, outcome="ill", by="wave", **DESIGN),
    Case(ek.longitudinal.survey_regression, PANEL, "ill ~ x", family="binomial", **DESIGN),
    Case(ek.longitudinal.attrition_weights, PANEL, outcome="ill", **WAVES, by="arm"),
    Case(ek.longitudinal.attrition_weights, PANEL, "x", outcome="ill", **WAVES),
    Case(ek.longitudinal.person_periods, PANEL, outcome="ill", **WAVES),
    Case(ek.longitudinal.discrete_hazard, PANEL, "x", event="ill", length="years", cluster="id"),
    Case(ek.longitudinal.risk_ratio_from_odds, 2.0, 0.1),
]
