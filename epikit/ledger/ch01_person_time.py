"""Chapter 01: the slides print only arithmetic."""

from epikit import rates
from epikit.ledger.inputs import Values, family, printed_inputs


def compute() -> Values:
    given = printed_inputs("01-person-time")
    new, existing = given["new_cases"], given["cases"] - given["new_cases"]
    yield "s3.cumulative-incidence", 1000 * rates.proportion(new, given["population"]).estimate
    yield "s3.prevalence", 100 * rates.proportion(existing, given["population"]).estimate
    for people, years in zip(family(given, "people"), family(given, "years"), strict=True):
        yield f"s9.person-years.n{people:.0f}", people * years
    # With one event expected, the chance of none is 1/e.
    yield "s24.e", 1 / (1 - float(rates.risk_from_rate(1, 1)))
