"""Poisson regression for rates."""

from typing import Any

import pandas as pd
from scipy import special

from epikit.core.estimator import estimator
from epikit.errors import warn
from epikit.regression import GlmFit, glm


@estimator
def poisson_regression(
    data: pd.DataFrame, formula: str, *, person_time: str, level: float = 0.95, **options: Any
) -> GlmFit:
    """Fit log(rate) = intercept + terms, and warn if grouped counts are overdispersed.

    Parameters
    ----------
    data : DataFrame
    formula : str
        With the event count on the left.
    person_time : str
    level : float
    **options
        Passed to `ek.regression.glm`; ``variance="quasi"`` or ``"robust"`` allows for
        overdispersion.

    Examples
    --------
    >>> import epikit as ek
    >>> doctors = ek.datasets.load("british_doctors_coronary")
    >>> formula = "coronary_deaths ~ smoker + C(age_from)"
    >>> fit = ek.rates.poisson_regression(doctors, formula, person_time="person_years")
    >>> round(float(fit.ratios.loc["smoker", "estimate"]), 3)
    1.426
    """
    fit = glm(data, formula, family="poisson", person_time=person_time, level=level, **options)
    # Pearson's statistic says nothing about dispersion when most rows are single people.
    grouped = fit.fitted.mean() >= 1 and fit.df_residual >= 1
    assumed = not fit.method.endswith(("quasi standard errors", "robust standard errors"))
    if grouped and assumed and special.chdtrc(fit.df_residual, fit.pearson) < 0.01:
        warn(
            f"The counts vary {fit.pearson / fit.df_residual:.1f} times as much as this Poisson "
            "model allows. Look for a missing term, or use variance='quasi'."
        )
    return fit
