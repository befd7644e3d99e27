"""A chapter as one HTML file, which needs no kernel and no network. Only a live one has scripts."""

import re
from base64 import b64encode
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

import mistune
from latex2mathml.converter import convert
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from epikit.errors import DataError
from epikit.notebook.page import STATIC
from epikit.notebook.replay import live_page
from epikit.notebook.replay.markdown_cells import self_contained
from epikit.notebook.snapshots import executed

_START = '<!doctype html>\n<html lang="en"><head><meta name="generator" content="epikit export">'
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_LIVE_POLICY = f"{_POLICY}; script-src 'unsafe-inline' 'unsafe-eval' blob:"
# Code is matched too, so that a $ inside it starts no formula.
_CODE_OR_FORMULA = re.compile(
    r"```.*?```|`[^`\n]*`|\\\$|\$\$(?P<block>.+?)\$\$|\$(?P<inline>[^$\n]+)\$", re.DOTALL
)


def export(
    notebook: Path,
    target: Path,
    *,
    solutions: bool = False,
    live: bool = False,
    progress: Callable[[str], None] = lambda words: None,
) -> None:
    """Run `notebook` and write it to `target`, replacing nothing but an earlier export.

    With `live`, labs and typed exercises work in the page; `progress` hears of each lab.
    """
    if not target.parent.is_dir():
        raise DataError(f"There is no folder {target.parent}.")
    if target.exists() and target.stat().st_size and not _is_export(target):
        raise DataError(f"{target} exists and is not an earlier export. Name another with -o.")
    if live:
        ran = live_page.recorded(notebook, solutions=solutions, progress=progress)
        html = page_with_labs(ran, notebook, progress)
    else:
        html = page(executed(notebook, solutions=solutions))
    target.write_text(html, encoding="utf-8", newline="")


def _is_export(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_START)) == _START.encode()


def page(notebook: Any) -> str:
    """The HTML of a notebook whose outputs are stills and PNGs."""
    return _framed(notebook, "".join(map(_cell, notebook.cells)), _POLICY)


def page_with_labs(notebook: Any, source: Path, tell: Callable[[str], None]) -> str:
    """The HTML of a recorded notebook, which carries `source` for the reader to download."""
    outputs = live_page.LiveOutputs(output_html, "#epikit-notebook")
    body = ""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            body += _live_cell(cell, outputs)
        elif cell.cell_type == "markdown":
            cell.source = live_page.for_the_web(cell.source)
            body += self_contained(cell, source.parent, _markdown, tell)
    address = f"data:application/x-ipynb+json;base64,{b64encode(source.read_bytes()).decode()}"
    link = f'<a id="epikit-notebook" download="{escape(source.name)}" href="{address}">'
    body += f"<hr><p>{link}Download this notebook</a>, to run and change its code.</p>"
    for script in (live_page.replay_script(), live_page.drawing_script()):
        body += f"<script>{script}</script>"
    return _framed(notebook, body, _LIVE_POLICY, live_page.replay_styles())


def _framed(notebook: Any, body: str, policy: str, more_styles: str = "") -> str:
    heading = re.search(r"^# (.+)", "\n".join(c.source for c in notebook.cells[:1]), re.MULTILINE)
    styles = (STATIC / "export.css").read_text(encoding="utf-8") + more_styles
    return (
        f'{_START}<meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(heading[1] if heading else 'epikit')}</title>"
        f"<style>{HtmlFormatter().get_style_defs('.highlight')}\n{styles}</style></head>"
        f"<body><main>{body}</main></body></html>\n"
    )


def _live_cell(cell: Any, outputs: live_page.LiveOutputs) -> str:
    code, shown = highlight(cell.source, PythonLexer(), HtmlFormatter()), outputs(cell.outputs)
    match live_page.code_display(cell):
        case "hidden":
            code = ""
        case "folded":
            code = f'<details class="code"><summary>The code</summary>{code}</details>'
    return f'{code}<div class="live output">{shown}</div>'


def _cell(cell: Any) -> str:
    if cell.cell_type == "markdown":
        return _markdown(cell.source)
    if cell.cell_type != "code":
        return ""
    outputs = "".join(map(output_html, cell.outputs))
    code = highlight(cell.source, PythonLexer(), HtmlFormatter())
    folded = f'<details class="code"><summary>The code</summary>{code}</details>'
    if "epikit-still-tally" in outputs or "epikit-progress" in outputs:
        return ""
    if "epikit-still-exercise" in outputs:
        stub = code if "ek.check(" in cell.source and "define_check" not in cell.source else ""
        return f'<section class="box">{outputs}{stub}</section>'
    if "epikit-still" in outputs:
        # A guess's code holds its answer.
        return (
            f'<section class="box">{outputs}{"" if ".guess(" in cell.source else folded}</section>'
        )
    if cell.metadata.get("jupyter", {}).get("source_hidden"):
        code = folded
    return f'{code}<div class="output">{outputs}</div>'


def output_html(output: Any) -> str:
    """One output, without the invitation to run the notebook."""
    data = output.get("data", {})
    if "image/png" in data:
        about = output.metadata.get("image/png", {})
        size = f' width="{int(about["width"])}"' if "width" in about else ""
        alt = escape(about.get("alt", "A figure"))
        return f'<img alt="{alt}"{size} src="data:image/png;base64,{data["image/png"].strip()}">'
    text = output.get("text") or data.get("text/plain", "")
    html = data.get("text/html") or f"<pre>{escape(text)}</pre>"
    return re.sub(r'<p class="epikit-invitation">.*?</p>', "", html)


def _markdown(source: str) -> str:
    formulas: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        if found.lastgroup is None:
            return found[0]
        formulas.append(convert(found[found.lastgroup], display=found.lastgroup))
        return f"\ue000{len(formulas) - 1}\ue000"

    html = str(mistune.html(_CODE_OR_FORMULA.sub(set_aside, source)))
    html = re.sub(r'(href="[\w-]+)\.ipynb', r"\1.html", html)
    return re.sub("\ue000(\\d+)\ue000", lambda place: formulas[int(place[1])], html)
