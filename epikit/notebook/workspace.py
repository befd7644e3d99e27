"""The learner's working folder: copies of the chapters, which are never overwritten once edited."""

import hashlib
import json
from itertools import count
from pathlib import Path

from epikit._bundled import TUTORIALS, chapter_names
from epikit.notebook.files import write_atomically

DEFAULT_FOLDER = "epikit-chapters"
MANIFEST = ".epikit-chapters.json"
MANIFEST_FORMAT = 1


def copy_chapters(folder: Path) -> list[str]:
    """Copy each chapter that is missing or untouched, and say what the learner should know.

    The manifest holds the hash of each file as it was copied, which tells an edited file from an
    old one. A file that it does not list counts as edited. Beside an edited file that is out of
    date goes the newer edition, as NAME-new.ipynb.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if folder.samefile(TUTORIALS):
        return []
    copied, messages = _read_manifest(folder), []
    for name in chapter_names():
        shipped = (TUTORIALS / f"{name}.ipynb").read_bytes()
        target, replaced = _place(folder, name, shipped, copied)
        if target.stem != name:
            messages.append(f"Kept your {name}.ipynb. A newer copy is beside it: {target.name}")
        elif replaced:
            messages.append(f"Updated {target.name}, which you had not changed.")
    manifest = json.dumps({"format": MANIFEST_FORMAT, "copied": copied}, indent=1).encode()
    if not (folder / MANIFEST).exists() or (folder / MANIFEST).read_bytes() != manifest:
        write_atomically(folder / MANIFEST, manifest)
    return [f"The chapters are in {folder}", *messages]


def _place(folder: Path, name: str, shipped: bytes, copied: dict[str, str]) -> tuple[Path, bool]:
    """The file that holds this edition, written if need be, and whether it replaced another."""
    stems = (name + {0: "", 1: "-new"}.get(n, f"-new-{n}") for n in count())
    while True:
        target = folder / f"{next(stems)}.ipynb"
        current = target.read_bytes() if target.exists() else None
        untouched = current is None or _hash(current) == copied.get(target.stem)
        same_edition = copied.get(target.stem) == _hash(shipped) or _cells(current) == _cells(
            shipped
        )
        if untouched or same_edition:
            break
    if untouched and current != shipped:
        write_atomically(target, shipped)
    copied[target.stem] = _hash(shipped)
    return target, untouched and current not in (None, shipped)


def _cells(content: bytes | None) -> object:
    """A notebook's text and code, without what running it adds."""
    try:
        return ["".join(cell["source"]) for cell in json.loads(content or b"")["cells"]]
    except (ValueError, KeyError, TypeError):
        return content


def _read_manifest(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes())["copied"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
