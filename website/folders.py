"""Writing folders so that unchanged files keep their dates, and nobody else's file is touched."""

import re
from collections.abc import Mapping
from pathlib import Path

from epikit.errors import DataError

MANIFEST = ".epikit-site"
Files = dict[str, bytes]


def synchronise(files: Mapping[str, bytes], folder: Path) -> None:
    """Write what has changed, and remove what an earlier call wrote and this one does not."""
    for name in _written_before(folder) - files.keys():
        (folder / name).unlink(missing_ok=True)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MANIFEST).write_text("\n".join(sorted(files)), encoding="utf-8")
    for name, content in files.items():
        path = folder / name
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)


def _written_before(folder: Path) -> set[str]:
    manifest = folder / MANIFEST
    names = manifest.read_text(encoding="utf-8").splitlines() if manifest.exists() else []
    return {name for name in names if (folder / name).resolve().is_relative_to(folder.resolve())}


def check_publishable(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise DataError(f"{folder} is a file. Name a folder with SITE=.")
    if (folder / "index.html").exists() and not (folder / MANIFEST).exists():
        raise DataError(f"{folder} holds another site. Name a new folder with SITE=.")


def publish(files: Files, folder: Path) -> None:
    for name in files.keys() - _written_before(folder):
        if (folder / name).exists() and (folder / name).read_bytes() != files[name]:
            raise DataError(f"{folder / name} is not from an earlier build, and would be replaced.")
    synchronise(files, folder)


def current_pages(html: Path, sources: Files) -> Files:
    """Sphinx's output, less what is left over from sources that have gone."""
    pages = {str(Path(name).with_suffix(".html").as_posix()) for name in sources}
    extras = {name.removeprefix("_files/") for name in sources}
    found = {".nojekyll": b""}  # or GitHub Pages would leave out _static
    for path in filter(Path.is_file, html.rglob("*")):
        name = path.relative_to(html).as_posix()
        own = name.startswith(("tutorials/", "docs/", "labs/", "notebooks/"))
        unwanted = name.startswith(".buildinfo") or name.endswith(".map")
        if not unwanted and (not own or name in pages or name in extras):
            found[name] = path.read_bytes()
            if name.endswith(".html"):
                found[name] = _lightened(found[name], searches=name == "search.html")
    return found


def _lightened(page: bytes, *, searches: bool) -> bytes:
    """Without 2 MB of the theme's scripts: its icons are in a font too, and one page searches."""
    unused = b"fontawesome" if searches else b"fontawesome|searchtools|language_data|searchindex"
    return re.sub(
        rb"<script [^>]*\b(?:%b)\.js[^>]*></script>|<link [^>]*fontawesome\.js[^>]*>" % unused,
        b"",
        page,
    )
