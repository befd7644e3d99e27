"""Incidence, lifetime risk from a cohort or a registry, and attributable fractions."""

from epikit.incidence.age_rates import CohortRates, cohort_rates
from epikit.incidence.attributable import (
    AttributableFraction,
    attributable_fraction,
    levin_fraction,
    miettinen_fraction,
)
from epikit.incidence.hazards import CohortHazards, cohort_hazards
from epikit.incidence.lifetime import CohortRisk, cohort_risk
from epikit.incidence.registry import RegistryRisk, registry_risk
from epikit.incidence.years import age_table, person_years

__all__ = [
    "AttributableFraction",
    "CohortHazards",
    "CohortRates",
    "CohortRisk",
    "RegistryRisk",
    "age_table",
    "attributable_fraction",
    "cohort_hazards",
    "cohort_rates",
    "cohort_risk",
    "levin_fraction",
    "miettinen_fraction",
    "person_years",
    "registry_risk",
]
