"""Starting JupyterLab and Voilà from this environment, whether or not it is activated."""

import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

# Holds the template for Voilà, the extension for JupyterLab, and the setting that hides its news.
_STATIC = Path(__file__).with_name("static")
_JUPYTERLAB = {
    "ServerApp.ip": "127.0.0.1",
    "ServerApp.allow_root": "True",
    # Nothing here needs the network, so nothing should ask it for news or updates.
    "LabApp.news_url": "None",
    "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    "LabApp.extension_manager": "readonly",
}


def run_jupyterlab(folder: Path, chapter: str, passed_on: list[str]) -> int:
    """Serve `folder` on loopback, with a token, and open `chapter`."""
    _look_first_in("JUPYTER_PATH", _STATIC)
    _look_first_in("JUPYTER_CONFIG_PATH", _STATIC)
    settings = {**_JUPYTERLAB, "LabApp.default_url": f"/lab/tree/{chapter}.ipynb"}
    return _run("jupyterlab", [f"--ServerApp.root_dir={folder}"], settings, passed_on, folder)


def run_voila(notebook: Path, passed_on: list[str]) -> int:
    """Serve one notebook on loopback, with its code hidden."""
    _look_first_in("JUPYTER_PATH", _STATIC)
    settings = {"Voila.ip": "127.0.0.1", "VoilaConfiguration.template": "epikit"}
    return _run("voila", [str(notebook)], settings, passed_on, notebook.parent)


def _look_first_in(variable: str, folder: Path) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))


def _run(
    module: str, arguments: list[str], settings: dict[str, str], passed_on: list[str], folder: Path
) -> int:
    # Jupyter refuses an option that is given twice, so ours give way to the user's.
    given = {word.lstrip("-").split("=")[0].split(".")[-1].replace("-", "_") for word in passed_on}
    ours = [f"--{key}={value}" for key, value in settings.items() if key.split(".")[1] not in given]
    # Voilà, unlike JupyterLab, has no short --ip.
    passed_on = [re.sub(r"^--ip\b", "--Voila.ip", w) if module == "voila" else w for w in passed_on]
    command = [sys.executable, "-m", module, *arguments, *ours, *passed_on]
    if os.name == "posix":  # become the server, so that Ctrl-C and other signals reach it
        os.chdir(folder)
        os.execve(sys.executable, command, kernel_environment())
    return _wait_for(subprocess.Popen(command, cwd=folder, env=kernel_environment()))


def _wait_for(server: subprocess.Popen[bytes]) -> int:
    """Windows gives Ctrl-C to the server too, which needs time to stop its kernels."""
    while True:
        with contextlib.suppress(KeyboardInterrupt):
            return server.wait()


def kernel_environment() -> dict[str, str]:
    """The variables with which Jupyter's "python3" kernel is this very interpreter."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return {**os.environ, "PATH": path, "JUPYTER_PREFER_ENV_PATH": "1"}
