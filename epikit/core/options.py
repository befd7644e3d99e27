"""The choices that several functions share.

An option is annotated with a `Literal`, here or in its signature. An editor offers its values, a
type checker flags a wrong one, and `estimator` refuses it when the function runs.
"""

from typing import Annotated, Literal

FamilyName = Annotated[
    Literal["gaussian", "binomial", "poisson"],
    "For overdispersion, use family='poisson' or 'binomial' with variance='quasi' or 'robust'. "
    "Only ek.regression.glm fits the negative binomial.",
]
GlmFamilyName = Literal["gaussian", "binomial", "poisson", "negative-binomial"]
# Whether a span of time includes its start as well as its end.
Closed = Literal["right", "both"]
Ties = Literal["efron", "breslow"]
# The scale on which the limits of a probability are symmetric.
CurveInterval = Literal["log-log", "log", "logit", "plain"]
Baseline = Literal["exponential", "kalbfleisch-prentice"]
LinkName = Literal["identity", "log", "logit", "probit", "cloglog"]
PoissonLimits = Literal["exact", "mid-p", "normal", "log"]
RateTest = Literal["exact", "mid-p", "likelihood", "score"]
Estimand = Annotated[
    Literal["everyone", "treated", "controls"],
    "For the ATE type 'everyone', for the ATT 'treated', and for the ATC 'controls'. "
    "Only ek.propensity.weight estimates the effect in the overlap population (ATO).",
]
WeightEstimand = Literal["everyone", "treated", "controls", "overlap", "ATE", "ATT", "ATC", "ATO"]
ScoreModel = Literal["logistic", "discriminant"]
EffectMeasure = Literal["difference", "risk-ratio", "odds-ratio"]
BalanceSd = Literal["before", "own"]
StratumCuts = Literal["rank", "interpolated", "averaged"]
Likelihood = Literal["reml", "ml"]
MeanInterval = Literal["t", "normal"]
Summary = Literal["mean", "slope", "rto", "auc", "last", "max"]
# Whether a value on the cut is low ("right") or high.
CutSide = Literal["right", "left"]
Rotation = Literal["promax", "varimax", "none"]
Loadings = Literal["pattern", "reference", "structure"]
CentreMeasure = Literal["odds-ratio", "risk-ratio", "risk-difference"]
Pooling = Literal[
    "mantel-haenszel",
    "fixed",
    "conditional",
    "standardised",
    "weighted",
    "random-centres",
    "random-interaction",
    "dersimonian-laird",
    "mass-points",
]
Alternative = Literal["two-sided", "greater", "less"]
Direction = Literal["forward", "backward"]
CaptureVariance = Literal["poisson", "care"]
CaptureInterval = Literal["log", "profile"]
