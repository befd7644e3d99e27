"""A lab: a question, controls, and a function that is run again whenever they move."""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets

from epikit.charts.drawing import Output
from epikit.errors import DataError, suggestion
from epikit.notebook.controls import as_control, describe, offers, setting
from epikit.notebook.guesses import Guess
from epikit.notebook.outcome import Outcome, View
from epikit.notebook.page import StandIn, prose, show, still_box
from epikit.notebook.panel import Panel
from epikit.notebook.worked_code import definition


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
        simply a list of options, a bool, or a tuple (low, high, step). A further keyword may be
        an `ek.guess`, which is asked above the controls.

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
        self._stand_in: StandIn | None = None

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
            buttons.insert(0, _button(self.button, self._pressed).add_class("epikit-run"))
        heading = ipywidgets.HTML(prose(self.question)).add_class("epikit-question")
        actions = ipywidgets.HBox(buttons).add_class("epikit-actions")
        controls = ipywidgets.HBox([*self.controls.values(), actions]).add_class("epikit-controls")
        self.widget = ipywidgets.VBox([heading, *above, controls, self.panel])
        for name in filter(None, ("epikit-lab", kind, "mathjax_ignore")):
            self.widget.add_class(name)

    def _pressed(self) -> None:
        self.run()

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

    def _still(self) -> str:
        """The words that stand in for this where it cannot run."""
        raise NotImplementedError

    def _still_box(self, kind: str, invitation: str, *about: str, guesses: str = "") -> str:
        settings = escape("; ".join([*about, *map(describe, self.controls.values())]))
        body = f"<p><strong>{escape(self.question)}</strong></p>{guesses}"
        body += f"<p><small>{settings}</small></p>{self.panel.still()}"
        return still_box(kind, body, invitation)

    def _keep(self, picture: Output | None) -> None:
        """Put what the page shows into the notebook, to be saved with it."""
        if self._stand_in is not None:
            self._stand_in.say(self._still())
            self._stand_in.picture(picture)

    def _ipython_display_(self) -> None:
        self._stand_in = show(self.widget, self._still(), self.outcome.drawing, piece=self)
        if self._stand_in is not None:
            self.panel.send_pictures_to(self._keep)


class Lab(Workbench):
    """A running lab. Call it like its function; arguments left out take the current settings."""

    def __init__(
        self, function: Callable[..., Any], controls: dict[str, Any], button: str | None = None
    ) -> None:
        name = function.__name__
        self.guesses = [given for given in controls.values() if isinstance(given, Guess)]
        controls = {key: given for key, given in controls.items() if not isinstance(given, Guess)}
        try:
            inspect.signature(function).bind(**controls)
        except TypeError as error:
            raise DataError(f"The controls do not fit the arguments of {name}: {error}.") from None
        question = " ".join((inspect.getdoc(function) or name).split("\n\n")[0].split())
        super().__init__(question, Panel(name, source=definition(function)), button)
        self.function = function
        self.controls = {name: as_control(name, given) for name, given in controls.items()}
        self.opening = {name: control.value for name, control in self.controls.items()}
        self.mentioned: list[dict[str, Any]] = []
        self._assemble(*self.guesses)
        for guess in self.guesses:
            for unknown in guess.when.keys() - self.controls.keys():
                raise DataError(f"No control is {unknown!r}. {suggestion(unknown, self.controls)}")
            guess.observe(self._guessed, "state")
        # A saved chapter shows every lab's opening state, so even slow ones run once.
        self.run()

    @property
    def settings(self) -> dict[str, Any]:
        return {name: setting(control) for name, control in self.controls.items()}

    @property
    def call(self) -> str:
        """The Python that gives what the lab now shows."""
        return self.call_with(self.settings)

    def call_with(self, settings: Mapping[str, Any]) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in settings.items())
        return f"{self.function.__name__}({arguments})"

    def __call__(self, *arguments: Any, **settings: Any) -> Any:
        given = inspect.signature(self.function).bind_partial(*arguments, **settings).arguments
        returned = self.function(**self.settings | given)
        return View.of(returned) if isinstance(returned, tuple) else returned

    def run(self) -> None:
        analysis = functools.partial(self.function, **self.settings)
        self.panel.run(analysis, self.call, slow=bool(self.button))

    def reset(self) -> None:
        self.set(**self.opening)

    def mention(self, *settings: Mapping[str, Any]) -> None:
        """Note settings that the text quotes, each as its differences from the opening ones.

        A page that cannot offer every setting keeps these, and the book's tests check the text
        against what they show.
        """
        for given in settings:
            for name, value in given.items():
                if name not in self.controls:
                    raise DataError(f"No control is {name!r}. {suggestion(name, self.controls)}")
                if not offers(self.controls[name], value):
                    raise DataError(f"The control {name!r} cannot be set to {value!r}.")
            self.mentioned.append(self.opening | dict(given))

    def _moved(self, change: Any = None) -> None:
        super()._moved()
        if not self.button:
            self._tell()

    def _pressed(self) -> None:
        super()._pressed()
        self._tell()

    def _tell(self) -> None:
        for guess in self.guesses:
            if not self._held and guess.is_answered_by(self.settings):
                guess.tell()

    def _guessed(self, change: Any) -> None:
        if self._stand_in is not None:
            self._stand_in.say(self._still())

    def _still(self) -> str:
        guesses = "".join(guess.still() for guess in self.guesses)
        return self._still_box("lab", "for the controls", guesses=guesses)


def _button(label: str, action: Callable[[], None]) -> ipywidgets.Button:
    button = ipywidgets.Button(description=label)
    button.on_click(lambda _: action())
    return button
