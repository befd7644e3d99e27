"""Who is looking at this kernel's output. It decides how a figure is shown, and what is kept."""

import os
import sys
from typing import Any, Literal

FrontEnd = Literal["jupyterlab", "voila", "other", "nobody"]

_latest: FrontEnd = "other"


def shell() -> Any:
    """The running IPython kernel's shell, or None."""
    found = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return found if hasattr(found, "kernel") else None


def saving_snapshots() -> bool:
    """Whether this kernel runs for `make notebooks` or `epikit export`."""
    return os.environ.get("EPIKIT_SNAPSHOT") == "1"


def front_end() -> FrontEnd:
    """JupyterLab includes Notebook 7. Nobody watches a script, nbconvert or a notebook test."""
    global _latest
    if shell() is None or saving_snapshots():
        return "nobody"
    if "VOILA_KERNEL_ID" in os.environ:
        return "voila"
    request = getattr(shell(), "parent_header", None) or {}
    # A widget's message says nothing of its sender, so the last cell's answer stands.
    if "code" in request.get("content", {}):
        cell = request.get("metadata", {}).get("cellId")
        if request["content"].get("allow_stdin") is False and not cell:
            _latest = "nobody"
        else:
            _latest = "jupyterlab" if cell and not cell.startswith("vscode") else "other"
    return _latest


def recording() -> bool:
    """Whether this kernel runs for `epikit export --live`, or for the web site."""
    return os.environ.get("EPIKIT_RECORDING") == "1"
