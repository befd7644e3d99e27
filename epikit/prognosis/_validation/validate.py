"""Internal validation: how much of a model's apparent accuracy is overfitting."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import special

from epikit import charts
from epikit.core.checks import Array, number
from epikit.core.estimator import estimator, no_effect
from epikit.core.model import Model
from epikit.core.resample import Replicates, replicate
from epikit.core.result import Result, result_class
from epikit.errors import DataError, warn
from epikit.prognosis._building.backward_selection import Rule, Selection
from epikit.prognosis._validation.sample_of import sample_of
from epikit.prognosis._validation.samples import Refit, Sample

FEW_EVENTS, FEW_HELD_OUT = 20, 20
_TITLES = {"bootstrap": "Bootstrap", "cross": "Cross-", "split": "Split-sample"}


@dataclass(frozen=True)
class Procedure:
    """All that is repeated in a resample: a fit, and then any selection and a second fit."""

    sample: Sample
    rule: Rule | None

    @classmethod
    def of(
        cls, fit: Model, select: Selection | bool, at_least: object, horizon: float | None
    ) -> "Procedure":
        if not isinstance(select, Selection | bool | np.bool_):
            raise DataError("select= takes True, or the result of ek.prognosis.backward.")
        sample = sample_of(fit, at_least, horizon)
        if sample.events < FEW_EVENTS:
            warn(f"With only {sample.events:.0f} events, the validation is itself very imprecise.")
        rule = (
            select.rule
            if isinstance(select, Selection)
            else Rule(residual_df=fit.t_df)
            if select
            else None
        )
        return cls(sample, rule)

    def __call__(self, count: Array) -> tuple[Refit, Array]:
        """The model that these people give, and a mask of the slopes that it keeps."""
        refit, slopes = self.sample.refit(count), self.sample.slopes
        steps = self.rule.drops(slopes, refit.coef, refit.cov) if self.rule else []
        dropped = {step.term for step in steps}
        kept = np.array([slope.term not in dropped for slope in slopes])
        return self.sample.only(kept).refit(count) if dropped else refit, kept

    def bootstrap(self, rng: np.random.Generator) -> Array:
        """How often each row is drawn, when people are drawn with replacement."""
        count = self.sample.count
        return rng.multinomial(round(count.sum()), count / count.sum()).astype(float)


@result_class
class Validation(Result):
    """Each index on the original data, in training and test samples, and corrected for optimism.

    Attributes
    ----------
    training, test : DataFrame
        The indexes of each resample that could be fitted.
    selected : Series
        The share of those resamples that kept each term.
    n_failed : int
        The resamples that could not be fitted, and are left out.
    """

    training: pd.DataFrame
    test: pd.DataFrame
    selected: pd.Series
    n_failed: int

    @property
    def emax(self) -> float:
        """The largest error in a predicted risk that the corrected intercept and slope imply."""
        if not {"intercept", "Brier"} <= set(self.table.index):
            raise DataError("Emax is for the risk of a yes-or-no event.")
        return largest_error(*self.table["corrected"][["intercept", "slope"]])

    def reading(self) -> str:
        name, first = self.table.index[0], self.table.iloc[0]
        slope = self.table["corrected"]["slope"]
        return (
            f"{name} is {first['apparent']:.3f} as it appears and {first['corrected']:.3f} "
            f"corrected{'' if np.isnan(slope) else f'; calibration slope {slope:.2f}'}."
        )

    def _shown(self) -> pd.DataFrame:
        return self.table.round(4)

    def _notes(self) -> list[str]:
        return [
            f"{len(self.test):,} resamples"
            + (f"; {self.n_failed:,} failed" if self.n_failed > 0 else "")
        ]

    def figure(self) -> charts.Figure:
        name = self.table.index[0]
        both = {"in its training sample": self.training[name], "on test": self.test[name]}
        long = pd.DataFrame(both).melt(var_name="where", value_name="index")
        x = charts.Axis("index", f"{name} of each resample's model")
        return charts.histogram(long, x, series="where")


def largest_error(intercept: float, slope: float) -> float:
    """Emax: the largest gap between p and expit(intercept + slope logit p)."""
    risk = np.linspace(0, 1, 2001)[1:-1]
    return float(np.abs(special.expit(intercept + slope * special.logit(risk)) - risk).max())


@estimator
def validate(
    fit: Model,
    *,
    method: Literal["bootstrap", "cross", "split"] = "bootstrap",
    replicates: int | None = None,
    folds: int = 10,
    training: float = 2 / 3,
    select: Selection | bool = False,
    at_least: object = None,
    horizon: float | None = None,
    seed: int | None = 0,
    n_jobs: int = 1,
) -> Validation:
    """Refit a model in resamples, to see how much better it looks than it is.

    An index is apparent when it is measured on the data that fitted the model. Optimism is the mean
    of (index in the training sample - index in the test sample), and the corrected index is the
    apparent one minus the optimism. People are resampled; knots, imputed values and any penalty
    stay as they are.

    The calibration slope and intercept, and Nagelkerke's R2, come from regressing the outcome on
    the model's linear predictor. A slope below 1 means overfitting.

    Parameters
    ----------
    fit : Model
        A Cox, ordinal, logistic or linear fit.
    method : {"bootstrap", "cross", "split"}
        Train on a bootstrap sample and test on the original; cross-validate; or hold some out.
    replicates : int, optional
        How many bootstrap samples (200), repeats of the cross-validation (20) or splits (1).
    folds : int
        For "cross".
    training : float
        For "split": the share to train on, or if above 1 the number of people.
    select : Selection or bool
        Repeat backward selection in each resample: pass a result of `backward` to use its rule, or
        True for the default rule. `fit` must be the full model; the apparent index is then that of
        the selected model.
    at_least : optional
        For an ordinal fit: judge the risk of this level or higher. Otherwise all the levels are
        judged together or, with unequal slopes, the risk of any level but the lowest.
    horizon : float, optional
        For a Cox fit: also give the Brier score of the risk by this time.
    seed, n_jobs : int

    Returns
    -------
    Validation
        `.table` has a row per index (Dxy, R2, the calibration slope, and others by kind of model),
        and the columns `apparent`, `training`, `test`, `optimism` and `corrected`. Quote the last.
        `.selected` has the share of resamples that kept each term.

    See Also
    --------
    corrected_calibration : for the whole calibration curve, corrected likewise.
    concordance, calibration : to test predictions in new people.

    Notes
    -----
    Chapter 13-prognostic-models teaches it. Chapter 14-ordinal-prediction uses it too.

    References
    ----------
    Efron B. Journal of the American Statistical Association 1983;78:316-331.
    Harrell FE. Regression Modeling Strategies, 2nd edition, section 5.3.

    Examples
    --------
    >>> import epikit as ek
    >>> men = ek.datasets.load("byar_prostate")
    >>> fit = ek.regression.glm(men, "died ~ rcs(hg, 4) + hx + sbp + dbp", family="binomial")
    >>> ek.prognosis.validate(fit, replicates=20).reading()
    'Dxy is 0.333 as it appears and 0.306 corrected; calibration slope 0.93.'
    """
    if method != "cross":
        no_effect("folds", where="unless method='cross'")
    if method != "split":
        no_effect("training", where="unless method='split'")
    procedure = Procedure.of(fit, select, at_least, horizon)
    sample = procedure.sample
    apparent = sample.judge(procedure(sample.count)[0], sample.count)

    def attempt(train: Array, test: Array) -> tuple[Any, ...]:
        refit, kept = procedure(train)
        return sample.judge(refit, train), sample.judge(refit, test), kept

    if replicates is None:
        replicates = {"bootstrap": 200, "cross": 20, "split": 1}[method]
    splits = _splitter(procedure, method, folds, training)
    found: Replicates = replicate(
        lambda rng: [attempt(*split) for split in splits(rng)], replicates, seed=seed, n_jobs=n_jobs
    )
    trained, tested, masks = zip(*(one for some in found.values for one in some), strict=True)
    on_training, on_test = pd.DataFrame(list(trained)), pd.DataFrame(list(tested))
    if on_test["slope"].isna().any() or np.isnan(apparent["slope"]):
        warn("Where selection kept no term there is no slope; its mean leaves those samples out.")
    table = pd.DataFrame(
        {"apparent": apparent, "training": on_training.mean(), "test": on_test.mean()}
    )
    table["optimism"] = table["training"] - table["test"]
    table["corrected"] = table["apparent"] - table["optimism"]
    shares = pd.Series(np.mean(masks, axis=0), index=[slope.term for slope in sample.slopes])
    title = f"{_TITLES[method]} validation".replace("- ", "-") + sample.target
    return Validation(
        table=table.rename_axis("index"),
        method=title + (", with selection repeated" if procedure.rule is not None else ""),
        training=on_training,
        test=on_test,
        selected=shares[~shares.index.duplicated()].rename("share").rename_axis("term"),
        n_failed=found.n_failed,
        n=fit.n,
        n_dropped=fit.n_dropped,
    )


def _splitter(
    procedure: Procedure, method: str, folds: int, training: float
) -> Callable[[np.random.Generator], list[tuple[Array, Array]]]:
    """A function that draws one replicate's training and test samples, as counts of each row."""
    count = procedure.sample.count
    if method == "bootstrap":
        return lambda rng: [(procedure.bootstrap(rng), count)]
    people = np.repeat(np.arange(len(count)), np.rint(count).astype(int))
    parts = int(number("folds", folds, at_least=2, at_most=max(len(people), 10), whole=True))
    share = number("training", training, above=0)
    size = round(share if share > 1 else share * len(people))
    if method == "split" and not 2 <= size <= len(people) - 2:
        raise DataError(f"training={training:g} leaves too few of {len(people):,} on one side.")
    tested = len(people) // parts if method == "cross" else len(people) - size
    if tested < FEW_HELD_OUT:
        warn(
            f"Each test sample is judged by itself, and with only {tested} held out its R2 and "
            "slope can be badly biased. Hold out more (fewer folds), or use the bootstrap."
        )

    def draw(rng: np.random.Generator) -> list[tuple[Array, Array]]:
        order = rng.permutation(people)
        held_out = np.array_split(order, parts) if method == "cross" else [order[size:]]
        tests = [np.bincount(rows, minlength=len(count)).astype(float) for rows in held_out]
        return [(count - test, test) for test in tests]

    return draw
