"""Prognostic models: building them, checking them and presenting them."""

from epikit.prognosis.pairs import Concordance, concordance

__all__ = [
    "Concordance",
    "concordance",
]
