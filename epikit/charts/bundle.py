"""Vega and draw.js as one JavaScript module that needs no network."""

import contextlib
import hashlib
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

_SOURCE = Path(__file__).with_name("draw.js")
_BUILD = (
    "import sys, vl_convert; "
    "sys.stdout.buffer.write(vl_convert.javascript_bundle(sys.stdin.read()).encode())"
)


def javascript_bundle() -> str:
    """Built in a child process, as the bundler never gives its memory back, and then cached."""
    source = _SOURCE.read_bytes()
    key = hashlib.sha256(source + version("vl-convert-python").encode()).hexdigest()[:16]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "epikit")
    cached = folder / f"vega-{key}.js"
    with contextlib.suppress(OSError):
        return cached.read_text(encoding="utf-8")
    built = subprocess.check_output([sys.executable, "-P", "-c", _BUILD], input=source)
    with contextlib.suppress(OSError):  # a read-only home only costs time
        folder.mkdir(parents=True, exist_ok=True)
        partial = cached.with_suffix(f".{os.getpid()}")
        partial.write_bytes(built)
        partial.replace(cached)
    return built.decode()
