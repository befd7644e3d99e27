"""Every published number beside the one that the engine computes."""

from epikit.ledger.checker import Ledger, verify

__all__ = ["Ledger", "verify"]
