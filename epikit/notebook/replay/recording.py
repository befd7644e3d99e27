"""Inside a notebook's kernel: everything that a page needs in order to replay one piece."""

import functools
import math
import re
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from IPython.display import display

from epikit.core.resample import report_progress
from epikit.notebook.answers import Answer
from epikit.notebook.exercise import Exercise
from epikit.notebook.forms import ExerciseForm, FunctionForm
from epikit.notebook.guesses import Guess
from epikit.notebook.labs import Lab, Workbench
from epikit.notebook.outcome import attempt
from epikit.notebook.page import prose, shown_pieces
from epikit.notebook.replay.frames import Frames
from epikit.notebook.replay.stops import Places, Stops, coarsened, offered, places_of, stops_of

RECORDING = "application/vnd.epikit.recording+json"
# What one lab may take: settings, seconds of CPU, and characters once packed.
MOST_SETTINGS, MOST_SECONDS, MOST_SIZE = 3000, 45, 2_000_000
VERSIONS = 20
_PROBES = 6


def send(place: int, text: str, solutions: bool) -> None:
    """Display the recording of a shown piece. `text` is the prose around it."""
    display({RECORDING: record(shown_pieces[place], text, solutions=solutions)}, raw=True)


def record(piece: Any, text: str = "", *, solutions: bool = False) -> dict[str, Any]:
    if isinstance(piece, Lab):
        return record_lab(piece, text)
    if isinstance(piece, Guess):
        return _guess(piece, {})
    if isinstance(piece, ExerciseForm):
        first = piece.exercise
        versions = [first.another(n) for n in range(VERSIONS if first.draw else 1)]
        recorded = [_version(one, solutions) for one in versions]
        return {"kind": "exercise", "name": first.name, "versions": recorded}
    if isinstance(piece, FunctionForm):
        check = piece.exercise
        worked = check.worked() if solutions else ""
        about = {"name": check.name, "task": prose(check.task), "hint": prose(check.hint)}
        return {"kind": "function", **about, "solution": worked}
    return {"kind": "upload" if isinstance(piece, Workbench) else "other"}


def record_lab(lab: Lab, text: str = "") -> dict[str, Any]:
    """Any number in `text` that a slider can take stays among its stops."""
    opening = lab.opening
    anchors = [opening, *(opening | dict(guess.when) for guess in lab.guesses), *lab.mentioned]
    needed = {name: [anchor[name] for anchor in anchors] for name in lab.controls}
    whole = {name: stops_of(control, needed[name]) for name, control in lab.controls.items()}
    quoted = [] if lab.mentioned else _numbers_in(text)
    most = _affordable(lab, whole)
    controls = coarsened(whole, {name: [*needed[name], *quoted] for name in needed}, most)
    places = [found for anchor in anchors if (found := places_of(controls, anchor)) is not None]
    settings, frames = offered(controls, places, most), Frames()
    errors = [error for one in settings if (error := _add_frame(frames, lab, controls, one))]
    return {
        "kind": "lab",
        "question": prose(lab.question),
        "panel": {key: lab.panel.state[key] for key in ("name", "source")},
        "controls": [_control(stops) for stops in controls.values()],
        "opening": places[0],
        "guesses": [_guess(guess, controls) for guess in lab.guesses],
        "limits": _limits(controls, len(settings)),
        "settings": len(settings),
        "trouble": f" ({len(errors):,} fail; first {errors[0]})" if errors else "",
        "frames": frames.packed(),
    }


def _numbers_in(text: str) -> list[float]:
    found = []
    for digits, per_cent in re.findall(r"(-?\d[\d,]*(?:\.\d+)?)(%?)", text.replace("−", "-")):
        number = float(digits.replace(",", ""))
        found += [number, number / 100] if per_cent else [number]
    return found


def _affordable(lab: Lab, controls: Mapping[str, Stops]) -> int:
    """How many settings fit the limits, to judge by a few at random."""
    sizes = [len(stops.values) for stops in controls.values()]
    if math.prod(sizes) <= 4 * _PROBES:
        return MOST_SETTINGS
    rng, frames, seconds, packed = np.random.default_rng(0), Frames(), [], []
    for _ in range(_PROBES):
        start = time.process_time()
        _add_frame(frames, lab, controls, tuple(int(rng.integers(size)) for size in sizes))
        seconds.append(time.process_time() - start)
        packed.append(len(frames.packed()))
    growth = (packed[-1] - packed[1]) / (_PROBES - 2)
    limits = MOST_SECONDS / max(np.median(seconds), 1e-4), MOST_SIZE / max(growth, 1)
    return int(max(4 * _PROBES, min(MOST_SETTINGS, *limits)))


def _add_frame(frames: Frames, lab: Lab, controls: Mapping[str, Stops], places: Places) -> str:
    """Returns the call and its error, if the lab has a bug at these settings."""
    pairs = zip(controls.items(), places, strict=True)
    settings = {name: stops.values[place] for (name, stops), place in pairs}
    with report_progress(lambda done, total: None):
        outcome = attempt(functools.partial(lab.function, **settings))
    state = lab.panel.state_of(outcome, lab.call_with(settings))
    frames.add(",".join(map(str, places)), state, outcome.view.table)
    return outcome.error and f"{state['call']}: {outcome.error}"


def _control(stops: Stops) -> dict[str, Any]:
    """A slider with uneven stops counts them from 0."""
    start, step = (stops.values[0], stops.step) if stops.step else (0, 1)
    return {
        "label": stops.label,
        "kind": stops.kind,
        "words": stops.words,
        "from": start,
        "by": step,
    }


def _limits(controls: Mapping[str, Stops], settings: int) -> str:
    """How the page's controls fall short of the notebook's."""

    def named(chosen: list[Stops]) -> str:
        return " and ".join(f"“{stops.label}”" for stops in chosen)

    every, notes = list(controls.values()), []
    if coarse := [stops for stops in every if stops.coarse]:
        notes.append(f"This page has coarser steps than the notebook for {named(coarse)}.")
    if fixed := [stops for stops in every if stops.kind == "fixed"]:
        notes.append(f"To change {named(fixed)}, use the notebook.")
    if settings < math.prod(len(stops.values) for stops in every):
        notes.append("It holds only the settings within a few moves of those in the text.")
    return " ".join(notes)


def _guess(guess: Guess, controls: Mapping[str, Stops]) -> dict[str, Any]:
    when = [
        [i, stops.place_of(guess.when[name])]
        for i, (name, stops) in enumerate(controls.items())
        if name in guess.when
    ]
    return {
        **{"kind": "guess", "name": guess.name, "question": prose(guess.question), "when": when},
        **{"options": guess.options, "right": guess.right},
        "verdicts": [guess.verdict_on(option) for option in guess.options],
    }


def _version(exercise: Exercise, solutions: bool) -> dict[str, Any]:
    return {
        "task": prose(exercise.task),
        "hint": prose(exercise.filled(exercise.hint)),
        "solution": exercise.worked() if solutions else "",
        "answers": list(map(record_answer, exercise.solution.answers)),
        "written": bool(exercise.solution.model_answer),
    }


def record_answer(answer: Answer) -> dict[str, Any]:
    """What replay-answers.js needs to give `Answer.check`'s verdicts."""
    plain: Any = str if answer.options else float
    mistakes = [[plain(wrong), why] for wrong, why in answer.mistakes.items()]
    return {
        **{"label": answer.label, "unit": answer.unit, "options": list(answer.options)},
        **{"value": plain(answer.value), "whole": answer.is_whole},
        "tolerance": None if answer.tolerance is None else float(answer.tolerance),
        "mistakes": [pair for pair in mistakes if answer.options or math.isfinite(float(pair[0]))],
    }
