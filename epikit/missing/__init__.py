"""Multiple imputation: fill the gaps several times, fit each table, and pool the fits."""

from epikit.missing.chained_equations import MultipleImputation, impute
from epikit.missing.rubins_rules import PooledFit, pool

__all__ = ["MultipleImputation", "PooledFit", "impute", "pool"]
