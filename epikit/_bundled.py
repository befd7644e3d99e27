"""Where the bundled chapters and datasets are, and which chapter a user means."""

from pathlib import Path

from epikit.errors import DataError, listing

_PACKAGE = Path(__file__).resolve().parent
_INSTALLED = (_PACKAGE / "bundled").is_dir()
TUTORIALS = _PACKAGE / "tutorials" if _INSTALLED else _PACKAGE.parent / "tutorials"
DATASETS = _PACKAGE / "bundled" if _INSTALLED else _PACKAGE.parent / "datasets"


def chapter_names() -> list[str]:
    """Every notebook's name, the start page first."""
    return sorted(path.stem for path in TUTORIALS.glob("[0-9][0-9]-*.ipynb"))


def find_chapter(wanted: str | int, names: list[str] | None = None) -> str:
    """The whole name of the chapter given by its number, its name or a part of its name."""
    names = chapter_names() if names is None else names
    text = str(wanted).strip().lower().removesuffix(".ipynb")
    if text.isdigit():
        found = [name for name in names if name[:2] == text.zfill(2)]
    else:
        found = [name for name in names if text in (name, name[3:])]
        found = found or [name for name in names if text in name]
    if len(found) == 1:
        return found[0]
    problem = "Several chapters match" if found else "No chapter matches"
    raise DataError(f"{problem} {wanted!r}. Choose from {listing(found or names, most=30)}.")
