"""The manual's pages, the table of contents, and links that lead only to what the site holds."""

import json
import posixpath
import re

from website import ROOT
from website.folders import Files
from website.reference import LEDGER

_LINK = re.compile(r"(!?)\[((?:[^\[\]]|\[[^\]]*\])*)\]\((?!\w+:|#)([^)\s#]+)(#[^)\s]*)?\)")
_FIRST = ["README.md", "docs/api.md", "docs/teaching.md"]
_LAST = ["CHANGELOG.md", "CONTRIBUTING.md", "docs/adding-a-chapter.md"]


def with_manual(sources: Files, chapters: list[str]) -> Files:
    docs = {path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.md")}
    methods = sorted(name for name in docs if name.startswith("docs/methods/"))
    others = sorted(docs - {*_FIRST, *_LAST, *methods, "docs/errata.md"})
    pages = [name for name in [*_FIRST, *others, *_LAST] if (ROOT / name).exists()]
    pictures = [path.relative_to(ROOT).as_posix() for path in (ROOT / "docs").rglob("*.png")]
    files = sources | {name: (ROOT / name).read_bytes() for name in [*pages, *methods, *pictures]}
    parts = {
        "Chapters": [f"tutorials/{name}" for name in chapters],
        "Reference": [LEDGER, "api/index.md"],
        "Manual": pages,
        "Methods": methods,
    }
    for caption, names in parts.items():
        entries = "\n".join(name.removesuffix(".md") for name in names)
        entries = entries.replace("README", "Install and begin <README>")
        tree = f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"
        files["index.md"] += tree.encode()
    return {name: _relinked(name, content, files) for name, content in files.items()}


def _relinked(name: str, content: bytes, files: Files) -> bytes:
    def link(found: re.Match[str]) -> str:
        _, words, target, _ = found.groups()
        path = posixpath.normpath(posixpath.join(posixpath.dirname(name), target))
        if path == "docs/errata.md":
            return found[0].replace("errata.md", posixpath.basename(LEDGER))
        if name == "docs/functions.md" and path.startswith("epikit/"):
            return f"{{py:func}}`~epikit.{path.split('/')[1]}.{words.strip('`')}`"
        return found[0] if path in files else words

    if name.endswith(".md"):
        return _LINK.sub(link, content.decode()).encode()
    if not name.startswith("tutorials/"):
        return content
    notebook = json.loads(content)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = _LINK.sub(link, "".join(cell["source"]))
    return json.dumps(notebook).encode()
