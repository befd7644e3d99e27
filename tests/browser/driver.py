"""Real JupyterLab and Voilà in Chromium, with every request beyond loopback blocked."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
PATIENCE = 180_000
FIGURES = ".epikit-figure[data-drawn] svg, .jp-RenderedVegaLite svg.marks"
_QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"]
expect.set_options(timeout=60_000)


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in _QUIET)]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        yield browser
        browser.close()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def running(command, folder, port, **environment):
    """Start a server whose settings and log stay in `folder`; stop it and its kernels after."""
    private = {f"JUPYTER{k}_DIR": str(folder / k) for k in ("_CONFIG", "_DATA", "_RUNTIME")}
    log = folder / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | private | environment,
            stdout=output,
            stderr=output,
        )
    try:
        _wait_for(f"http://127.0.0.1:{port}/no-such-page", process, log)
        yield process
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            for started in [*psutil.Process(process.pid).children(recursive=True), process]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    started.kill()
        process.wait()


def _wait_for(url, process, log):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(900):
        assert process.poll() is None, log.read_text()
        try:
            return direct.open(url, timeout=60).close()
        except urllib.error.HTTPError as answered:
            return answered.close()
        except OSError:
            time.sleep(0.2)
    raise TimeoutError(log.read_text())


@contextlib.contextmanager
def epikit_server(folder, *arguments, options=()):
    """Run an epikit command that serves. Yields its address, token (if any) and process."""
    port = free_port()
    command = [sys.executable, "-m", "epikit", *arguments, "--", f"--port={port}", "--no-browser"]
    with running([*command, *options], folder, port) as process:
        # The address is logged before the server answers.
        token = re.search(r"token=([\w-]{20,})", (folder / "server.log").read_text())
        yield f"http://127.0.0.1:{port}", token and token[1], process


def jupyterlab(folder):
    return epikit_server(folder, "lab", options=["--LabApp.expose_app_in_browser=True"])


@contextlib.contextmanager
def offline_page(browser, width=1280, height=1000):
    """A page that may reach only loopback. `page.blocked` lists what else it asked for."""
    context = browser.new_context(viewport={"width": width, "height": height})
    context.set_default_timeout(PATIENCE)
    page = context.new_page()
    page.blocked = []

    def outside(url):
        return url.startswith("http") and urlsplit(url).hostname != "127.0.0.1"

    context.route(outside, lambda route: (page.blocked.append(route.request.url), route.abort()))
    try:
        yield page
    finally:
        context.close()


def command(page, name, arguments=None):
    script = "async ([name, given]) => { await window.jupyterapp.commands.execute(name, given) }"
    page.evaluate(script, [name, arguments or {}])


@contextlib.contextmanager
def open_chapter(page, address, token, name):
    """Open a notebook alone in a workspace of its own, and stop its kernel afterwards."""
    page.goto(f"{address}/lab/workspaces/w{time.time_ns()}/tree/{name}.ipynb?token={token}")
    session = "window.jupyterapp?.shell.currentWidget?.sessionContext"
    page.wait_for_function(f"{session}?.session?.kernel?.connectionStatus === 'connected'")
    page.evaluate(f"{session}.session.kernel.requestKernelInfo().then(() => null)")
    page.evaluate(
        "window.notebook = jupyterapp.shell.currentWidget, jupyterapp.shell.collapseLeft()"
    )
    try:
        yield page
    finally:
        page.evaluate("notebook.sessionContext.shutdown()")


def run_all(page):
    command(page, "notebook:run-all-cells")


def drawn_labs(page):
    """Each lab, scrolled to and drawn."""
    for lab in page.locator(".epikit-lab:not(.epikit-your-data)").all():
        lab.scroll_into_view_if_needed()
        expect(lab.locator(".epikit-figure svg, .epikit-error").first).to_be_visible()
        yield lab


# Times a key press to the new figure inside the page, so that the driver's own delay is left out.
_STOPWATCH = """lab => {
  window.stopwatch = new Promise((resolve) => {
    let start;
    const note = (event) => (start ??= event.timeStamp);
    lab.addEventListener("keydown", note, {capture: true, once: true});
    const watcher = new MutationObserver((changes) => {
      const drawn = changes.some((change) => change.attributeName === "data-drawn");
      if (!drawn && !lab.querySelector(".epikit-notice, .epikit-error")) return;
      watcher.disconnect();
      resolve(performance.now() - start);
    });
    watcher.observe(lab, {subtree: true, childList: true, attributeFilter: ["data-drawn"]});
    setTimeout(() => resolve(null), 120000);
  });
}"""


def nudge(lab, back=False):
    """Move a lab's first slider, or else its first control, by one key press. Gives the ms."""
    sliders = lab.locator(".noUi-handle")
    control = (
        sliders if sliders.count() else lab.locator(".epikit-controls :is(select, input)")
    ).first
    key = control.evaluate(
        """(el, back) => {
          if (el.type === "checkbox") return "Space";
          const [at, last] = el.options ? [el.selectedIndex, el.options.length - 1] : [
            el.ariaValueNow - el.ariaValueMin, el.ariaValueMax - el.ariaValueMin];
          const keys = el.options ? ["ArrowUp", "ArrowDown"] : ["ArrowLeft", "ArrowRight"];
          return keys[at >= last || (back && at > 0) ? 0 : 1];
        }""",
        back,
    )
    control.focus()
    lab.evaluate(_STOPWATCH)
    control.press(key)
    elapsed = lab.page.evaluate("window.stopwatch")
    assert elapsed is not None, "the lab did not answer"
    return elapsed


def press_run(lab):
    """If the lab works behind a button, press it and wait for the outcome."""
    if lab.locator(".epikit-run").count():
        expect(lab.locator(".epikit-notice")).to_contain_text("Press")
        before = lab.locator(".epikit-figure").get_attribute("data-drawn")
        lab.locator(".epikit-run").click()
        lab.page.wait_for_function(
            """([lab, before]) => lab.querySelector(".epikit-figure").dataset.drawn !== before
              || [...lab.querySelectorAll(".epikit-notice, .epikit-error")]
                .some((message) => !message.textContent.startsWith("Press"))""",
            arg=[lab.element_handle(), before],
        )
