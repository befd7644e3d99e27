"""What JupyterLab does for a Markdown cell, and a page in one file must do for itself."""

import mimetypes
import re
from base64 import b64encode
from collections.abc import Callable
from html import escape, unescape
from pathlib import Path
from typing import Any
from urllib.parse import unquote

_CODE = r"```.*?```|`[^`\n]*`"
_ENVIRONMENT = (
    r"\$\$.+?\$\$|\$[^$\n]+\$|(?P<bare>\\begin\{(?P<name>[a-z]+\*?)\}.*?\\end\{(?P=name)\})"
)


def self_contained(
    cell: Any, folder: Path, to_html: Callable[[str], str], tell: Callable[[str], None]
) -> str:
    """The cell's HTML, with its pictures inside it and an id on each heading."""

    def picture(found: re.Match[str]) -> str:
        name = unquote(unescape(found[2]))
        attached = cell.get("attachments", {}).get(name.removeprefix("attachment/"))
        kind = mimetypes.guess_type(name)[0] or ""
        if attached:
            kind, content = next(iter(attached.items()))
        elif kind.startswith("image/") and (folder / name).is_file():
            content = b64encode((folder / name).read_bytes()).decode()
        else:
            tell(f"The picture {name} is not a file beside the notebook, and will not show.")
            return found[0]
        return f'{found[1]}"data:{kind};base64,{content}"'

    def heading(found: re.Match[str]) -> str:
        words = unescape(re.sub(r"<[^>]+>", "", found[2]))
        return f'<{found[1]} id="{escape(words.replace(" ", "-"))}">{found[2]}</{found[1]}>'

    source = re.sub(
        f"{_CODE}|{_ENVIRONMENT}",
        lambda found: f"$${found[0]}$$" if found["bare"] else found[0],
        cell.source.replace("](attachment:", "](attachment/"),
        flags=re.DOTALL,
    )
    html = re.sub(r"(<img [^>]*?src=)[\"'](?!data:)([^\"']+)[\"']", picture, to_html(source))
    return re.sub(r"<(h[1-6])>(.*?)</\1>", heading, html)
