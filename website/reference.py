"""The generated pages: the API reference, and the ledger as a table."""

import inspect
import re
from html import escape
from pathlib import Path
from typing import Any

import epikit as ek
from epikit.core.display import format_number
from website import ROOT
from website.chapters import library_fingerprint
from website.folders import Files

LEDGER = "docs/ledger-table.md"
_FILTERS = ["chapter", "status", "basis"]
_COLUMNS = [*_FILTERS, "quantity", "printed", "computed", "where", "note"]


def sources(cache: Path) -> Files:
    cached = cache / f"ledger.{library_fingerprint()}.html"
    if not cached.exists():
        for stale in cache.glob("ledger.*"):
            stale.unlink()
        cached.write_text(_ledger_table(ek.ledger.verify().rows), encoding="utf-8")
    errata = re.sub(r"(?m)^#", "##", (ROOT / "docs" / "errata.md").read_text(encoding="utf-8"))
    ledger = (
        "# The ledger and the errata\n\nEach published number, beside the one that the library "
        "computes. [The ledger](ledger.md) explains each status and basis.\n\n"
        f"```{{raw}} html\n{cached.read_text(encoding='utf-8')}\n```\n\n{errata}"
    )
    return {name: text.encode() for name, text in {LEDGER: ledger, **_api()}.items()}


def _ledger_table(rows: Any) -> str:
    rows = rows.assign(basis=rows["basis"].replace("", "none"))
    menus = "".join(
        f'<label>{name.capitalize()} <select aria-label="{name.capitalize()}">'
        f'<option value="">all</option>{_each("option", sorted(set(rows[name])))}</select></label>'
        for name in _FILTERS
    )
    rows = rows.assign(computed=rows["computed"].map(lambda value: format_number(value, 5)))
    body = "".join(f"<tr>{_each('td', row)}</tr>" for row in rows[_COLUMNS].to_numpy())
    return (
        f'<div class="epikit-ledger"><p>{menus}</p><p role="status"></p>'
        '<div tabindex="0" role="region" aria-label="Published numbers"><table>'
        f"<thead><tr>{_each('th', _COLUMNS)}</tr></thead><tbody>{body}</tbody></table></div></div>"
    )


def _each(tag: str, texts: Any) -> str:
    return "".join(f"<{tag}>{escape(' '.join(str(text).split()))}</{tag}>" for text in texts)


def _api() -> dict[str, str]:
    members = {name: getattr(ek, name) for name in ek.__all__}
    packages = {name: one for name, one in sorted(members.items()) if inspect.ismodule(one)}
    pages = {
        f"api/{name}.rst": _page(f"ek.{name}", f"epikit.{name}", one)
        for name, one in packages.items()
    }
    pages["api/top-level.rst"] = _page("Files, labs and exercises", "epikit", ek)
    entries = "\n".join(["top-level", *packages])
    pages["api/index.md"] = (
        "# API reference\n\nAfter `import epikit as ek`. The [manual](../docs/api.md) has the "
        f"conventions that all of it shares.\n\n```{{toctree}}\n:maxdepth: 1\n\n{entries}\n```\n"
    )
    return pages


def _page(title: str, path: str, module: Any) -> str:
    members = {name: getattr(module, name) for name in module.__all__}
    lines = [title, "=" * len(title), "", f".. currentmodule:: {path}", ""]
    lines += [(inspect.getdoc(module) or "").split("\n\n")[0], ""]
    lines += [f".. autofunction:: {n}\n" for n, one in members.items() if inspect.isfunction(one)]
    inherited = "object, BaseException, Result"
    lines += [
        f".. autoclass:: {name}()\n   :members:\n   :inherited-members: {inherited}\n"
        for name, one in members.items()
        if inspect.isclass(one)
    ]
    return "\n".join(lines)
