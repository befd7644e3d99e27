"""Chapter 09: the paper does not print the counts behind its results, so none can be computed."""

from epikit.ledger.inputs import Values


def compute() -> Values:
    yield from ()
