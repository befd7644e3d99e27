"""The public names are a promise. After adding one, run: python -m tests.test_public_surface"""

import dataclasses
import inspect
from pathlib import Path

import epikit as ek
from epikit.cli import build_parser

RECORD = Path(__file__).with_name("public_surface.txt")


def signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return f"{name}{inspect.Signature(bare)}"


def describe(name, thing):
    if inspect.ismodule(thing):
        for member in sorted(thing.__all__):
            yield from describe(f"{name}.{member}", getattr(thing, member))
    elif not inspect.isclass(thing):
        yield signature(name, thing) if callable(thing) else name
    elif issubclass(thing, Exception):
        yield f"{name}({thing.__base__.__name__})"
    else:
        fields = (
            [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        members = {member: getattr(thing, member, None) for member in [*fields, *dir(thing)]}
        public = {member: value for member, value in sorted(members.items()) if member[0] != "_"}
        methods = [member for member, value in public.items() if inspect.isroutine(value)]
        yield f"{name}: {', '.join(member for member in public if member not in methods)}"
        yield from (
            signature(f"{name}.{m}", public[m]) for m in methods if m not in ("chart", "reading")
        )


def surface():
    for name in ek.__all__:
        yield from describe(f"ek.{name}", getattr(ek, name))
    for command, parser in build_parser()._subparsers._group_actions[0].choices.items():
        words = [
            word for action in parser._actions for word in action.option_strings or [action.dest]
        ]
        yield f"epikit {command}: {' '.join(words)}"


def test_the_public_surface_is_as_recorded():
    assert list(surface()) == RECORD.read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in surface()), encoding="utf-8")
