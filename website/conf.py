"""Sphinx's settings. The sources are written by ``python -m website``."""

import os
import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "epikit"
language = "en"
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc"]
exclude_patterns = ["_files"]

nb_execution_mode = "off"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
myst_enable_extensions = ["dollarmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 3
# SAS, Stata and shell listings need not be perfect to their lexers.
suppress_warnings = ["misc.highlighting_failure"]

default_role = "literal"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],
}
html_context = {"default_mode": "auto"}
html_copy_source = html_use_index = html_domain_indices = False
html_math_renderer = "mathml"
html_static_path = ["static", os.path.join(os.environ["EPIKIT_SITE_FILES"], "_static")]
html_extra_path = [os.environ["EPIKIT_SITE_FILES"]]
html_css_files = ["epikit.css", "site.css"]
html_js_files = ["site.js"]


def _formula(display: str) -> tuple[Any, None]:
    """Browsers draw MathML themselves, so no page loads MathJax."""

    def visit(writer: Any, node: nodes.Element) -> None:
        formula = convert(node.astext(), display=display)
        block = f'<div class="formula" tabindex="0">{formula}</div>'
        writer.body.append(block if display == "block" else formula)
        raise nodes.SkipNode

    return visit, None


def _replay(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if "epikit-replay" in context.get("body", ""):
        drawing = context["pathto"]("_static/epikit-drawing.js", 1)
        app.add_js_file("epikit-replay.js", **{"data-drawing": drawing})


def _spell_out(app: Any, tree: nodes.document) -> None:
    """Docstrings say ek.rates.rate for epikit.rates.rate."""
    for node in tree.findall(lambda one: one.tagname == "pending_xref"):
        node["reftarget"] = re.sub(r"^ek\.", "epikit.", node["reftarget"])


def setup(app: Any) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", _formula("inline"), _formula("block"))
    app.connect("html-page-context", _replay)
    app.connect("doctree-read", _spell_out)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
