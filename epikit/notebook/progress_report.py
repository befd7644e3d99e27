"""Progress through the chapters, for one learner or for a class. It only reads their files."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from epikit._bundled import TUTORIALS, chapter_names
from epikit.core.display import table_html
from epikit.data.writer import csv_text
from epikit.errors import DataError
from epikit.notebook.files import write_atomically
from epikit.notebook.page import prose
from epikit.notebook.progress_file import FILE_NAME, learners_record, read_progress
from epikit.notebook.workspace import DEFAULT_FOLDER, MANIFEST

_OWN = "other"
_COLUMNS = [
    *("learner", "chapter", "kind", "name", "solved", "right first time", "tries"),
    *("help seen", "last answers", "updated"),
]


def progress(*folders: str | Path) -> "Progress":
    """Your progress through the chapters; or, given several working folders, a class's.

    Parameters
    ----------
    *folders : str or Path
        Learners' working folders, or progress files that they have handed in.

    Returns
    -------
    Progress
        `table` has a row for each exercise and guess of each learner.

    Examples
    --------
    >>> import epikit as ek
    >>> list(ek.progress().table)[:5]
    ['learner', 'chapter', 'kind', 'name', 'solved']
    """
    if not folders:
        record = learners_record()
        own = {"exercises": record.entries("exercises"), "guesses": record.entries("guesses")}
        return Progress({"you": own}, [record.trouble] if record.trouble else [])
    given = (Path(folder).expanduser().resolve() for folder in folders)
    paths = list(dict.fromkeys(path for one in given for path in _learners_in(one)))
    learners, problems = {}, []
    for path, name in zip(paths, _learner_names(paths), strict=True):
        try:
            learners[name] = _read(path)
        except (DataError, OSError) as problem:
            problems.append(str(problem))
    if not learners:
        raise DataError(" ".join(problems))
    return Progress(learners, [f"Left out: {problem}" for problem in problems])


def _working_folder(path: Path) -> Path | None:
    places = (path, path / DEFAULT_FOLDER)
    return next((p for name in (FILE_NAME, MANIFEST) for p in places if (p / name).exists()), None)


def _learners_in(path: Path) -> list[Path]:
    """A learner's folder or file is itself. Any other folder may hold a class's."""
    if not path.is_dir() or _working_folder(path):
        return [path]
    inside = sorted(one for one in path.iterdir() if not one.name.startswith("."))
    return [one for one in inside if one.suffix == ".json" or _working_folder(one)] or [path]


def _read(path: Path) -> dict[str, Any]:
    if path.suffix in (".csv", ".ipynb"):
        raise DataError(f'{path} is not a progress file. Ask for "Download progress, to hand in".')
    if path.is_file():
        return read_progress(path)
    if not path.is_dir():
        raise DataError(f"There is no folder {path}.")
    if (folder := _working_folder(path)) is None:
        raise DataError(f"{path} has no {FILE_NAME}, and is not a working folder.")
    if (folder / FILE_NAME).exists():
        return read_progress(folder / FILE_NAME)
    return {"exercises": {}, "guesses": {}}


def _learner_names(paths: list[Path]) -> list[str]:
    """The last part of each path that is the learner's own, or more where that is not enough."""
    parts = [[p for p in path.parts if p not in (FILE_NAME, DEFAULT_FOLDER)] for path in paths]
    for depth in range(1, max(map(len, parts)) + 1):
        names = ["/".join(own[-depth:]).removesuffix(".json") for own in parts]
        if len(set(names)) == len(names):
            return names
    return list(map(str, paths))


def _chapters_exercises() -> dict[str, str]:
    """Each exercise and guess that a bundled chapter shows, with that chapter."""
    found = {}
    for chapter in chapter_names():
        cells = json.loads((TUTORIALS / f"{chapter}.ipynb").read_bytes())["cells"]
        code = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
        for call, name in re.findall(r'ek\.(exercise|check|guess)\(\s*"([^"]+)"', code):
            found[f"{'guess' if call == 'guess' else 'exercise'} {name}"] = chapter
    return found


@dataclass(frozen=True, repr=False)
class Progress:
    """What some learners have done. Printing it summarises one learner, or compares several."""

    learners: dict[str, dict[str, Any]]
    notes: list[str]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each exercise and guess. A guess that held counts as solved."""
        chapters, rows = _chapters_exercises(), []
        for learner, content in self.learners.items():
            for name, e in sorted(content["exercises"].items()):
                where = [learner, chapters.get(f"exercise {name}", _OWN), "exercise", name]
                done = [e["solved"], e["right_first_time"], e["tries"], " and ".join(e["seen"])]
                rows.append([*where, *done, "; ".join(e["answers"]), e["updated"]])
            for name, e in sorted(content["guesses"].items()):
                where = [learner, chapters.get(f"guess {name}", _OWN), "guess", name]
                if e["told"]:  # until then, the table would give the verdict away
                    rows.append([*where, e["held"], e["held"], 1, "", e["choice"], e["updated"]])
        return pd.DataFrame(rows, columns=_COLUMNS)

    def to_csv(self, path: str | Path) -> None:
        """Write `table`, replacing nothing but an earlier file of the same kind."""
        path, header = Path(path), ",".join(_COLUMNS).encode()
        if not path.parent.is_dir():
            raise DataError(f"There is no folder {path.parent}.")
        if path.exists() and path.stat().st_size:
            first_line = path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()[:1]
            if first_line != [header]:
                raise DataError(f"{path} exists and is not an earlier table of progress.")
        write_atomically(path, csv_text(self.table).encode("utf-8-sig"))

    def _sections(self) -> list[tuple[str, pd.DataFrame | None]]:
        table = self.table
        if table.empty:
            return [("No exercise has been tried yet.", None)]
        sizes = Counter(v for k, v in _chapters_exercises().items() if k.startswith("exercise"))
        exercises = table[table["kind"] == "exercise"]
        sizes[_OWN] = exercises.loc[exercises["chapter"] == _OWN, "name"].nunique()
        if len(self.learners) == 1:
            solved = f"Solved: {exercises['solved'].sum()} of {sizes.total()} exercises."
            return [(solved, _by_chapter(table, sizes))]
        return [
            ("Exercises solved, by chapter", _by_learner(exercises, list(self.learners), sizes)),
            ("Most often wrong at the first try", _most_missed(exercises)),
        ]

    def __repr__(self) -> str:
        parts = [
            title if table is None else f"{title}\n{table.reset_index().to_string(index=False)}"
            for title, table in self._shown()
        ]
        return "\n\n".join([*parts, *self.notes])

    def _repr_html_(self) -> str:
        parts = [
            prose(title) + ("" if table is None else table_html(table))
            for title, table in self._shown()
        ]
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f'<div class="epikit-progress mathjax_ignore">{"".join(parts)}{notes}</div>'

    def _shown(self) -> list[tuple[str, pd.DataFrame | None]]:
        return [(title, t) for title, t in self._sections() if t is None or not t.empty]


def _by_chapter(table: pd.DataFrame, sizes: Counter[str]) -> pd.DataFrame:
    rows = {}
    for chapter, all_rows in table.groupby("chapter"):
        done, guesses = (all_rows[all_rows["kind"] == kind] for kind in ("exercise", "guess"))
        unsolved = done.loc[~done["solved"] & (done["tries"] > 0), "name"]
        rows[chapter] = {
            "solved": f"{done['solved'].sum()} of {sizes[chapter]}",
            "tries": done["tries"].sum(),
            "guesses held": f"{guesses['solved'].sum()} of {len(guesses)}" if len(guesses) else "",
            "to come back to": ", ".join(unsolved),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("chapter")


def _by_learner(exercises: pd.DataFrame, learners: list[str], sizes: Counter[str]) -> pd.DataFrame:
    solved = exercises.groupby(["learner", "chapter"])["solved"].sum().unstack(fill_value=0)
    solved = solved.reindex(learners, fill_value=0).astype(int)
    names = [f"{chapter.split('-')[0]} (of {sizes[chapter]})" for chapter in solved]
    return solved.set_axis(names, axis=1).assign(all=solved.sum(axis=1).astype(int))


def _most_missed(exercises: pd.DataFrame) -> pd.DataFrame:
    tried = exercises[exercises["tries"] > 0].groupby("name")
    counts = pd.DataFrame({"tried by": tried.size()}).rename_axis("exercise")
    counts["wrong at first"] = counts["tried by"] - tried["right first time"].sum()
    counts["still unsolved"] = counts["tried by"] - tried["solved"].sum()
    missed = counts[counts["wrong at first"] > 0]
    return missed.sort_values(["wrong at first", "still unsolved"], ascending=False).head(10)
