"""Propensity scores: make two groups comparable, check that they are, then compare them."""

from epikit.propensity.adjusting import AdjustedEffect, regress
from epikit.propensity.balancing import Balance, balance, balance_from_summaries, bias_reduction
from epikit.propensity.effects import Effect, e_value
from epikit.propensity.matching import Matching, Sensitivity, match
from epikit.propensity.scoring import Scores, scores
from epikit.propensity.subclasses import (
    Strata,
    StratumComparison,
    bias_removed,
    strata_from_summaries,
    stratify,
)
from epikit.propensity.weighting import Weighting, weight

__all__ = [
    "AdjustedEffect",
    "Balance",
    "Effect",
    "Matching",
    "Scores",
    "Sensitivity",
    "Strata",
    "StratumComparison",
    "Weighting",
    "balance",
    "balance_from_summaries",
    "bias_reduction",
    "bias_removed",
    "e_value",
    "match",
    "regress",
    "scores",
    "strata_from_summaries",
    "stratify",
    "weight",
]
