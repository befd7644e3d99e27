"""Working the labs of a page that has no kernel, and serving a site."""

import contextlib
import functools
import http.server
import io
import threading

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from epikit.data.writer import csv_text
from epikit.notebook.outcome import attempt

CONTROLS = ".epikit-controls :is(input, select)"
MOVE = """(input, share) => {
  if (input.type === "checkbox") input.checked = share > 0.5;
  else if (input.type === "range") input.value = +input.min + share * (input.max - input.min);
  else input.selectedIndex = Math.floor(share * input.length);
  input.dispatchEvent(new Event("change"));
}"""


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@contextlib.contextmanager
def serving(site):
    """Yields the site's address, which is under a sub-path."""
    handler = functools.partial(Quiet, directory=str(site.parent))
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{site.name}/"
        finally:
            server.shutdown()


def loaded(lab):
    lab.scroll_into_view_if_needed()
    expect(lab.locator(".epikit-figure[data-drawn] svg")).to_be_visible()
    return lab


def saved_table(lab):
    with lab.page.expect_download() as started:
        lab.get_by_role("button", name="Save table").click()
    return pd.read_csv(started.value.path(), encoding="utf-8-sig")


def agrees_with_the_engine(shown, lab, moves=4):
    """Move the page's controls at random, and run the real `lab` at the settings displayed."""
    rng = np.random.default_rng(20)
    for _ in range(moves):
        for control in loaded(shown).locator(CONTROLS).all():
            if control.is_enabled():
                control.evaluate(MOVE, rng.random())
        call = shown.locator(".epikit-call").text_content()
        settings = eval(call, {lab.function.__name__: dict})
        lab.set(**settings)
        displayed = shown.locator(CONTROLS).evaluate_all(
            "all => all.map((c) => c.ariaValueText ?? c.selectedOptions?.[0].text ?? c.checked)"
        )
        for control, words in zip(lab.controls.values(), displayed, strict=True):
            if hasattr(control, "readout_format"):
                assert words == format(control.value, control.readout_format)
            else:
                assert words == getattr(control, "label", control.value)
        outcome = attempt(functools.partial(lab.function, **settings))
        said = shown.locator(".epikit-reading, .epikit-notice").all_text_contents()
        assert said == [outcome.view.reading or outcome.notice]
        if outcome.view.table is not None:
            expected = pd.read_csv(io.StringIO(csv_text(outcome.view.table)))
            pd.testing.assert_frame_equal(
                saved_table(shown), expected, check_dtype=False, rtol=1e-5
            )
        shown.get_by_role("button", name="Reset").click()
