"""The errors that epikit raises, and how a warning reaches both the user and the result."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class DataError(ValueError):
    """The data or an option cannot be analysed; the message names the cause and the mend."""


class ConvergenceError(RuntimeError):
    """A fit found no maximum, so there is no estimate to report."""


class EpikitWarning(UserWarning):
    """The result stands, with a reservation that its summary repeats."""


_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str, *, stacklevel: int = 3) -> None:
    """Give a warning, which the enclosing estimator also stores on its result."""
    messages = _collector.get()
    if messages is None:
        warnings.warn(message, EpikitWarning, stacklevel=stacklevel)
    elif message not in messages:
        messages.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather epikit's warnings in a list instead of giving them."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


def suggestion(name: object, known: Iterable[object]) -> str:
    """Say which known name was probably meant, or list them."""
    known = list(known)
    folded = {str(item).casefold(): item for item in known}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=1)
    # "negative-binomial" is no slip of the fingers for "binomial".
    # Nor is "normal", which shares only its last letters.
    typed = str(name).casefold()
    if close and len(typed) <= len(close[0]) + 4 and _may_be_a_slip(typed, close[0]):
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Choose from {listing(known, most=12)}."


def _may_be_a_slip(typed: str, meant: str) -> bool:
    alike = difflib.SequenceMatcher(None, typed, meant).ratio() >= 0.75
    return alike or typed[:1] == meant[:1] or typed in meant or meant in typed


def listing(items: Iterable[object], *, most: int = 5) -> str:
    """Write the first few items as a user would type them."""
    items = [item.item() if hasattr(item, "item") else item for item in items]
    shown = ", ".join(repr(item)[:80] for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")
