"""A table of text as a Word, Excel, HTML, Markdown or LaTeX file. Text stays text in each."""

import hashlib
import io
import re
import zipfile
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from epikit.errors import DataError

_AUTHOR = "epikit"
_COMMENTS = {".html": "<!-- {} -->", ".md": "<!-- {} -->", ".tex": "% {}"}
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
    **{
        "×": r"$\times$",
        "≥": r"$\geq$",
        "≤": r"$\leq$",
        "±": r"$\pm$",
        "−": "$-$",
        "∞": r"$\infty$",
    },
}


@dataclass(frozen=True)
class Sheet:
    title: str
    header: list[str]
    rows: list[list[str]]
    indented: list[bool]
    notes: list[str]

    def labelled_rows(self) -> list[tuple[bool, list[str]]]:
        return list(zip(self.indented, self.rows, strict=True))


def save(sheet: Sheet, path: Path, overwrite: bool) -> None:
    kind = path.suffix.lower()
    writers = {".html": _html_page, ".md": _markdown, ".tex": _latex}
    if kind not in (".docx", ".xlsx", *writers):
        raise DataError(f"Name a .docx, .xlsx, .html, .md or .tex file, not {path.name!r}.")
    if not path.parent.is_dir():
        raise DataError(f"There is no folder {path.parent}.")
    if not overwrite and path.exists() and not _is_ours(path.read_bytes(), kind):
        raise DataError(
            f"{path} was not saved by epikit, or has been edited since. Name another file, or "
            "pass overwrite=True."
        )
    if kind in writers:
        body = writers[kind](sheet).encode()
        path.write_bytes(body + _seal(body, kind))
        return
    content = io.BytesIO()
    (_word if kind == ".docx" else _excel)(sheet).save(content)
    path.write_bytes(content.getvalue())


def _seal(body: bytes, kind: str) -> bytes:
    """A closing comment by which to know that a text file is still as it was written."""
    digest = hashlib.sha256(body).hexdigest()[:12]
    return f"\n{_COMMENTS[kind].format(f'{_AUTHOR} {digest}')}\n".encode()


def _is_ours(content: bytes, kind: str) -> bool:
    if not content:
        return True
    if kind in _COMMENTS:
        body = content[: -len(_seal(b"", kind))]
        return content == body + _seal(body, kind)
    try:  # Word and Excel put their user's name here whenever they save
        properties = zipfile.ZipFile(io.BytesIO(content)).read("docProps/core.xml")
    except (zipfile.BadZipFile, KeyError):
        return False
    return re.search(rf"lastModifiedBy[^>]*>{_AUTHOR}<".encode(), properties) is not None


def _one_line(text: str) -> str:
    """Without line breaks, or the control characters that no Office file can hold."""
    return re.sub("[\x00-\x1f\x7f\ufffe\uffff]+", " ", text)


def as_html(sheet: Sheet) -> str:
    def row(cells: list[str], tag: str, indented: bool = False) -> str:
        first = "text-align: left" + ("; padding-left: 2em" if indented else "")
        styles = [first, *["text-align: right"] * (len(cells) - 1)]
        pairs = zip(styles, cells, strict=True)
        return (
            "<tr>" + "".join(f'<{tag} style="{s}">{escape(c)}</{tag}>' for s, c in pairs) + "</tr>"
        )

    body = "\n".join(row(cells, "td", indented) for indented, cells in sheet.labelled_rows())
    return (
        f"<p><strong>{escape(sheet.title)}</strong></p>\n"
        f"<table><thead>{row(sheet.header, 'th')}</thead><tbody>\n{body}\n</tbody></table>\n"
        f"<p><small>{'<br>'.join(map(escape, sheet.notes))}</small></p>"
    )


def _html_page(sheet: Sheet) -> str:
    style = (
        "table { border-collapse: collapse; border-block: 1px solid } "
        "th { border-bottom: 1px solid } th, td { padding: 2px 10px }"
    )
    head = f'<meta charset="utf-8"><title>{escape(sheet.title)}</title><style>{style}</style>'
    return f"<!doctype html>\n<html><head>{head}</head><body>\n{as_html(sheet)}\n</body></html>\n"


def _markdown(sheet: Sheet) -> str:
    def text(words: str) -> str:
        marked = re.sub(r"([\\`*_\[\]|~$#@^])", r"\\\1", _one_line(words))
        return escape(marked, quote=False)

    def row(cells: list[str], indented: bool = False) -> str:
        return f"| {'&emsp;' if indented else ''}{' | '.join(map(text, cells))} |"

    rule = f"| :--- |{' ---: |' * (len(sheet.header) - 1)}"
    table = [row(sheet.header), rule, *(row(cells, at) for at, cells in sheet.labelled_rows())]
    return (
        "\n\n".join([f"**{text(sheet.title)}**", "\n".join(table), *map(text, sheet.notes)]) + "\n"
    )


def _latex(sheet: Sheet) -> str:
    def text(words: str) -> str:
        return "".join(_LATEX.get(sign, sign) for sign in _one_line(words))

    def row(cells: list[str], indented: bool = False) -> str:
        return ("\\quad " if indented else "") + " & ".join(map(text, cells)) + r" \\"

    lines = [
        *(r"\begin{table}", rf"\caption{{{text(sheet.title)}}}"),
        *(rf"\begin{{tabular}}{{l{'r' * (len(sheet.header) - 1)}}}", r"\toprule"),
        *(row(sheet.header), r"\midrule"),
        *(row(cells, indented) for indented, cells in sheet.labelled_rows()),
        *(r"\bottomrule", r"\end{tabular}"),
        *(rf"\par{{\footnotesize {text(note)}}}" for note in sheet.notes),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _widths(sheet: Sheet) -> list[int]:
    """In characters. A heading may wrap at its spaces; a cell should not."""
    words = [max(map(len, name.split()), default=0) for name in sheet.header]
    columns = zip(words, *([len(cell) for cell in row] for row in sheet.rows), strict=True)
    return [min(max(column), 42) + 4 for column in columns]


def _word(sheet: Sheet) -> Any:
    import docx
    from docx.enum.section import WD_ORIENT
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn
    from docx.shared import Pt

    def element(parent: Any, tag: str, **attributes: str) -> Any:
        parent.append(made := OxmlElement(tag, {qn(f"w:{k}"): v for k, v in attributes.items()}))
        return made

    document, widths = docx.Document(), _widths(sheet)
    document.core_properties.author = document.core_properties.last_modified_by = _AUTHOR
    document.core_properties.comments = ""
    normal, page = document.styles["Normal"], document.sections[0]
    normal.font.name, normal.font.size = "Times New Roman", Pt(10)
    normal.paragraph_format.space_before = normal.paragraph_format.space_after = Pt(2)
    page.left_margin = page.right_margin = Pt(60)
    if sum(widths) > 105:
        page.orientation = WD_ORIENT.LANDSCAPE
        page.page_width, page.page_height = page.page_height, page.page_width
    per_character = min(Pt(5.5), (int(page.page_width or 0) - Pt(120)) // sum(widths))
    document.add_paragraph().add_run(_one_line(sheet.title)).bold = True
    table = document.add_table(rows=0, cols=len(sheet.header))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width * per_character / Pt(1))
    rows = [(False, sheet.header), *sheet.labelled_rows()]
    for number, (indented, cells) in enumerate(rows):
        row = table.add_row()
        edges = ["top", "bottom"] if number == 0 else ["bottom"] if number == len(rows) - 1 else []
        if number == 0:
            element(row._tr.get_or_add_trPr(), "w:tblHeader")  # repeated on every page
        for place, (cell, text) in enumerate(zip(row.cells, cells, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph.add_run(_one_line(text)).bold = number == 0
            if place:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            elif indented:
                paragraph.paragraph_format.left_indent = Pt(12)
            borders = element(cell._tc.get_or_add_tcPr(), "w:tcBorders")
            for edge in edges:
                element(borders, f"w:{edge}", val="single", sz="6")
    for note in sheet.notes:
        document.add_paragraph().add_run(_one_line(note)).font.size = Pt(8.5)
    return document


def _excel(sheet: Sheet) -> Any:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Border, Font, Side
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.properties.creator = book.properties.lastModifiedBy = _AUTHOR
    book.properties.title = _one_line(sheet.title)
    page = book.active
    notes = [(False, [note]) for note in ["", *sheet.notes]]
    for number, (indented, cells) in enumerate(
        [(False, sheet.header), *sheet.labelled_rows(), *notes]
    ):
        for place, text in enumerate(cells):
            cell = page.cell(number + 1, place + 1, _one_line(text))
            # Otherwise a label that starts with "=" would be a formula.
            cell.data_type, cell.number_format = "s", "@"
            side = "right" if place else "left"
            cell.alignment = Alignment(
                side, indent=int(indented and not place), wrap_text=number == 0
            )
            if number == 0:
                cell.font, cell.border = Font(bold=True), Border(bottom=Side("thin"))
    for place, width in enumerate(_widths(sheet), start=1):
        page.column_dimensions[get_column_letter(place)].width = width
    return book
