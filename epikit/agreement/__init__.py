"""Kappas: the reliability of ratings, the validity of a test, and consensus among raters."""

from epikit.agreement.consensus_rules import Consensus, consensus
from epikit.agreement.guidance import advice
from epikit.agreement.kappa import Kappa, PooledKappa, pool
from epikit.agreement.rating_models import (
    FittedRatingModel,
    RatingModel,
    fit_rating_model,
    know_guess_model,
    rating_model,
    sensitivity_model,
)
from epikit.agreement.reliability import intraclass_kappa
from epikit.agreement.two_raters import cohen_kappa
from epikit.agreement.validity import BestCut, Validity, attenuated_kappa, best_cut, validity_kappa

__all__ = [
    "BestCut",
    "Consensus",
    "FittedRatingModel",
    "Kappa",
    "PooledKappa",
    "RatingModel",
    "Validity",
    "advice",
    "attenuated_kappa",
    "best_cut",
    "cohen_kappa",
    "consensus",
    "fit_rating_model",
    "intraclass_kappa",
    "know_guess_model",
    "pool",
    "rating_model",
    "sensitivity_model",
    "validity_kappa",
]
