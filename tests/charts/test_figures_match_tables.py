"""What a result draws is what its table says. The modules in checks/ say so for each figure."""

import inspect
import pkgutil
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

import epikit as ek
from epikit.core.result import Result
from epikit.errors import collect_warnings
from tests.charts.drawn import panels

MODULES = [
    import_module(f"tests.charts.checks.{path.stem}")
    for path in sorted(Path(__file__).with_name("checks").glob("*.py"))
]
CHECKS = [one for module in MODULES for one in vars(module).values() if hasattr(one, "examples")]
EXAMPLES = [
    pytest.param(check, example, id=f"{check.__name__}-{number}")
    for check in CHECKS
    for number, example in enumerate(check.examples, 1)
]


@cache
def result_of(example):
    with collect_warnings():
        return example()


def verify(check, result, spec, tables):
    drawn = panels(spec, tables)
    with collect_warnings():
        check(result, *drawn)
    for panel in drawn:
        panel.finish()


@pytest.mark.parametrize(("check", "example"), EXAMPLES)
def test_figure_draws_the_values_of_the_result(check, example):
    result = result_of(example)
    verify(check, result, *getattr(result, check.method)().compile())


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_altair_chart_draws_them_too(check):
    result = result_of(check.examples[0])
    drawable = result if check.method == "figure" else getattr(result, check.method)()
    spec = drawable.chart().to_dict(validate=False)
    verify(check, result, spec, spec["datasets"])


def descendants(parent):
    for child in parent.__subclasses__():
        yield child
        yield from descendants(child)


def test_every_method_that_draws_a_result_has_a_check():
    for module in pkgutil.walk_packages(ek.__path__, "epikit."):
        if module.name.split(".")[1] not in ("__main__", "ledger", "notebook"):
            import_module(module.name)
    drawing = {
        method
        for result in descendants(Result)
        for name, method in vars(result).items()
        if inspect.isfunction(method) and not name.startswith("_")
        if name == "figure" or "Figure" in str(method.__annotations__.get("return"))
    }
    checked = {
        getattr(type(result_of(example)), check.method)
        for check in CHECKS
        for example in check.examples
    }
    assert sorted(method.__qualname__ for method in drawing ^ checked) == []
