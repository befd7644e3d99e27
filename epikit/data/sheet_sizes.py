"""How far each sheet of a workbook reaches, measured before a cell of it is loaded.

Calamine fills the whole rectangle out to the farthest cell, so one stray cell in a file of a few
kilobytes can ask for gigabytes.
"""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from epikit.data import limits
from epikit.errors import DataError

_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)((?: [^>]*?)?)(/?)>")
_PLACE = re.compile(rb"""\br=["']([A-Z]{0,3})(\d+)""")


@dataclass
class Extent:
    """The rectangle that a sheet spans, and how many cells the file really holds for it."""

    rows: int = 0
    columns: int = 0
    cells: int = 0

    def reach(self, row: int, column: int) -> None:
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)
        self.cells += 1

    def check(self) -> None:
        most = max(limits.MAX_SPARSE_CELLS, limits.MOST_EMPTY_PER_CELL * self.cells)
        limits.check_shape(self.rows, self.columns, min(most, limits.MAX_SHEET_CELLS))

    @property
    def allowed(self) -> bool:
        try:
            self.check()
        except DataError:
            return False
        return True


def measured(content: bytes) -> tuple[bytes, dict[str, Extent]]:
    """A workbook that is safe to open, and the extent of each sheet (none for the old xls)."""
    if not content.startswith(b"PK"):
        return content, {}
    archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(part.file_size for part in archive.infolist())
    limits.check_bytes(size, limits.MAX_UNPACKED_BYTES, "The unpacked workbook")
    if "content.xml" in archive.namelist():
        return _open_document(archive, content)
    parts = _excel_parts(archive)
    return content, {name: _excel_extent(archive.read(part)) for name, part in parts.items()}


def _elements(xml: bytes, tag: str) -> list[dict[str, str]]:
    """The attributes of each element of one kind, without their prefixes."""
    found: list[dict[str, str]] = []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda name, given: (
        found.append(_unprefixed(given)) if name.rpartition(":")[2] == tag else None
    )
    parser.Parse(xml, True)
    return found


def _unprefixed(attributes: dict[str, str]) -> dict[str, str]:
    return {key.rpartition(":")[2]: value for key, value in attributes.items()}


def _excel_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file within an xlsx workbook."""
    files = {name.casefold(): name for name in archive.namelist()}
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= files.keys():
        return {}
    links = _elements(archive.read(files["xl/_rels/workbook.xml.rels"]), "Relationship")
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in _elements(archive.read(files["xl/workbook.xml"]), "sheet"):
        target = targets.get(sheet.get("id"), "").lstrip("/").removeprefix("xl/")
        if (part := posixpath.join("xl", target).casefold()) in files:
            parts[sheet.get("name", "")] = files[part]
    return parts


def _excel_extent(xml: bytes) -> Extent:
    extent, row, column = Extent(), 0, 0
    columns: dict[bytes, int] = {}
    for tag, attributes, empty in map(re.Match.groups, _ROW_OR_CELL.finditer(xml)):
        place = _PLACE.search(attributes)
        if tag == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        if place and place[1] not in columns:
            columns[place[1]] = sum((c - 64) * 26**k for k, c in enumerate(place[1][::-1]))
        column = columns[place[1]] if place else column + 1
        if not empty:
            extent.reach(int(place[2]) if place else row, column)
    return extent


def _open_document(archive: zipfile.ZipFile, content: bytes) -> tuple[bytes, dict[str, Extent]]:
    """All sheets of an ods file load together, so those that are too large are emptied first."""
    xml, walk = archive.read("content.xml"), _OpenDocumentWalk()
    walk.parser.Parse(xml, True)
    too_large = [span for name, span in walk.spans.items() if not walk.extents[name].allowed]
    if not too_large:
        return content, walk.extents
    for start, stop in reversed(too_large):
        xml = xml[:start] + xml[stop:]
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as rewritten:
        for name in archive.namelist():
            rewritten.writestr(name, xml if name == "content.xml" else archive.read(name))
    return copy.getvalue(), walk.extents


class _OpenDocumentWalk:
    """Each sheet's extent, and the `spans` of bytes that its rows take. Both may be repeated."""

    def __init__(self) -> None:
        self.extents: dict[str, Extent] = {}
        self.spans: dict[str, list[int]] = {}
        self.name, self.row, self.column, self.opened = "", 0, 0, False
        self.parser: Any = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self.opened:
            self.spans[self.name], self.opened = [self.parser.CurrentByteIndex] * 2, False
        kind, given = tag.rpartition(":")[2], _unprefixed(attributes)
        if kind == "table":
            self.name, self.row, self.opened = given.get("name", ""), 0, True
            self.extents[self.name] = Extent()
        elif kind == "table-row":
            self.row, self.column = self.row + int(given.get("number-rows-repeated", 1)), 0
        elif kind in ("table-cell", "covered-table-cell"):
            self.column += int(given.get("number-columns-repeated", 1))
            if (
                any("value" in key or key == "formula" for key in given)
                and self.name in self.extents
            ):
                self.extents[self.name].reach(self.row, self.column)

    def end(self, tag: str) -> None:
        self.opened = False
        if tag.rpartition(":")[2] == "table" and self.name in self.spans:
            self.spans[self.name][1] = self.parser.CurrentByteIndex
