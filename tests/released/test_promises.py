"""Programs, notebooks and results from every release still work. Each folder here is a release.

The records are never edited. After a release, add one with `python -m tests.released.record`.
"""

import dataclasses
import inspect
import json
import lzma
import pickle
import re
from functools import cache, reduce
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.version import Version

import epikit as ek
from epikit._bundled import TUTORIALS
from epikit.notebook.workspace import MANIFEST, copy_chapters
from tests.notebooks.running import run_cells
from tests.test_public_surface import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/promises.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
# A correction may warn where a release did not.
pytestmark = pytest.mark.filterwarnings("ignore::epikit.errors.EpikitWarning")


@cache
def promises(release):
    return json.loads((release / "promises.json").read_bytes())


@cache
def unpacked(path):
    loads = pickle.loads if ".pickle" in path.suffixes else json.loads
    return loads(lzma.decompress(path.read_bytes()))


def entries(file):
    return [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in RELEASES
        for name in unpacked(release / file)
    ]


def broken_by(thing, promised):
    """How `thing` falls short of the rest of its line in a record of the public surface."""
    if promised.startswith(":"):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        return set(re.findall(r"\w+", promised)) - {*dir(thing), *(one.name for one in fields)}
    if not promised:
        return set()
    if inspect.isclass(thing):
        return {promised[1:-1]} - {base.__name__ for base in thing.__mro__}
    old = eval(f"lambda {promised[1:-1]}: 0", {"inf": float("inf"), "nan": float("nan")})
    then, now = inspect.signature(old).parameters, dict(inspect.signature(thing).parameters)
    now = {name: one for name, one in now.items() if name not in ("self", "cls")}
    faults = {name for name, one in now.items() if name not in then and is_required(one)}
    for place, (name, was) in enumerate(then.items()):
        if (
            name not in now
            or (was.default is not was.empty and now[name].default != was.default)
            or (was.kind == was.POSITIONAL_OR_KEYWORD and now[name].kind != was.kind)
            or (was.kind == was.POSITIONAL_OR_KEYWORD and list(now).index(name) != place)
        ):
            faults.add(name)
    return faults


def is_required(parameter):
    variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not variadic


def test_each_way_to_break_a_call_is_noticed():
    promised = "(data, formula, *, level=0.95)"
    assert not broken_by(lambda data, formula, *, level=0.95, new=1: 0, promised)
    assert broken_by(lambda formula, data, *, level=0.95: 0, promised) == {"data", "formula"}
    assert broken_by(lambda data, *, formula, level=0.95: 0, promised) == {"formula"}
    assert broken_by(lambda data, formula, *, level=0.9: 0, promised) == {"level"}
    assert broken_by(lambda data, formula, *, time: 0, promised) == {"level", "time"}


@each_release
def test_names_arguments_and_flags(release):
    commands = dict(line.split(": ") for line in surface() if line.startswith("epikit "))
    faults = {}
    for line in promises(release)["surface"]:
        if line.startswith("epikit "):
            command, flags = line.split(": ")
            faults[command] = set(flags.split()) - set(commands[command].split())
        else:
            dotted, promised = re.fullmatch(r"ek\.([\w.]+)(.*)", line).groups()
            faults[dotted] = broken_by(reduce(getattr, dotted.split("."), ek), promised)
    assert {name: fault for name, fault in faults.items() if fault} == {}


@each_release
def test_modules_and_pickled_names_are_found(release):
    for module in set(promises(release)["modules"]) - {"epikit.__main__"}:
        import_module(module)
    for module, name in (found.split(":") for found in promises(release)["pickled names"]):
        assert callable(reduce(getattr, name.split("."), import_module(module)))


@pytest.mark.parametrize(("release", "name"), entries("calls.pickle.xz"))
def test_a_stored_result_opens_and_its_call_runs(release, name):
    for package in ("numpy", "pandas", "formulaic"):
        made = promises(release)["made with"][package]
        if Version(version(package)).release[:2] < Version(made).release[:2]:
            pytest.skip(f"a pickle from {package} {made} does not open in an older one")
    function, arguments, options, stored = pickle.loads(unpacked(release / "calls.pickle.xz")[name])
    assert repr(stored)
    if hasattr(stored, "figure"):
        assert "<table" in stored._repr_html_()
        stored.figure()
    if function:
        assert type(function(*arguments, **options)) is type(stored)


@pytest.mark.parametrize(("release", "name"), entries("chapters.json.xz"))
def test_a_learners_copy_of_a_chapter_runs(release, name):
    labs = run_cells(dict(enumerate(unpacked(release / "chapters.json.xz")[name])), name)
    assert labs and [lab.outcome.error for lab in labs if lab.outcome and lab.outcome.error] == []


@each_release
@pytest.mark.parametrize("edited", [False, True])
def test_a_working_folder_is_brought_up_to_date_unless_edited(release, edited, tmp_path):
    mine = tmp_path / "01-person-time.ipynb"
    old = lzma.decompress((release / f"{mine.name}.xz").read_bytes())
    mine.write_bytes(old := old.replace(b"import epikit", b"import os, epikit") if edited else old)
    (tmp_path / MANIFEST).write_text(json.dumps(promises(release)["manifest"]))
    copy_chapters(tmp_path)
    newest = mine.with_stem(f"{mine.stem}-new") if edited else mine
    assert newest.read_bytes() == (TUTORIALS / mine.name).read_bytes()
    assert not edited or mine.read_bytes() == old
