"""One table, its values from R's rms, and a fit of each kind to it."""

import epikit as ek
from tests.support import frame, reference

R = reference("prediction")
DATA = frame(R["data"])
TERMS = "rcs(x, 4) + g + u + v"
TIMES = {"time": "time", "event": "event"}


def fitted(kind, data=DATA, terms=TERMS, **options):
    if kind == "cox":
        return ek.survival.cox(data, terms, **TIMES, **options)
    if kind == "ordinal":
        return ek.regression.ordinal(data, f"y ~ {terms}", **options)
    if kind == "linear":
        return ek.regression.glm(data, f"level ~ {terms}", **options)
    return ek.regression.glm(data, f"ill ~ {terms}", family="binomial", **options)


KINDS = ["cox", "ordinal", "logistic", "linear"]
