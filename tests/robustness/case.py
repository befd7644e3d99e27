import inspect
from functools import cached_property

import pandas as pd

from epikit.errors import collect_warnings


class Case:
    """A call that works, written as it would be made. The tests here vary its inputs.

    Each module in cases/ lists CASES, and NOT_ESTIMATORS for public functions that take no data.
    Keep the data small and the replicates few: each case is run some hundred times.
    Give a fit that the call needs as a Case too, so that its data can be varied with the rest.
    """

    def __init__(self, function, /, *arguments, **options):
        self.function, self.arguments, self.options = function, arguments, options

    def __repr__(self):
        return f"{self.function.__module__.split('.')[1]}.{self.function.__name__}"

    @cached_property
    def parameters(self):
        return inspect.signature(self.function).parameters

    @cached_property
    def given(self):
        """The arguments by name, however they were passed."""
        return dict(zip(self.parameters, self.arguments, strict=False)) | self.options

    @cached_property
    def outcome(self):
        """The result and its warnings."""
        arguments = [resolved(value) for value in self.arguments]
        options = {name: resolved(value) for name, value in self.options.items()}
        with collect_warnings() as cautions:
            return self.function(*arguments, **options), cautions

    @property
    def result(self):
        return self.outcome[0]

    @property
    def calls(self):
        """This call, and then those that it rests on."""
        inner = [value for value in self.given.values() if isinstance(value, Case)]
        return [self, *(call for case in inner for call in case.calls)]

    @property
    def frames(self):
        values = [value for call in self.calls for value in call.given.values()]
        return [value for value in values if isinstance(value, pd.DataFrame)]

    def replace(self, /, **changes):
        """The same call with other arguments; itself, with its result, if none is new."""
        if all(name in self.given and self.given[name] is new for name, new in changes.items()):
            return self
        places = zip(self.parameters, self.arguments, strict=False)
        arguments = [changes.pop(name, value) for name, value in places]
        return Case(self.function, *arguments, **self.options | changes)

    def rewritten(self, changes_for):
        """With the arguments that `changes_for(call)` returns, here and in each inner call."""
        inner = {
            name: value.rewritten(changes_for)
            for name, value in self.given.items()
            if isinstance(value, Case)
        }
        return self.replace(**inner | changes_for(self))


def resolved(value):
    return value.result if isinstance(value, Case) else value
