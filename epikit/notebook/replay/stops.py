"""Which settings of a lab a page offers."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import ipywidgets
import numpy as np

from epikit.notebook.controls import as_setting, readout, setting

# Each control's place among its stops.
Places = tuple[int, ...]
_FEWEST_STOPS, _MOST_STOPS = 5, 2001


@dataclass(frozen=True)
class Stops:
    """The values that one control takes on the page, and the words for each.

    `step` is that of a slider which moves evenly through its own numbers.
    """

    label: str
    kind: Literal["slider", "choice", "toggle", "fixed"]
    values: list[Any]
    words: list[str]
    step: float | None = None
    coarse: bool = False

    def place_of(self, value: Any) -> int | None:
        return next((i for i, own in enumerate(self.values) if _same(own, value)), None)

    def thinned(self, stride: int, needed: set[int]) -> "Stops":
        """Every so many stops, with both ends and those `needed`."""
        kept = sorted({*range(0, len(self.values), stride), len(self.values) - 1, *needed})
        if len(kept) == len(self.values):
            return self
        values, words = [self.values[i] for i in kept], [self.words[i] for i in kept]
        return replace(self, values=values, words=words, step=None, coarse=True)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, int | float):
        return math.isclose(one, other, abs_tol=1e-12)
    return one is other or bool(np.all(one == other))


def stops_of(control: Any, needed: Iterable[Any]) -> Stops:
    """All of a control's values. One that can take any value, such as a text box, keeps its own."""
    label, opening = control.description, setting(control)
    if isinstance(control, ipywidgets.Checkbox | ipywidgets.ToggleButton):
        return Stops(label, "toggle", [False, True], ["no", "yes"])
    if hasattr(control, "options"):
        return _options(control, list(needed))
    if not isinstance(getattr(control, "min", None), int | float) or not getattr(
        control, "step", 0
    ):
        return Stops(label, "fixed", [opening], [str(opening)])
    count = int((control.max - control.min) / control.step + 1e-9) + 1
    stride = math.ceil(count / (12 if isinstance(opening, tuple) else _MOST_STOPS))
    grid = [control.min + i * control.step for i in range(0, count, stride)]
    if isinstance(control, ipywidgets.FloatLogSlider):
        grid = [control.base**power for power in grid]
    values = [as_setting(control, value) for value in grid]
    if isinstance(opening, tuple):
        pairs = sorted({*itertools.combinations_with_replacement(values, 2), *needed})
        words = [" to ".join(_readout(control, end) for end in pair) for pair in pairs]
        return Stops(label, "choice", pairs, words, coarse=stride > 1)
    extra = {value for value in needed if not any(_same(own, value) for own in values)}
    even = stride == 1 and not extra and not isinstance(control, ipywidgets.FloatLogSlider)
    values = sorted([*values, *extra])
    words = [_readout(control, value) for value in values]
    return Stops(label, "slider", values, words, control.step if even else None, stride > 1)


def _options(control: Any, needed: list[Any]) -> Stops:
    values = [as_setting(control, value) for value in control._options_values]
    words = list(map(str, control._options_labels))
    groups: list[tuple[int, ...]]
    if isinstance(control, ipywidgets.SelectionRangeSlider):
        groups, joint = list(itertools.combinations_with_replacement(range(len(values)), 2)), " to "
    elif isinstance(control, ipywidgets.SelectMultiple):
        every = range(len(values))
        sizes = range(len(values) + 1) if len(values) <= 6 else (0, 1, len(values) - 1, len(values))
        groups, joint = [g for size in sizes for g in itertools.combinations(every, size)], ", "
        groups = list(dict.fromkeys([*groups, *(tuple(map(values.index, v)) for v in needed)]))
    else:
        is_slider = isinstance(control, ipywidgets.SelectionSlider)
        return Stops(control.description, "slider" if is_slider else "choice", values, words)
    return Stops(
        control.description,
        "choice",
        [tuple(values[i] for i in group) for group in groups],
        [joint.join(words[i] for i in group) or "none" for group in groups],
    )


def _readout(control: Any, value: float) -> str:
    return readout(value, getattr(control, "readout_format", "") or "g")


def places_of(controls: Mapping[str, Stops], settings: Mapping[str, Any]) -> Places | None:
    places = [stops.place_of(settings[name]) for name, stops in controls.items()]
    return None if None in places else tuple(place or 0 for place in places)


def coarsened(
    controls: Mapping[str, Stops], needed: Mapping[str, Sequence[Any]], most: int
) -> dict[str, Stops]:
    """Lengthen the steps of the finest slider, in turn, until there are `most` settings at most."""
    found, strides = dict(controls), dict.fromkeys(controls, 1)
    kept = {
        name: {place for value in needed[name] if (place := stops.place_of(value)) is not None}
        for name, stops in controls.items()
    }
    while math.prod(len(stops.values) for stops in found.values()) > most:
        even_stops = {name: len(controls[name].values) / strides[name] for name in controls}
        sliders = [n for n in found if found[n].kind == "slider" and even_stops[n] > _FEWEST_STOPS]
        if not sliders:
            break
        name = max(sliders, key=even_stops.__getitem__)
        strides[name] += 1 if strides[name] < 5 else 5
        found[name] = controls[name].thinned(strides[name], kept[name])
    return found


def offered(controls: Mapping[str, Stops], anchors: Sequence[Places], most: int) -> list[Places]:
    """Every setting; or if there are too many, those within the fewest moves of the `anchors`."""
    sizes = [len(stops.values) for stops in controls.values()]
    if math.prod(sizes) <= most:
        return list(itertools.product(*map(range, sizes)))
    found = dict.fromkeys(anchors)
    frontier = list(found)
    for places in frontier:
        for i, size in enumerate(sizes):
            for moved in ((*places[:i], place, *places[i + 1 :]) for place in range(size)):
                if len(found) >= most:
                    return list(found)
                if moved not in found:
                    found[moved] = None
                    frontier.append(moved)
    return list(found)
