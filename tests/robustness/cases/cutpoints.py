import epikit as ek
from tests.robustness.case import Case

HEARTS = ek.datasets.load("arrhythmia_ejection_fraction")
FOLLOWED = {"time": "months", "event": "recurrence"}
MARKER = "ejection_fraction"

CASES = [
    Case(ek.prognosis.marker_profile, HEARTS, MARKER, **FOLLOWED, survival=0.8),
    Case(ek.prognosis.marker_profile, HEARTS, MARKER, outcome="recurrence", groups=4, span=0.7),
    Case(ek.prognosis.find_cutpoint, HEARTS, MARKER, **FOLLOWED, trim=0.1, replicates=9),
    Case(ek.prognosis.find_cutpoint, HEARTS, MARKER, outcome="recurrence", candidates=[30, 40]),
    Case(ek.prognosis.find_two_cutpoints, HEARTS, MARKER, **FOLLOWED, replicates=9),
    Case(ek.prognosis.correct_minimum_p, 0.01, trim=0.1, shares=[0.2, 0.5, 0.8]),
]
