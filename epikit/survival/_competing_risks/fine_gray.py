"""Fine and Gray's regression for the cumulative incidence of one cause."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epikit.core.checks import Array, numbers
from epikit.core.estimator import estimator
from epikit.core.formula import INTERCEPT, design
from epikit.core.intervals import probability_limits
from epikit.core.model import Model, coefficients
from epikit.core.result import result_class
from epikit.core.robust import sandwich, warn_of_lone_units
from epikit.core.rounding import snap
from epikit.errors import ConvergenceError, DataError, warn
from epikit.survival._competing_risks.subdistribution import FineGrayProblem
from epikit.survival._cox.cox import FEW_EVENTS_A_TERM
from epikit.survival._cox.partial_likelihood import Evaluation
from epikit.survival.risksets import COMPETING, EVENT, cause_status, follow_up


@result_class
class FineGrayFit(Model):
    """A Fine-Gray model. `table` holds log subdistribution hazard ratios, and `ratios` the ratios.

    Attributes
    ----------
    events, competing : int
        How many people had the cause that was modelled, and how many had another.
    problem : FineGrayProblem
        The arrays that were fitted.
    """

    events: int
    competing: int
    problem: FineGrayProblem
    _inverse_information: Array

    @estimator
    def predict(self, new: pd.DataFrame, reference: pd.DataFrame | None = None) -> pd.DataFrame:
        """Each new row's subdistribution hazard ratio against `reference`. For risks, see `at`.

        `reference` has one row, or a row for each of `new`. Without it, the comparison is with
        the mean of each term in the fitted data.
        """
        return self._ratios_against(new, reference, self.coding.matrix, self.problem.centre)

    @estimator
    def at(self, times: ArrayLike, new: pd.DataFrame) -> pd.DataFrame:
        """The predicted cumulative incidence, 1 - exp(-H0(t) exp(b'x)), at `times`, with limits.

        Each row of `new` is a `group`, named by its index. The standard error adds up each
        person's influence on the baseline, the coefficients and the censoring curve. The limits
        are symmetric in log(-log(1 - risk)), the scale on which the model is linear.
        """
        wanted, x, problem = numbers("times", times).ravel(), self.coding.matrix(new), self.problem
        last = problem.records.time.max()
        if wanted.max() > snap(last, wanted.max()):
            warn(f"Follow-up ends at {last:g}; later values only repeat the last estimate.")
        state, count = problem.evaluate(self.coef.to_numpy()), problem.records.count
        on_coef = problem.scores(state) @ self._inverse_information
        steps, slopes = state.steps(), state.step_errors()[1]
        hazard, variance = np.zeros(len(wanted)), np.zeros((len(x), len(wanted)))
        for k, time in enumerate(wanted):
            reached = snap(problem.sets.time, time) <= time
            hazard[k], on_hazard = reached @ steps, problem.hazard_influence(state, reached, time)
            pull = hazard[k] * (x - problem.centre) - reached @ slopes
            shared = pull @ self.cov.to_numpy() + 2 * (count * on_hazard) @ on_coef
            variance[:, k] = count @ on_hazard**2 + np.einsum("ij,ij->i", shared, pull)
        relative = state.relative(x)[:, None]
        risk = -np.expm1(-relative * hazard).ravel()
        se = (1 - risk) * (relative * np.sqrt(np.abs(variance))).ravel()
        upper, lower = 1 - np.array(probability_limits(1 - risk, se, self.level))
        where = {"group": new.index.repeat(len(wanted)), "time": np.tile(wanted, len(new))}
        return pd.DataFrame(where | {"estimate": risk, "se": se, "lower": lower, "upper": upper})

    def _notes(self) -> list[str]:
        return [*super()._notes(), f"{self.events:,} events, and {self.competing:,} competing ones"]


@estimator
def fine_gray(
    data: pd.DataFrame,
    formula: str,
    *,
    time: str,
    event: str,
    cause: object,
    censored_value: object = 0,
    count: str | None = None,
    level: float = 0.95,
) -> FineGrayFit:
    """Model the risk of one cause when others compete: F(t) = 1 - exp(-H0(t) exp(b'x)).

    It is a Cox model in which people stay in the risk set after a competing event, weighted by
    their chance of still being uncensored. A ratio above 1 means a higher cumulative incidence,
    whether by more of this cause or by less of the others. Censoring must not depend on the terms.

    As in R's `cmprsk::crr`, ties follow Breslow's method, and the sandwich variance allows for the
    estimated censoring curve.

    Parameters
    ----------
    data : DataFrame
        A row per person, followed from time 0.
    formula : str
        The predictors alone, such as ``"age + C(stage)"``.
    time, event, cause, censored_value, count
        As in `cumulative_incidence`: by default, 0 in `event` means censored.
    level : float

    Returns
    -------
    FineGrayFit
        `.table` has a row per coefficient: the log subdistribution hazard ratio, its `se`, limits
        and `p`. `.ratios` has the ratios, and `.at(times, new)` predicts cumulative incidence.

    See Also
    --------
    cumulative_incidence : for the same risk without a model.
    gray_test : to compare groups without adjustment.
    cox : with `event_value=`, for the rate of this cause among those still free of every cause.

    Notes
    -----
    Chapter 02-framingham-incidence teaches the background.

    References
    ----------
    Fine JP, Gray RJ. A proportional hazards model for the subdistribution of a competing risk.
    Journal of the American Statistical Association 1999.

    Examples
    --------
    >>> import epikit as ek
    >>> paquid = ek.datasets.load("paquid_dementia")
    >>> fit = ek.survival.fine_gray(paquid, "dsst", time="years", event="status", cause=1)
    >>> fit.reading()
    'Subdistribution hazard ratio: dsst 0.946 (0.937 to 0.955).'
    """
    built = design(data, formula, time, event, outcome=False, intercept=False, count=count)
    if time in built.coding.columns or event in built.coding.columns:
        raise DataError(
            f"The formula uses {time if time in built.coding.columns else event!r}, so it predicts "
            "the outcome from itself. Use only what was known at time 0."
        )
    if not built.names:
        raise DataError("The formula has no terms. For the risk alone, use cumulative_incidence.")
    rows, names = built.rows, built.names
    status = cause_status(rows, event, cause, censored_value)
    records = follow_up(rows, status, time=time, count=count)
    used = records.count > 0
    x, records = (built.x, records) if used.all() else (built.x[used], records.take(used))
    events = int(records.count[records.status == EVENT].sum())
    if not events:
        raise DataError(f"Nobody has cause={cause!r} in {event!r}, so there is nothing to model.")
    problem = FineGrayProblem(x, records, np.zeros(len(x), np.intp), np.ones(len(x)), "breslow")
    try:
        maximum = problem.solve(names)
    except ConvergenceError:
        raise ConvergenceError(
            "The Fine-Gray model did not converge. Do the terms put the events in perfect order, "
            "or is one value extreme? Simplify the model."
        ) from None
    if events < FEW_EVENTS_A_TERM * len(names):
        warn(
            f"With {events} events for {len(names)} coefficient(s), estimates and limits are "
            "unreliable."
        )
    _warn_of_lone_people(x, names, records.count)
    # Uncorrelated columns limit the sandwich's rounding error.
    z, rotation = problem.whitened(names)
    state = Evaluation(problem, z, np.linalg.solve(rotation, maximum.x))
    bread = np.linalg.pinv(state.information(), hermitian=True)
    cov = sandwich(bread, problem.scores(state) * problem.pulls(clustered=False)[:, None])
    return FineGrayFit(
        **coefficients(maximum, names, level, cov=rotation @ cov @ rotation.T),
        method="Fine-Gray regression, robust standard errors",
        loglik=np.nan,
        coding=built.coding,
        ratio_name="subdistribution hazard ratio",
        events=events,
        competing=int(records.count[records.status == COMPETING].sum()),
        problem=problem,
        _inverse_information=rotation @ bread @ rotation.T,
        n=int(records.count.sum()),
        n_dropped=rows.n_dropped,
    )


def _warn_of_lone_people(x: Array, names: list[str], count: Array) -> None:
    """A row that stands for several people is given twice, so that it is not taken for one."""
    x = np.r_[x, x[count > 1]]
    warn_of_lone_units(np.c_[np.ones(len(x)), x], [INTERCEPT, *names], np.arange(len(x)), "person")
