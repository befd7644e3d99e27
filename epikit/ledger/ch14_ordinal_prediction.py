"""Chapter 14: the one number that needs no records. The infants' data cannot be shipped."""

from epikit.core.result import hypothesis_test
from epikit.ledger.inputs import Values, printed_inputs


def compute() -> Values:
    given = printed_inputs("14-ordinal-prediction")
    yield "s5.weak.p", hypothesis_test("Wald", given["weak.wald"], df=given["weak.df"], n=0).p
