"""Capture-recapture: the size of a population, from the overlap of incomplete lists of it."""

from epikit.capture.comparison import ModelTable, Sensitivity, compare_models, sensitivity
from epikit.capture.coverage import SampleCoverage, sample_coverage
from epikit.capture.heterogeneity import jackknife, lee_chao
from epikit.capture.lists import Histories, histories
from epikit.capture.models import LogLinear, loglinear
from epikit.capture.size import PopulationSize, log_interval
from epikit.capture.two_lists import pairs

__all__ = [
    "Histories",
    "LogLinear",
    "ModelTable",
    "PopulationSize",
    "SampleCoverage",
    "Sensitivity",
    "compare_models",
    "histories",
    "jackknife",
    "lee_chao",
    "log_interval",
    "loglinear",
    "pairs",
    "sample_coverage",
    "sensitivity",
]
