"""The learner's answers, guesses and tries, and the file that keeps them. See docs/progress.md."""

import copy
import functools
import json
import os
import threading
from collections.abc import Callable
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Literal

from epikit._front_end import front_end, saving_snapshots, shell
from epikit.errors import DataError
from epikit.notebook.files import locked, write_atomically
from epikit.notebook.workspace import MANIFEST

FILE_NAME = "epikit-progress.json"
FORMAT = 1

Entry = dict[str, Any]
Kind = Literal["exercises", "guesses"]
# Each field's opening value, which also gives its type.
BLANK: dict[Kind, Entry] = {
    "exercises": {
        **{"parts": 1, "right": 0, "tries": 0, "solved": False, "right_first_time": False},
        **{"answers": [], "checked": False, "seen": [], "variant": 0, "written": ""},
        "updated": "",
    },
    "guesses": {"choice": "", "held": False, "told": False, "updated": ""},
}


class DamagedFile(DataError):
    """A progress file that is not what any version writes."""


def read_progress(path: Path) -> dict[str, Any]:
    """A progress file's content, with every field present. Fields that we do not know are kept."""
    damaged = DamagedFile(f"{path} is damaged, or is not a progress file.")
    try:
        content = json.loads(path.read_bytes())
        if content["format"] > FORMAT:
            raise DataError(f"{path} was written by a newer epikit. Upgrade to use it.")
        for kind, blank in BLANK.items():
            content[kind] = {name: blank | entry for name, entry in content.get(kind, {}).items()}
            if not all(_fits(entry, blank) for entry in content[kind].values()):
                raise damaged
    except DataError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise damaged from None
    return dict(content)


def _fits(entry: Entry, blank: Entry) -> bool:
    def fits(value: Any, like: Any) -> bool:
        if type(value) is not type(like):
            return False
        if isinstance(value, list):
            return all(isinstance(item, str) for item in value)
        return isinstance(value, str) or value >= 0

    return all(fits(entry[field], like) for field, like in blank.items())


class Record:
    """One learner's progress. With no `folder`, or one that cannot be written, it is in memory.

    Attributes
    ----------
    trouble : str
        What the learner should know about the file, if anything.
    """

    def __init__(self, folder: Path | None) -> None:
        self.path = folder and folder / FILE_NAME
        self.trouble = ""
        self._set_aside = ""
        self._unsaved: dict[Kind, dict[str, Entry]] = {kind: {} for kind in BLANK}
        # Widgets' messages arrive on another thread than the cells'.
        self._turn = threading.RLock()

    def entries(self, kind: Kind) -> dict[str, Entry]:
        try:
            stored = self._stored()[kind]
        except DamagedFile:
            stored = {}
            self.trouble = f"{FILE_NAME} is damaged. Your next answer sets it aside, unchanged."
        except (DataError, OSError) as problem:
            stored, self.trouble = {}, _not_kept(problem)
        return {**stored, **self._unsaved[kind]}

    def entry(self, kind: Kind, name: str) -> Entry:
        return copy.deepcopy(self.entries(kind).get(name, BLANK[kind]))

    def text(self) -> str:
        """What a progress file would hold, even where none is kept."""
        return json.dumps({**_empty(), **{kind: self.entries(kind) for kind in BLANK}}, indent=1)

    def change(self, kind: Kind, name: str, changes: Callable[[Entry], Entry]) -> None:
        """Apply `changes(entry)` to the entry as it now stands in the file, and to no other."""

        @functools.cache  # once only: under the lock if that can be had, and otherwise without
        def apply() -> None:
            entry = self.entry(kind, name)
            now = datetime.now().astimezone().isoformat(timespec="minutes")
            self._unsaved[kind][name] = entry | changes(entry) | {"updated": now}

        with self._turn:
            try:
                if self.path is not None:
                    with locked(self.path):
                        apply()
                        self._save(self.path)
            except (DataError, OSError) as problem:
                self.trouble = _not_kept(problem)
            apply()

    def _stored(self) -> dict[str, Any]:
        if self.path is not None and self.path.exists():
            return read_progress(self.path)
        return _empty()

    def _save(self, path: Path) -> None:
        try:
            content = self._stored()
        except DamagedFile:
            names = (path.with_name(f"{path.stem}-damaged-{n}.json") for n in count(1))
            aside = path.rename(next(name for name in names if not name.exists()))
            self._set_aside = f"{FILE_NAME} was damaged. It is now {aside.name}, beside a new one."
            content = _empty()
        for kind, entries in self._unsaved.items():
            content[kind] |= entries
        write_atomically(path, json.dumps(content, indent=1).encode())
        self._unsaved, self.trouble = {kind: {} for kind in BLANK}, self._set_aside


def _empty() -> dict[str, Any]:
    return {"format": FORMAT, **{kind: {} for kind in BLANK}}


def _not_kept(problem: Exception) -> str:
    cause = getattr(problem, "strerror", None) or str(problem).rstrip(".")
    return f"Your answers last only until this kernel stops: {cause}."


@functools.cache
def learners_record() -> Record:
    """The record of whoever runs this kernel."""
    return Record(_folder_to_keep())


def _folder_to_keep() -> Path | None:
    page = front_end()
    if shell() is None or page == "voila" or saving_snapshots():
        return None
    if os.environ.get("EPIKIT_PROGRESS") == "off":
        return None
    start = Path(shell().starting_dir)
    working = next((one for one in (start, *start.parents) if (one / MANIFEST).exists()), None)
    if page == "nobody":  # nbconvert shows a learner's answers; a test sees and leaves none
        return None if "PYTEST_CURRENT_TEST" in os.environ else working
    return working or start
