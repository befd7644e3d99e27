import epikit as ek
from tests.robustness.case import Case
from tests.support import clinic_patients

PEOPLE = clinic_patients()[:90]
PEOPLE = PEOPLE.assign(status=PEOPLE["died"] * (1 + (PEOPLE.index % 3 == 0)))
CAUSE = {"time": "years", "event": "status", "cause": 1}

CASES = [
    Case(ek.survival.fine_gray, PEOPLE, "age + C(grade)", **CAUSE),
    Case(ek.survival.gray_test, PEOPLE, **CAUSE, by="grade"),
]
