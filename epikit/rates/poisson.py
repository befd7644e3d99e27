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

    Overdispersed counts vary more than a Poisson distribution allows, so the limits are too narrow.

    Parameters
    ----------
    data : DataFrame
    formula : str
        With the event count on the left.
    person_time : str
        The column of time at risk. Its log is the model's offset.
    level : float
    **options
        Passed to `ek.regression.glm`; ``variance="quasi"`` or ``"robust"`` allows for
        overdispersion.

    Returns
    -------
    GlmFit
        `table` has a row for each coefficient, on the log scale, and `ratios` has the rate ratios
        with limits. `predict(new)` gives rates per unit of person-time.

    See Also
    --------
    compare : for one exposure within strata, without a model.
    ek.regression.glm : for other outcomes and links.

    Notes
    -----
    Chapter 01-person-time teaches it.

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
