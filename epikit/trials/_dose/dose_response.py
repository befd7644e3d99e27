"""A polynomial dose-response curve, with its analysis of variance and test of lack of fit."""

import numpy as np
import pandas as pd
from scipy import special

from epikit import charts
from epikit.core.checks import number
from epikit.core.columns import complete_rows
from epikit.core.display import format_interval, format_number
from epikit.core.estimator import estimator
from epikit.core.names import quote
from epikit.core.result import HypothesisTest, hypothesis_test, result_class
from epikit.errors import DataError, warn
from epikit.regression._glm.glm import GlmFit, glm
from epikit.trials._dose.dose_design import MOST_DEGREE, distinct_doses

_MOST_POINTS = 2_000


@result_class
class DoseResponseFit(GlmFit):
    """`table` has the coefficients of 1, dose, dose², ... with t limits.

    Attributes
    ----------
    anova : DataFrame
        Sums of squares `ss`, `df`, mean squares `ms`, `F` and `p`. Where doses are repeated and
        outnumber the coefficients, the residual is split into lack of fit and pure error.
    diagnostics : DataFrame
        For each row: `dose`, `response`, `fitted`, the studentised `residual`, its
        `normal_score`, `leverage`, and Cook's distance `cook`.
    """

    anova: pd.DataFrame
    diagnostics: pd.DataFrame
    dose: str
    outcome: str

    @property
    def r_squared(self) -> float:
        return float(self.anova["ss"]["model"] / self.anova["ss"]["total"])

    @property
    def adjusted_r_squared(self) -> float:
        return float(1 - self.anova["ms"]["residual"] / self.anova["ms"]["total"])

    @property
    def root_mse(self) -> float:
        return float(np.sqrt(self.anova["ms"]["residual"]))

    @property
    def lack_of_fit(self) -> HypothesisTest:
        """The F test of the curve against a separate mean for each dose."""
        if "lack of fit" not in self.anova.index:
            raise DataError(
                "Lack of fit can be tested only with more doses than coefficients, and with "
                "responses that differ at one dose."
            )
        row, error_df = self.anova.loc["lack of fit"], self.anova["df"]["pure error"]
        return hypothesis_test(
            "Lack-of-fit F test", row["F"], df=row["df"], p=row["p"], n=self.n, error_df=error_df
        )

    def figure(self) -> charts.Figure:
        """The responses, and the fitted curve with its limits."""
        seen = self.diagnostics.iloc[:: len(self.diagnostics) // _MOST_POINTS + 1]
        grid = np.linspace(self.diagnostics["dose"].min(), self.diagnostics["dose"].max(), 60)
        curve = self.predict(pd.DataFrame({self.dose: grid})).assign(dose=grid)
        x = charts.Axis("dose", str(self.dose))
        y = charts.Axis("response", str(self.outcome))
        dots = charts.points(seen, x, y, size=25, opacity=0.5, muted=True)
        return dots + charts.lines(curve, x, "estimate", band=("lower", "upper"))

    def _notes(self) -> list[str]:
        fit = f"R² {self.r_squared:.4f}; adjusted {self.adjusted_r_squared:.4f}"
        tested = [self.lack_of_fit.reading()] if "lack of fit" in self.anova.index else []
        return [f"{fit}; root mean square error {format_number(self.root_mse)}", *tested]

    def reading(self) -> str:
        slope = format_interval(*self.table[["estimate", "lower", "upper"]].iloc[1])
        where = "" if len(self.table) == 2 else " at dose 0"
        return " ".join([f"Slope{where}: {slope}.", *self._notes()[1:]])


@estimator
def dose_response(
    data: pd.DataFrame, *, outcome: str, dose: str, degree: int = 1, level: float = 0.95
) -> DoseResponseFit:
    """Fit a polynomial in dose by least squares, and test whether it is enough.

    Pure error is the spread of responses about their own dose's mean. The rest of the residual sum
    of squares is lack of fit, and F is its mean square over that of pure error. If there are too
    few doses for `degree`, the highest powers are dropped, with a warning.

    Parameters
    ----------
    data : DataFrame
    outcome, dose : str
    degree : int
        1 for a straight line, 2 for a quadratic, and so on.
    level : float

    Returns
    -------
    DoseResponseFit
        `.table` has a row per coefficient (intercept, dose, dose², ...) with t limits. `.anova` is
        the analysis of variance, `.lack_of_fit` its F test, `.diagnostics` has each row's residual
        and influence, and `.predict(new)` gives the curve at new doses.

    See Also
    --------
    trend_test, monotone_test : when the outcome is ordered categories.
    ek.regression.glm : to adjust for other predictors.

    Notes
    -----
    Chapter 16-dose-design teaches it.

    Examples
    --------
    >>> import epikit as ek
    >>> trial = ek.datasets.load("dose_ibs_trial")
    >>> ek.trials.dose_response(trial, outcome="response", dose="dose").lack_of_fit.reading()
    'Lack-of-fit F test: 1.165 on 3 df, p = 0.32.'
    """
    wanted = int(number("degree", degree, at_least=1, at_most=MOST_DEGREE, whole=True))
    rows = complete_rows(data, outcome, dose)
    x, y = rows.numbers(dose), rows.numbers(outcome)
    doses, group = distinct_doses(x)
    if len(doses) < 2:
        raise DataError(f"Column {dose!r} has one value, and a slope needs at least two doses.")
    degree = min(wanted, len(doses) - 1)
    if degree < wanted:
        warn(
            f"{len(doses)} doses cannot estimate a curve of degree {wanted}, so powers above "
            f"{degree} are dropped. The coefficients that remain absorb them."
        )
    terms = [quote(dose), *(f"I({quote(dose)} ** {power})" for power in range(2, degree + 1))]
    numeric = pd.DataFrame({outcome: y, dose: x})
    fit = glm(numeric, f"{quote(outcome)} ~ {' + '.join(terms)}", level=level)

    fitted, n = fit.fitted.to_numpy(), rows.n
    means = (np.bincount(group, y) / np.bincount(group))[group]
    parts = {
        "model": (fitted - y.mean(), degree),
        "residual": (y - fitted, n - degree - 1),
        "lack of fit": (means - fitted, len(doses) - degree - 1),
        "pure error": (y - means, n - len(doses)),
        "total": (y - y.mean(), n - 1),
    }
    errors = {"model": "residual", "lack of fit": "pure error"}
    if len(doses) == degree + 1 or np.abs(y - means).max() < 1e-12 * np.abs(y).max():
        del parts["lack of fit"], parts["pure error"], errors["lack of fit"]
    anova = pd.DataFrame(
        [(gaps @ gaps, df) for gaps, df in parts.values()],
        index=pd.Index(list(parts), name="source"),
        columns=["ss", "df"],
    )
    anova["ms"] = anova["ss"] / anova["df"]
    against = anova.reindex([errors.get(source) for source in parts]).set_axis(anova.index)
    anova["F"] = anova["ms"] / against["ms"]
    anova["p"] = special.fdtrc(anova["df"], against["df"], anova["F"])

    leverage = (np.linalg.qr(np.vander((x - x.mean()) / x.std(), degree + 1))[0] ** 2).sum(axis=1)
    room = np.where(leverage < 1 - 1e-10, 1 - leverage, np.nan)  # a lone dose is fitted exactly
    residual = (y - fitted) / np.sqrt(anova["ms"]["residual"] * room)
    ranks = pd.Series(residual).rank(method="first").to_numpy()
    diagnostics = {
        "dose": x,
        "response": y,
        "fitted": fitted,
        "residual": residual,
        "normal_score": special.ndtri((ranks - 0.5) / np.isfinite(ranks).sum()),
        "leverage": leverage,
        "cook": residual**2 * leverage / (room * (degree + 1)),
    }
    own = {
        "method": f"Dose-response polynomial of degree {degree}",
        "fitted": fit.fitted.set_axis(rows.frame.index),
        "n_dropped": rows.n_dropped,
    }
    return DoseResponseFit(
        **vars(fit) | own,
        anova=anova,
        diagnostics=pd.DataFrame(diagnostics, index=rows.frame.index),
        dose=dose,
        outcome=outcome,
    )
