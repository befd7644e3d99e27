"""All the cases, gathered from their modules."""

from importlib import import_module
from pathlib import Path

from tests.robustness.further_cases import FURTHER_CASES
from tests.robustness.option_cases import FOR_OPTIONS

MODULES = [
    import_module(f"tests.robustness.cases.{path.stem}")
    for path in sorted(Path(__file__).with_name("cases").glob("*.py"))
]
CASES = [case for module in MODULES for case in module.CASES]
ALL_CASES = CASES + FURTHER_CASES
OPTION_CASES = ALL_CASES + FOR_OPTIONS
