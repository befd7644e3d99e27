"""Published numbers beside computed ones: the book's sources, or a paper of your own."""

from epikit.ledger.checker import Ledger, verify
from epikit.ledger.own_paper import Comparison, compare

__all__ = ["Comparison", "Ledger", "compare", "verify"]
