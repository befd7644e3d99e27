"""One table inside a compressed file, unpacked no further than the size limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from epikit.data import limits
from epikit.data.report import Reading
from epikit.errors import DataError, listing

_STREAMS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml", "xl/workbook.xml"}
_NOT_TABLES = re.compile(
    r"(?i)(^|/)(read.?me|licen[cs]e)[^/]*$|\.(pdf|docx?|html?|md|png|jpe?g|do|sas|sps|r)$"
)
_MOST_LAYERS = 2  # an R file is itself compressed, and may lie in a zip archive
_BROKEN = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def unpacked(content: bytes, reading: Reading) -> bytes:
    """The file inside a zip archive or a compressed stream; any other file as it is."""
    layers: list[str] = []
    while True:
        kind = next((k for k, (start, _) in _STREAMS.items() if re.match(start, content)), None)
        if kind is None and not _is_archive(content):
            break
        if len(layers) == _MOST_LAYERS:
            raise DataError("This file is packed several times over. Unpack it first.")
        try:
            stream = (
                _member(content, reading)
                if kind is None
                else _STREAMS[kind][1](io.BytesIO(content))
            )
            content = _drained(stream)
        except _BROKEN as error:
            raise DataError(f"This {kind or 'zip'} file cannot be unpacked: {error}.") from None
        layers.append(kind or "zip")
        reading.facts["unpacked from"] = ", ".join(layers)
    if not content or content.isspace():
        raise DataError("The file is empty.")
    return content


def _is_archive(content: bytes) -> bool:
    """A workbook is a zip file too, and so is left to its own reader, as is a broken one."""
    if not content.startswith(b"PK\x03\x04"):
        return False
    try:
        return not _WORKBOOK_PARTS & set(zipfile.ZipFile(io.BytesIO(content)).namelist())
    except _BROKEN:
        return False


def _member(content: bytes, reading: Reading) -> IO[bytes]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    files = [name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX|$)", name)]
    tables = [name for name in files if not _NOT_TABLES.search(name)]
    if len(files) == 1:  # sheet= is then for the workbook inside
        chosen = reading.facts["file"] = files[0]
    elif len(tables) == 1 and reading.sheet not in files:
        chosen = reading.facts["file"] = tables[0]
    elif reading.sheet is None:
        raise DataError(
            f"The zip archive holds {listing(files) or 'nothing'}. Name one table with sheet=."
        )
    else:
        chosen = reading.choose_table(files, tables, "file")
    if others := [name for name in files if name != chosen]:
        reading.facts["other files, not read"] = listing(others)
    return archive.open(chosen)


def _drained(stream: IO[bytes]) -> bytes:
    """A header may lie about the size, so count what really comes out."""
    pieces, size = [], 0
    while piece := stream.read(2**24):
        size += len(piece)
        limits.check_bytes(size, limits.MAX_UNPACKED_BYTES, "The unpacked file")
        pieces.append(piece)
    return b"".join(pieces)
