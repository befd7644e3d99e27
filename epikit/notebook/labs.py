"""A lab: a question, controls, and a function that is run again whenever they move."""

import ast
import functools
import inspect
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets

from epikit.errors import DataError, suggestion
from epikit.notebook.controls import as_control, describe, setting
from epikit.notebook.outcome import Outcome, View
from epikit.notebook.page import prose, show, still_box
from epikit.notebook.panel import Panel


def lab(*, button: str | None = None, **controls: Any) -> Callable[[Callable[..., Any]], "Lab"]:
    """Turn a function into a lab, and show it.

    The first paragraph of the function's docstring is the lab's question. It returns a result,
    a figure, an Altair chart, a sentence that reads the figure, a table to download, or a tuple
    of these. Raise `ek.DataError` to say why a setting is impossible.

    Parameters
    ----------
    button : str, optional
        For slow work: the label of a button. Moved controls then wait until it is pressed.
    **controls
        One for each argument: `ek.slider`, `ek.choice`, `ek.toggle`, any ipywidgets control, or
        simply a list of options, a bool, or a tuple (low, high, step).

    Examples
    --------
    >>> import epikit as ek
    >>> @ek.lab(cases=ek.slider("Cases seen", 0, 50, value=13))
    ... def precision(cases):
    ...     "How well do a few cases pin down a rate?"
    ...     return ek.rates.rate(cases, 4761, per=100_000)
    {...}
    >>> round(precision(cases=26).estimate)
    546
    """

    def decorate(function: Callable[..., Any]) -> Lab:
        made = Lab(function, controls, button)
        made._ipython_display_()
        return made

    return decorate


class Workbench:
    """What a lab and the panel for one's own data share: controls above a `Panel`."""

    def __init__(self, question: str, panel: Panel, button: str | None) -> None:
        self.question, self.panel, self.button = question, panel, button
        self.controls: dict[str, Any] = {}
        self._held = False

    @property
    def outcome(self) -> Outcome:
        """What the page now shows."""
        return self.panel.outcome

    def run(self) -> None:
        """Do the analysis for the current settings."""
        raise NotImplementedError

    def reset(self) -> None:
        """Go back to the opening state."""
        raise NotImplementedError

    def set(self, **settings: Any) -> Outcome:
        """Move the controls, as a learner would."""
        with self._one_change():
            for name, value in settings.items():
                if name not in self.controls:
                    raise DataError(f"No control is {name!r}. {suggestion(name, self.controls)}")
                self.controls[name].value = value
        return self.outcome

    def _assemble(self, *above: Any, kind: str = "") -> None:
        for control in self.controls.values():
            control.observe(self._moved, "value")
        buttons = [_button("Reset", self.reset)]
        if self.button:
            buttons.insert(0, _button(self.button, self.run).add_class("epikit-run"))
        heading = ipywidgets.HTML(prose(self.question)).add_class("epikit-question")
        actions = ipywidgets.HBox(buttons).add_class("epikit-actions")
        controls = ipywidgets.HBox([*self.controls.values(), actions]).add_class("epikit-controls")
        self.widget = ipywidgets.VBox([heading, *above, controls, self.panel])
        for name in filter(None, ("epikit-lab", kind, "mathjax_ignore")):
            self.widget.add_class(name)

    def _moved(self, change: Any = None) -> None:
        if self._held:
            return
        if self.button:
            self.panel.present(Outcome(notice=f"Press “{self.button}” to see these settings."))
        else:
            self.run()

    @contextmanager
    def _one_change(self) -> Iterator[None]:
        """Let several controls move before anything is recomputed."""
        held, self._held = self._held, True
        try:
            yield
        finally:
            self._held = held
        self._moved()

    def _show(self, kind: str, invitation: str, *about: str) -> None:
        settings = escape("; ".join([*about, *map(describe, self.controls.values())]))
        body = f"<p><strong>{escape(self.question)}</strong></p><p><small>{settings}</small></p>"
        still = still_box(kind, body + self.panel.still(), invitation)
        show(self.widget, still, self.outcome.drawing)


class Lab(Workbench):
    """A running lab. Call it like its function; arguments left out take the current settings."""

    def __init__(
        self, function: Callable[..., Any], controls: dict[str, Any], button: str | None = None
    ) -> None:
        name = function.__name__
        try:
            inspect.signature(function).bind(**controls)
        except TypeError as error:
            raise DataError(f"The controls do not fit the arguments of {name}: {error}.") from None
        question = " ".join((inspect.getdoc(function) or name).split("\n\n")[0].split())
        super().__init__(question, Panel(name, source=definition(function)), button)
        self.function = function
        self.controls = {name: as_control(name, given) for name, given in controls.items()}
        self._opening = {name: control.value for name, control in self.controls.items()}
        self._assemble()
        # A saved chapter shows every lab's opening state, so even slow ones run once.
        self.run()

    @property
    def settings(self) -> dict[str, Any]:
        return {name: setting(control) for name, control in self.controls.items()}

    @property
    def call(self) -> str:
        """The Python that gives what the lab now shows."""
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"{self.function.__name__}({arguments})"

    def __call__(self, *arguments: Any, **settings: Any) -> Any:
        given = inspect.signature(self.function).bind_partial(*arguments, **settings).arguments
        returned = self.function(**self.settings | given)
        return View.of(returned) if isinstance(returned, tuple) else returned

    def run(self) -> None:
        analysis = functools.partial(self.function, **self.settings)
        self.panel.run(analysis, self.call, slow=bool(self.button))

    def reset(self) -> None:
        self.set(**self._opening)

    def _ipython_display_(self) -> None:
        self._show("lab", "for the controls")


def _button(label: str, action: Callable[[], None]) -> ipywidgets.Button:
    button = ipywidgets.Button(description=label)
    button.on_click(lambda _: action())
    return button


def definition(function: Callable[..., Any]) -> str:
    """A function's source without its decorators; empty where Python has not kept it."""
    try:
        source = textwrap.dedent(inspect.getsource(function))
        first_line = ast.parse(source).body[0].lineno
    except (OSError, TypeError, SyntaxError):
        return ""
    return "\n".join(source.splitlines()[first_line - 1 :])
