"""The panel in which a learner runs a chapter's method on a file of their own."""

import inspect
from collections.abc import Callable
from typing import Any

import ipywidgets
import pandas as pd

from epikit._tables import as_pandas
from epikit.charts.drawing import Output
from epikit.errors import DataError
from epikit.notebook.controls import as_control, setting
from epikit.notebook.labs import Workbench
from epikit.notebook.outcome import Outcome
from epikit.notebook.panel import Panel
from epikit.notebook.pick import Pick
from epikit.notebook.upload import Upload


def your_data(
    function: Callable[..., Any],
    example: str | pd.DataFrame,
    /,
    *,
    button: str | None = None,
    **arguments: Any,
) -> "YourData":
    """Show a panel that uploads a file, asks for its columns and calls `function` on it.

    Parameters
    ----------
    function : callable
        Takes a DataFrame first, and returns what a lab's function may.
    example : str or DataFrame
        What the panel opens on: the name of a bundled dataset, or a table.
    button : str, optional
        For slow work, as in `ek.lab`.
    **arguments
        The function's other arguments: questions from `ek.pick`, controls, or fixed values.

    Examples
    --------
    >>> import epikit as ek
    >>> panel = ek.your_data(
    ...     ek.rates.rate_table,
    ...     "nurses_oc_breast_cancer",
    ...     events=ek.pick.column("Events", "cases"),
    ...     person_time=ek.pick.column("Person-time", "person_years"),
    ... )
    >>> print(panel.call)
    data = ek.datasets.load("nurses_oc_breast_cancer")
    ek.rates.rate_table(data, events='cases', person_time='person_years')
    """
    return YourData(function, as_pandas(example), arguments, button)


class YourData(Workbench):
    """A running panel. `upload.receive(name, content)` gives it a file from Python."""

    def __init__(
        self,
        function: Callable[..., Any],
        example: str | pd.DataFrame,
        arguments: dict[str, Any],
        button: str | None = None,
    ) -> None:
        panel = Panel(function.__name__, whole_result=True)
        super().__init__("What do your own data say?", panel, button)
        self.function, self._arguments = function, arguments
        self.upload = Upload(example, self._moved)
        self._opening = {}
        for name, given in arguments.items():
            if isinstance(given, Pick):
                self.controls |= {name + part: one for part, one in given.controls.items()}
            elif isinstance(given, ipywidgets.ValueWidget):
                self.controls[name], self._opening[name] = as_control(name, given), given.value
        self._offer(opening=True)
        self._assemble(self.upload, kind="epikit-your-data")
        self.run()

    @property
    def settings(self) -> dict[str, Any]:
        """The function's arguments. A question that is still open raises a DataError."""
        chosen = {}
        for name, given in self._arguments.items():
            if not isinstance(given, Pick):
                chosen[name] = setting(given) if name in self._opening else given
            elif (answer := given.argument()) is not None:
                chosen[name] = answer
        return chosen

    @property
    def call(self) -> str:
        """The two lines of Python that do what the panel does."""
        package = self.function.__module__.split(".")
        prefix = f"ek.{package[1]}." if package[0] == "epikit" else ""
        arguments = "".join(f", {name}={value!r}" for name, value in self.settings.items())
        return f"data = {self.upload.code}\n{prefix}{self.function.__name__}(data{arguments})"

    def run(self) -> None:
        try:
            if self.upload.problem:
                raise DataError(self.upload.problem)
            settings = self.settings
            inspect.signature(self.function).bind(self.upload.data, **settings)
        except (DataError, TypeError) as unanswered:
            self.panel.present(Outcome(notice=str(unanswered).removeprefix("missing a ")))
            return
        data = self.upload.data
        self.panel.run(lambda: self.function(data, **settings), self.call, slow=bool(self.button))

    def reset(self) -> None:
        self.upload.show_example()
        self._offer(opening=True)
        self.set(**self._opening)

    def _offer(self, *, opening: bool = False) -> None:
        held, self._held = self._held, True
        for given in self._arguments.values():
            if isinstance(given, Pick):
                given.offer(self.upload.data, self.controls, opening=opening)
        self._held = held

    def _moved(self, change: Any = None) -> None:
        if not self._held and not self.upload.problem:
            self._offer()
        super()._moved()

    def _keep(self, picture: Output | None) -> None:
        if self.upload.is_example:  # nothing of an uploaded file goes into the notebook
            super()._keep(picture)

    def _still(self) -> str:
        return self._still_box("your-data", "to upload a file of your own", self.upload.title)
