"""Every method says what it returns, and points to its neighbours and to its chapter."""

import inspect
import re
from functools import reduce

import pytest

import epikit as ek
from epikit._bundled import chapter_names
from tests.support import METHOD_PACKAGES

FUNCTIONS = [
    pytest.param(package, function, id=f"{package}.{name}")
    for package in METHOD_PACKAGES
    for name in getattr(ek, package).__all__
    if inspect.isfunction(function := getattr(getattr(ek, package), name))
]


def sections(function):
    _, *parts = re.split(r"\n\n(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function))
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize(("package", "function"), FUNCTIONS)
def test_returns_neighbours_and_chapter(package, function):
    found = sections(function)
    kind, *description = found["Returns"].splitlines()
    assert description
    if inspect.isclass(returned := function.__annotations__["return"]):
        assert returned.__name__ in kind or returned.__name__ == "Any"
    entries = [line for line in found["See Also"].splitlines() if not line.startswith(" ")]
    for entry in entries:
        names, _ = entry.split(" : ", 1)
        for name in names.split(", "):
            start = ek if name.startswith("ek.") else getattr(ek, package)
            assert reduce(getattr, name.removeprefix("ek.").split("."), start) is not function
    chapters = re.findall(r"\b\d\d[a-z]?-[a-z-]+\b", found["Notes"])
    assert entries and chapters and set(chapters) <= set(chapter_names())
