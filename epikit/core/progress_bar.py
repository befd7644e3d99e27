"""A bar for work that has taken a few seconds. It leaves nothing behind when the work ends."""

import os
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import Any

from epikit._front_end import front_end, shell

DELAY_SECONDS = 3.0


def with_bar(items: Iterable[Any], total: int) -> Iterator[Any]:
    if shell() is None:
        from tqdm import tqdm

        yield from tqdm(items, total=total, delay=DELAY_SECONDS, leave=False, unit="replicate")
    elif front_end() == "nobody" or os.environ.get("TQDM_DISABLE"):
        yield from items
    else:
        yield from _in_notebook(items, total)


def _in_notebook(items: Iterable[Any], total: int) -> Iterator[Any]:
    """tqdm writes to stderr, which a notebook shows as a pink box that cannot be taken back."""
    from IPython.display import DisplayHandle

    bar, due = None, monotonic() + DELAY_SECONDS
    try:
        for done, item in enumerate(items, start=1):
            if monotonic() >= due:
                html = f'<progress value="{done}" max="{total}"></progress> {done:,} of {total:,}'
                if bar is None:
                    bar = DisplayHandle()
                    bar.display({"text/html": html}, raw=True)
                else:
                    bar.update({"text/html": html}, raw=True)
                due = monotonic() + 0.25
            yield item
    finally:
        if bar is not None:
            bar.update({"text/html": "<span></span>"}, raw=True)
