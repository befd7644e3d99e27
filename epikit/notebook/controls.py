"""A lab's controls: ipywidgets, with three shorthands that put the label first."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import ipywidgets
import traitlets

from epikit.core.display import format_number
from epikit.errors import DataError, suggestion

Options = Mapping[str, Any] | Iterable[Any]


class _NoneIsAnOption(traitlets.HasTraits):
    """To ipywidgets the value None means that nothing is selected, even where it is an option."""

    @traitlets.observe("value")
    def _propagate_value(self: Any, change: Any) -> None:
        values = self._options_values
        if self.index is None or not self.equals(values[self.index], change.new):
            self.index = values.index(change.new) if change.new in values else None


class Dropdown(_NoneIsAnOption, ipywidgets.Dropdown):
    pass


class SelectionSlider(_NoneIsAnOption, ipywidgets.SelectionSlider):
    pass


def slider(
    label: str,
    low: float | Options,
    high: float | None = None,
    *,
    value: Any = None,
    step: float | None = None,
    format: str | None = None,
) -> ipywidgets.ValueWidget:
    """A slider from `low` to `high`, or over a list of stops given in place of both.

    It moves in whole numbers if the ends and the step are whole. `format` is a d3 format for
    the readout, such as ``".0%"``.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.slider("Years of follow-up", 1, 30, value=5).value
    5
    >>> ek.slider("Sample size", [50, 200, 1000]).value
    50
    """
    if not isinstance(low, Real | float):
        if format and not isinstance(low, Mapping):
            stops = list(low)
            worded = {readout(stop, format): stop for stop in stops}
            low = worded if len(worded) == len(stops) else stops
        return _selection(SelectionSlider, label, low, value)
    value = low if value is None else value
    if high is None or not low < high or not low <= value <= high:
        raise DataError(f"The slider {label!r} needs low < high, and a value between them.")
    ends = {"min": low, "max": high, "description": label}
    if all(isinstance(number, Integral) for number in (low, high, value, step or 1)):
        return ipywidgets.IntSlider(value, step=step or 1, readout_format=format or "d", **ends)
    step = step or (high - low) / 20
    decimals = max(len(f"{number:.6f}".rstrip("0").partition(".")[2]) for number in (low, step))
    format = format or f".{decimals}f"
    return ipywidgets.FloatSlider(value, step=step, readout_format=format, **ends)


def readout(value: Any, spec: str) -> str:
    """A slider's value in a d3 format, which for the usual ones is Python's too."""
    try:
        return format(value, spec)
    except ValueError:
        return format_number(value)


def choice(label: str, options: Options, *, value: Any = None) -> ipywidgets.Dropdown:
    """A dropdown of values, or of a dict from the words shown to the values passed.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.choice("Sex", {"men": "male", "women": "female"}).value
    'male'
    """
    return _selection(Dropdown, label, options, value)


def toggle(label: str, *, value: bool = False) -> ipywidgets.Checkbox:
    """A box to tick.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.toggle("Adjust for age").value
    False
    """
    return ipywidgets.Checkbox(value, description=label, indent=False)


def _selection(kind: type, label: str, options: Any, value: Any) -> Any:
    if isinstance(options, Mapping):
        pairs = [(str(words), option) for words, option in options.items()]
    else:
        pairs = [(format_number(option), option) for option in options]
    values = [option for _, option in pairs]
    if not pairs:
        raise DataError(f"The control {label!r} has no options.")
    if value is not None and value not in values:
        raise DataError(f"{label!r} has no option {value!r}. {suggestion(value, values)}")
    return kind(options=pairs, index=0 if value is None else values.index(value), description=label)


def as_control(name: str, given: Any) -> Any:
    """A labelled widget from a widget, a list or dict of options, a bool, or (low, high, step)."""
    label = name.replace("_", " ").capitalize()
    if isinstance(given, ipywidgets.ValueWidget):
        given.description = given.description or label
        return given
    if isinstance(given, bool):
        return toggle(label, value=given)
    if isinstance(given, range):
        return slider(label, given)
    if isinstance(given, tuple) and len(given) in (2, 3) and isinstance(given[0], Real):
        return slider(label, *given[:2], step=given[2] if len(given) == 3 else None)
    if isinstance(given, list | tuple | Mapping):
        return choice(label, given)
    raise DataError(f"{name}={given!r} is not a control. Use ek.slider, ek.choice or ek.toggle.")


def setting(control: Any) -> Any:
    """A control's value as plain Python, without the rounding error of a slider's steps."""
    return as_setting(control, control.value)


def as_setting(control: Any, value: Any) -> Any:
    """What a lab's function is given when `control` has this value."""
    if isinstance(control, ipywidgets.FloatSlider):
        return float(f"{value:.12g}")
    return value.item() if getattr(value, "ndim", None) == 0 else value


def describe(control: Any) -> str:
    """A control's label and what it shows."""
    shown = getattr(control, "label", None) or setting(control)
    if isinstance(shown, bool):
        shown = "yes" if shown else "no"
    elif isinstance(shown, tuple):
        shown = ", ".join(map(format_number, shown)) or "none"
    elif getattr(control, "readout_format", "").endswith("%"):
        shown = f"{format_number(100 * shown)}%"
    return f"{control.description}: {format_number(shown) or 'none'}"


def offers(control: Any, value: Any) -> bool:
    """Whether a learner can set `control` to `value`."""
    several = isinstance(control, ipywidgets.SelectMultiple | ipywidgets.SelectionRangeSlider)
    if hasattr(control, "options"):
        return all(one in control._options_values for one in (value if several else [value]))
    if isinstance(control, ipywidgets.FloatLogSlider) or not getattr(control, "step", None):
        return True
    low, high = getattr(control, "min", 0), getattr(control, "max", None)
    for one in value if isinstance(value, tuple) else [value]:
        steps = (one - low) / control.step
        if abs(steps - round(steps)) > 1e-6 or (high is not None and not low <= one <= high):
            return False
    return True
