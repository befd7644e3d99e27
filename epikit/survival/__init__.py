"""Time to an event: curves, tests and models, with late entry throughout."""

from epikit.survival.curve import Curve
from epikit.survival.nonparametric import cumulative_incidence, kaplan_meier
from epikit.survival.parametric_models import parametric

__all__ = ["Curve", "cumulative_incidence", "kaplan_meier", "parametric"]
