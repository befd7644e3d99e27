"""Incidence and lifetime risk on the age scale."""

from epikit.incidence.age_rates import CohortRates, cohort_rates
from epikit.incidence.lifetime import CohortRisk, cohort_risk
from epikit.incidence.years import age_table, person_years

__all__ = [
    "CohortRates",
    "CohortRisk",
    "age_table",
    "cohort_rates",
    "cohort_risk",
    "person_years",
]
