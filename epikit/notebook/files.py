"""Writing a learner's files so that an interruption, or a second writer, loses nothing."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

_STALE_SECONDS = 5


def write_atomically(target: Path, content: bytes) -> None:
    """Readers find the old file or the new one, and never half of either."""
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextlib.contextmanager
def locked(target: Path) -> Iterator[None]:
    """Be the only writer of `target`. A lock that a killed process left is taken over."""
    lock = target.with_name(f".{target.name}.lock")
    holder, since = None, time.monotonic()
    while True:
        try:
            lock.touch(exist_ok=False)
            break
        except FileExistsError:
            # Timed by our own clock, as a network drive's may differ from it.
            with contextlib.suppress(FileNotFoundError):
                taken_at = lock.stat().st_mtime_ns
                if taken_at != holder:
                    holder, since = taken_at, time.monotonic()
                elif time.monotonic() - since > _STALE_SECONDS:
                    lock.unlink()
            time.sleep(0.005)
    try:
        yield
    finally:
        lock.unlink(missing_ok=True)
