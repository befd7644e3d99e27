"""Where the bundled chapters and datasets are, and which chapter a user means."""

import re
from pathlib import Path

from epikit.errors import DataError, listing

_PACKAGE = Path(__file__).resolve().parent
_INSTALLED = (_PACKAGE / "bundled").is_dir()
TUTORIALS = _PACKAGE / "tutorials" if _INSTALLED else _PACKAGE.parent / "tutorials"
DATASETS = _PACKAGE / "bundled" if _INSTALLED else _PACKAGE.parent / "datasets"


def chapter_names() -> list[str]:
    """Every notebook's name, from the start page to the reference page."""
    return sorted(path.stem for path in TUTORIALS.glob("[0-9][0-9]*-*.ipynb"))


def chapter_number(name: str) -> str:
    """What a chapter's name, or an exercise's, starts with: "04", or "00a"."""
    return name.partition("-")[0]


def find_chapter(wanted: str | int, names: list[str] | None = None) -> str:
    """The whole name of the chapter given by its number, its name or a part of its name."""
    names = chapter_names() if names is None else names
    text = str(wanted).strip().lower().removesuffix(".ipynb")
    if numbered := re.fullmatch(r"(\d+)([a-z]?)", text):
        number = numbered[1].zfill(2) + numbered[2]
        found = [name for name in names if chapter_number(name) == number]
    else:
        found = [name for name in names if text in (name, name.partition("-")[2])]
        found = found or [name for name in names if text in name]
    if len(found) == 1:
        return found[0]
    problem = "Several chapters match" if found else "No chapter matches"
    raise DataError(f"{problem} {wanted!r}. Choose from {listing(found or names, most=30)}.")
