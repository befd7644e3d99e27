import epikit as ek
from tests.robustness.case import Case
from tests.support import frame, reference

PANEL = frame(reference("gee")["data"])[:130]
WAVES = {"cluster": "id", "time": "wave"}

CASES = [
    Case(
        ek.longitudinal.gee, PANEL, "ill ~ x", **WAVES, family="binomial", corr="ar1", weights="w"
    ),
]
