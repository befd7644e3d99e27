"""A fit's accuracy on its own data, and how many degrees of freedom those data can support."""

import pandas as pd

from epikit.core.checks import number
from epikit.core.display import format_number
from epikit.core.estimator import estimator
from epikit.core.model import Model
from epikit.core.result import Result, result_class
from epikit.errors import warn
from epikit.prognosis._validation.sample_of import sample_of


@result_class
class Indexes(Result):
    """`table` has a row per index; ``indexes["Dxy"]`` gives one as a number."""

    def __getitem__(self, name: str) -> float:
        return float(self.table["value"][name])

    def _shown(self) -> pd.DataFrame:
        return self.table.map(format_number)

    def reading(self) -> str:
        values = self.table["value"].dropna()
        return "; ".join(f"{name} {format_number(v, 3)}" for name, v in values.items()) + "."


def _named(values: dict[str, float]) -> pd.DataFrame:
    return pd.Series(values, name="value", dtype=float).rename_axis("index").to_frame()


@estimator
def shrinkage(lr: float, df: float) -> Indexes:
    """The heuristic shrinkage factor (LR - df)/LR, and the model size that would make it 0.9.

    The factor estimates the calibration slope in new data; below 0.9, the model overfits enough to
    matter. If the dropped terms were all noise, a model of q degrees of freedom would keep a
    likelihood-ratio chi-squared of LR - (df - q), so q should be at most (LR - df)/9. If dropping
    them cost nothing at all, q could be LR/10.

    Parameters
    ----------
    lr : float
        The likelihood-ratio chi-squared of the model with every candidate term.
    df : float
        Its degrees of freedom, counting every term that was looked at.

    Returns
    -------
    Indexes
        Three numbers, each read by name as in ``result["shrinkage"]``. The other two are the model
        sizes above: "affordable df", which is (LR - df)/9, and "at the very most", which is LR/10.

    See Also
    --------
    indexes : when you have the fitted model.
    validate : to estimate the calibration slope by resampling.

    Notes
    -----
    Chapter 13-prognostic-models teaches the background.

    References
    ----------
    van Houwelingen JC, le Cessie S. Statistics in Medicine 1990;9:1303-1325.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.prognosis.shrinkage(50, 15).reading()
    'shrinkage 0.7; affordable df 3.89; at the very most 5.'
    """
    lr, df = number("lr", lr, at_least=0), number("df", df, above=0)
    values = {"shrinkage": _heuristic(lr, df), "affordable df": max(lr - df, 0) / 9}
    table = _named(values | {"at the very most": lr / 10})
    return Indexes(table=table, method="Heuristic shrinkage", n=0)


def _heuristic(lr: float, df: float) -> float:
    if lr <= df:
        warn("The model explains no more than noise would, so its shrinkage is complete.")
    return 1 - df / lr if lr > df else 0.0


@estimator
def indexes(fit: Model, *, at_least: object = None, horizon: float | None = None) -> Indexes:
    """How well a Cox, ordinal, logistic or linear model fits its own data.

    - "LR" and "df": the likelihood-ratio chi-squared and its degrees of freedom.
    - "LR - 2 df": Akaike's criterion on the chi-squared scale, where larger is better.
    - "shrinkage": (LR - df)/LR, or adjusted R2 / R2 for a linear model. A penalised fit has none,
      being shrunk already.
    - "events per df": for an ordinal outcome with n_j people at level j, the events are its
      effective sample size, n - sum(n_j^3)/n^2.
    - "R2": Nagelkerke's, (1 - exp(-LR/n)) / (1 - exp(2 l0/n)), with l0 the null log-likelihood; or
      the usual R2 for a linear model.
    - "c" and "Dxy": as in `concordance`.
    - "Brier" or "MSE": the mean squared error, where the model predicts a risk or a mean.

    Parameters
    ----------
    fit : Model
    at_least, horizon
        As in `validate`. They choose the event by which the predictions are judged.

    Returns
    -------
    Indexes
        `.table` has a row for each index above, and ``result["c"]`` gives one as a number. None is
        corrected for overfitting.

    See Also
    --------
    validate : next, to correct them.
    shrinkage : for how many degrees of freedom the data can support.

    Notes
    -----
    Chapter 13-prognostic-models teaches it. Chapter 14-ordinal-prediction uses it too.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ rcs(hg, 4) + hx", family="binomial")
    >>> round(ek.prognosis.indexes(fit)["c"], 2)
    0.66
    """
    sample = sample_of(fit, at_least, horizon)
    judged = sample.judge(sample.refit(sample.count), sample.count)
    lr, df = max(sample.lr, 0), getattr(fit, "df", len(sample.slopes))
    values = {"LR": lr, "df": df, "LR - 2 df": lr - 2 * df}
    if "MSE" in judged:
        adjusted = 1 - (1 - judged["R2"]) * (fit.n - 1) / (fit.n - 1 - df)
        values["shrinkage"] = adjusted / judged["R2"] if adjusted > 0 else _heuristic(0, df)
    elif getattr(fit, "penalty", None) is None:
        values["shrinkage"] = _heuristic(lr, df)
    values |= {"events per df": sample.events / df, "R2": judged["R2"]}
    values |= {"c": (judged["Dxy"] + 1) / 2, "Dxy": judged["Dxy"]}
    values |= {name: judged[name] for name in ("Brier", "MSE") if name in judged}
    return Indexes(
        table=_named(values),
        method=f"{fit.method}: apparent indexes{sample.target}",
        n=fit.n,
        n_dropped=fit.n_dropped,
    )
