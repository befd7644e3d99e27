# The names that __init__.py loads on first use, for editors and type checkers.
from epikit import agreement as agreement
from epikit import capture as capture
from epikit import charts as charts
from epikit import incidence as incidence
from epikit import ledger as ledger
from epikit import longitudinal as longitudinal
from epikit import prognosis as prognosis
from epikit import propensity as propensity
from epikit import rates as rates
from epikit import regression as regression
from epikit import survival as survival
from epikit import trials as trials
from epikit.core.names import quote as quote
from epikit.data import datasets as datasets
from epikit.data.dates import follow_up_times as follow_up_times
from epikit.data.reader import read_table as read_table
from epikit.data.report import inferred as inferred
from epikit.errors import ConvergenceError as ConvergenceError
from epikit.errors import DataError as DataError
from epikit.errors import EpikitWarning as EpikitWarning
from epikit.notebook import pick as pick
from epikit.notebook.answers import Answer as Answer
from epikit.notebook.answers import Solution as Solution
from epikit.notebook.controls import choice as choice
from epikit.notebook.controls import slider as slider
from epikit.notebook.controls import toggle as toggle
from epikit.notebook.exercise import define_exercise as define_exercise
from epikit.notebook.forms import check as check
from epikit.notebook.forms import exercise as exercise
from epikit.notebook.function_checks import define_check as define_check
from epikit.notebook.guesses import guess as guess
from epikit.notebook.labs import lab as lab
from epikit.notebook.own_data import your_data as your_data
from epikit.notebook.progress_report import progress as progress
from epikit.notebook.tallies import tally as tally

__version__: str
