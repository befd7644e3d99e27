"""Each format is read back by another program than wrote it, and holds the same text."""

import re
from html import unescape

import docx
import mistune
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import epikit as ek

AWKWARD = ["=1+1", "<b>é</b> &amp;", "a|b *c* _d_ [e](f)", r"\input{x} 5% $y$ #1 ~^"]
REPORT = ek.report.table_one(
    pd.DataFrame({"@kind": AWKWARD, "arm": AWKWARD[:2] * 2}), "@kind", by="arm"
)
CELLS = [list(REPORT.table), *REPORT.table.to_numpy().tolist()]


def html_cells(html):
    rows = re.findall(r"<tr>(.*?)</tr>", html, re.DOTALL)
    cells = [re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row) for row in rows]
    assert not any("<" in cell for row in cells for cell in row)
    return [[unescape(cell).strip() for cell in row] for row in cells]


READERS = {
    "docx": lambda path: [
        [c.text for c in row.cells] for row in docx.Document(path).tables[0].rows
    ],
    "xlsx": lambda path: (
        CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()[: len(CELLS)]
    ),
    "html": lambda path: html_cells(path.read_text(encoding="utf-8")),
    "md": lambda path: html_cells(mistune.html(path.read_text(encoding="utf-8"))),
}


@pytest.mark.parametrize("kind", READERS)
def test_text_stays_text(tmp_path, kind):
    REPORT.save(tmp_path / f"table.{kind}")
    assert READERS[kind](tmp_path / f"table.{kind}") == CELLS


def test_latex_is_given_no_command_of_the_users(tmp_path):
    REPORT.save(tmp_path / "table.tex", title="50% & more")
    text = (tmp_path / "table.tex").read_text(encoding="utf-8")
    assert r"\textbackslash{}input\{x\} 5\% \$y\$ \#1" in text and r"\caption{50\% \& more}" in text
    rows = [line for line in text.splitlines() if line.endswith(r"\\")]
    assert [row.count(" & ") for row in rows] == [3] * len(CELLS)


@pytest.mark.parametrize("kind", [*READERS, "tex"])
def test_only_an_unedited_file_of_our_own_is_replaced(tmp_path, kind):
    path = tmp_path / f"table.{kind}"
    for _ in range(2):
        REPORT.save(path)
    if kind == "docx":
        (edited := docx.Document(path)).core_properties.last_modified_by = "A user"
        edited.save(path)
    elif kind == "xlsx":
        (edited := openpyxl.load_workbook(path)).properties.lastModifiedBy = "A user"
        edited.save(path)
    else:
        path.write_bytes(path.read_bytes().replace(b"Overall", b"Everyone"))
    theirs = path.read_bytes()
    with pytest.raises(ek.DataError, match="overwrite=True"):
        REPORT.save(path)
    assert path.read_bytes() == theirs
    REPORT.save(path, overwrite=True)
    assert path.read_bytes() != theirs


def test_a_wrong_kind_or_folder(tmp_path):
    for name in ("table.doc", "nowhere/table.md"):
        with pytest.raises(ek.DataError):
            REPORT.save(tmp_path / name)
    assert list(tmp_path.iterdir()) == []
