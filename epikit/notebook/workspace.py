"""The learner's working folder: copies of the chapters, which are never overwritten once edited."""

import hashlib
import json
from pathlib import Path

from epikit._bundled import TUTORIALS, chapter_names

MANIFEST = ".epikit-chapters.json"
MANIFEST_FORMAT = 1


def copy_chapters(folder: Path) -> list[str]:
    """Copy each chapter that is missing or untouched, and say what the learner should know.

    The manifest holds the hash of each chapter as it was copied, which tells an edited file
    from an old one. A file that it does not list counts as edited.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if folder.samefile(TUTORIALS):
        return []
    copied, messages = _read_manifest(folder), []
    for name in chapter_names():
        target = folder / f"{name}.ipynb"
        shipped = (TUTORIALS / target.name).read_bytes()
        current = _hash(target.read_bytes()) if target.exists() else None
        if current in (None, copied.get(name), _hash(shipped)):
            if current != _hash(shipped):
                _write(target, shipped)
                messages += (
                    [f"Updated {target.name}, which you had not changed."] if current else []
                )
            copied[name] = _hash(shipped)
        elif copied.get(name) != _hash(shipped):
            messages.append(
                f"Kept your edited {target.name}. A newer copy exists: to get it, rename your "
                "file and run this command again, or use another --dir."
            )
    manifest = json.dumps({"format": MANIFEST_FORMAT, "copied": copied}, indent=1)
    _write(folder / MANIFEST, manifest.encode())
    return [f"The chapters are in {folder}", *messages]


def _read_manifest(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes())["copied"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _write(target: Path, content: bytes) -> None:
    """An interrupted copy must not leave half a file, which would then count as edited."""
    partial = target.with_name(f".{target.name}.partial")
    partial.write_bytes(content)
    partial.replace(target)
