import epikit as ek
from tests.robustness.case import Case
from tests.support import frame, reference

DATA = frame(reference("mixed")["data"])[:130]
VISITS = {"cluster": "id", "time": "visit"}
TRIAL = {"outcome": "y", "treatment": "arm", **VISITS}

CASES = [
    Case(ek.longitudinal.linear_mixed, DATA, "y ~ t", cluster="id", random="1 + t"),
    Case(ek.longitudinal.mmrm, DATA, "y ~ arm", **VISITS),
    Case(ek.longitudinal.generalised_mixed, DATA, "ill ~ x", cluster="id", family="binomial"),
    Case(
        ek.longitudinal.generalised_mixed,
        DATA,
        "fits ~ 1",
        cluster="id",
        family="poisson",
        person_time="weeks",
        nodes=5,
    ),
    Case(ek.longitudinal.transition, DATA, "ill ~ arm", **VISITS, order=1),
    Case(ek.longitudinal.two_stage, DATA, **TRIAL, min_visits=2),
    Case(ek.longitudinal.dropout_shift, DATA, **TRIAL, shift=(1, 0), replicates=10),
]
