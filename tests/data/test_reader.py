import datetime
import io
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import example, given
from hypothesis import strategies as st

import epikit as ek
from epikit.data import delimited, limits
from epikit.errors import collect_warnings
from tests.data.reading import read

HEADER = ["id", "town", "dose", "cost", "cases", "seen", "drug"]
ROWS = [
    ["007", "Málaga", 1.5, 1234.5, 3, datetime.date(2020, 4, 3), "None"],
    ["012", "Cádiz", None, 20.25, 0, datetime.date(2021, 12, 25), "aspirin"],
    ["130", "León", -0.25, 1000000.0, 12, None, None],
]
CLEAN = pd.DataFrame([[np.nan if v is None else v for v in row] for row in ROWS], columns=HEADER)
CLEAN["seen"] = CLEAN["seen"].astype("datetime64[us]")


def spelt(sep=",", mark=".", gap="", missing="", date="%Y-%m-%d", pad="", end="\n"):
    def cell(value):
        if isinstance(value, float):
            value = f"{value:,}".translate(str.maketrans({".": mark, ",": gap}))
        elif isinstance(value, datetime.date):
            value = value.strftime(date)
        text = missing if value is None else str(value)
        return f'"{text}"' if sep in text else f"{pad}{text}{pad}"

    return "".join(sep.join(map(cell, row)) + end for row in [HEADER, *ROWS])


def assert_clean(data, expected=CLEAN):
    pd.testing.assert_frame_equal(data, expected)


FORMS = {
    **{e: spelt().encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    **{f"ends {end!r}": spelt(end=end) for end in ("\n", "\r\n", "\r")},
    **{f"sep {sep!r}": spelt(sep) for sep in ";\t|"},
    **{f"missing {one}": spelt(missing=one) for one in ("NA", ".", "#N/A", "#NULL!", " ")},
    **{
        f"date {one}": spelt(date=one)
        for one in ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%Y/%m/%d %H:%M")
    },
    **{f"thousands {gap!r}": spelt(";", ",", gap) for gap in ("", ".", " ", "\xa0", "'")},
    "sep line": "sep=;\r\n" + spelt(";"),
    "quoted thousands": spelt(gap=","),
    "quoted decimal commas": spelt(mark=","),
    "padded": spelt(pad="  "),
    "title": "Study of doses, wave 2\nExported 2024-01-05\n\n" + spelt(),
    "title from Excel": "Doses;;;;;;\n;;;;;;\n" + spelt(";"),
    "comments": "# a, b\n# c\n" + spelt(),
    "empty rows": "\n" + spelt(end="\n,,,,,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in spelt().splitlines()),
    "no last newline": spelt().rstrip(),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(form):
    assert_clean(read(FORMS[form]))


def workbook(sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def test_xlsx_with_a_title_and_a_choice_of_sheet():
    shifted = [[None, *row] for row in [["Doses"], [], HEADER, *ROWS]]
    content = workbook({"Notes": [["about"], ["nothing"]], "Data": shifted})
    assert_clean(read(content, sheet="Data"))
    assert_clean(read(content, sheet=2))
    with pytest.warns(ek.EpikitWarning, match="sheet= for 'Data'"):
        assert list(read(content)) == ["about"]
    with pytest.raises(ek.DataError, match="Did you mean 'Data'"):
        read(content, sheet="data")


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("a"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for i, row in enumerate([HEADER, *ROWS]):
        for j, value in enumerate(row):
            sheet.write(i, j, value, *[dated] * isinstance(value, datetime.date))
    book.save(tmp_path / "a.xls")
    assert_clean(ek.read_table(tmp_path / "a.xls"))


@pytest.mark.parametrize(
    "write",
    [pyreadstat.write_dta, pyreadstat.write_sav, pyreadstat.write_xport, pd.DataFrame.to_parquet],
)
def test_typed_files_whatever_their_name(tmp_path, write):
    write(CLEAN, str(tmp_path / "data.txt"))
    assert_clean(ek.read_table(tmp_path / "data.txt"))


def test_value_labels(tmp_path):
    labels = {"sex": {1: "male", 2: "female"}, "age": {99: "unknown"}}
    data = pd.DataFrame({"sex": [2, 1], "age": [40, 99]})
    pyreadstat.write_sav(data, str(tmp_path / "a.sav"), variable_value_labels=labels)
    with pytest.warns(ek.EpikitWarning, match="99 = unknown"):
        assert ek.read_table(tmp_path / "a.sav").sex.tolist() == ["female", "male"]
    raw = ek.read_table(tmp_path / "a.sav", labels=False, missing=["99"])
    assert (raw.sex.tolist(), raw.age.isna().tolist()) == ([2, 1], [False, True])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Łódź", "Gdańsk"]),
        ("cp1250", ["Dvořák", "Beneš", "Černý"]),
        ("cp1251", ["Москва", "Санкт-Петербург", "Новосибирск"]),
        ("cp1254", ["Şişli", "Iğdır"]),
    ],
)
def test_other_code_pages_are_read_and_announced(encoding, names):
    with pytest.warns(ek.EpikitWarning, match="encoding="):
        data = read(("town;n\n" + "".join(f"{name};1\n" for name in names)).encode(encoding))
    assert data.town.tolist() == names


@pytest.mark.parametrize(
    ("content", "option", "value"),
    [
        ("x,n\n03/04/2020,1", {"dayfirst": True}, pd.Timestamp("2020-04-03")),
        ("x,n\n03/04/2020,1", {"dayfirst": False}, pd.Timestamp("2020-03-04")),
        ('x,n\n"1,234",1', {"decimal": "."}, 1234),
        ("x;n\n1,234;1", {"decimal": ","}, 1.234),
        ("x;n\n1.234;1", {"decimal": ","}, 1234),
    ],
)
def test_ambiguity_names_the_column_and_the_argument(content, option, value):
    with pytest.raises(ek.DataError, match=f"'x'.*{next(iter(option))}="):
        read(content)
    assert read(content, **option).x[0] == value


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("dose\n1,5\n2\n2,25", {"dose": [1.5, 2, 2.25]}),
        ("full name\nA B\nC D", {"full name": ["A B", "C D"]}),
        ("a;b\n1,234;0,5", {"a": [1.234], "b": [0.5]}),
        ("a, kg;b, cm\n1,5;2,5\n3,5;4,5", {"a, kg": [1.5, 3.5], "b, cm": [2.5, 4.5]}),
        ('"a" "b"\n"1" 5 "x y"\n"2" 6 "z"', {"row": [1, 2], "a": [5, 6], "b": ["x y", "z"]}),
        ('"","a"\n"1",5\n"2",6', {"column 1": [1, 2], "a": [5, 6]}),
        ("area,2019,2020\nx,1,2", {"area": ["x"], "2019": [1], "2020": [2]}),
        ("Study:,one\n\na,b\n1,2", {"a": [1], "b": [2]}),
        ('a,b\n"x\ny",5\'11"\nz,w', {"a": ["x\ny", "z"], "b": ["5'11\"", "w"]}),
        ("a,b\nTRUE,null\nfalse,N/A", {"a": [True, False], "b": ["null", "N/A"]}),
        ("a,b\n12345678901234567890,1", {"a": ["12345678901234567890"], "b": [1]}),
        ("a,b\n７１．５,1", {"a": [71.5], "b": [1]}),
        ("a,b\n", {"a": [], "b": []}),
    ],
)
def test_awkward_but_clear(content, columns):
    assert read(content).to_dict("list") == columns


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n01/02/45,1\n13/02/45,2", "two-digit years"),
        ("a,b\n2020-02-31,1\n2020-02-03,2", "'2020-02-31' in row 0 is not a date"),
        ("a,b\nkg,cm\n1,2\n3,4", "set aside as their units"),
        ("a,b\nMálaga,1\n".encode() + "León,2".encode("cp1252"), "mixes UTF-8"),
        ("a,a\n1,2", "Several columns"),
        ("a,b,c\n1,2,3\n4,5\n6,7,8", "first line 3"),
        ("a,b\nx,2\nTotal,2", "looks like a total"),
        ("a,b\nx,2\ny,3\n\nSource: registry", "notes below the table"),
        ("a,b\nEU,1\nNA,2\nAS,3", r"missing=\[\]"),
        ("a;b\n1,5;2.5", "mixes decimal marks"),
    ],
)
def test_doubts_are_warned_of_and_recorded(content, message):
    with pytest.warns(ek.EpikitWarning, match=message):
        data = read(content)
    assert ek.inferred(pickle.loads(pickle.dumps(data))).warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"a,b\n1,2\n3,4,5\n6,7", "Line 3 has 3 cells"),
        (b"a,b\n1,2,5\n2,4,5", "decimal commas"),
        (b'a,b\n1,"x\n2,y\n3,z', "line 2 and is not closed"),
        (b"1,2\n3,4", "header=False"),
        (b"a,b\n13/01/2020,1\n01/13/2020,2", "day first in"),
        (b"%PDF-1.4", "not a table"),
        (b"PK\x03\x04broken", "not a workbook"),
        (b"<stata_dta>broken", "Stata file cannot be read"),
        (b"," * 20_000 + b"a\n", "limit is 10,000"),
    ],
    ids=lambda value: repr(value)[:25],
)
def test_refusals(content, message):
    with pytest.raises(ek.DataError, match=message):
        read(content)


def test_a_stray_cell_is_named_when_its_column_is_used():
    data = read("cases;years;other\n1;10,5;a\n2;<5;b\n3;7,25;c")
    with pytest.raises(ek.DataError, match=r"'years'.*row 1 \('<5'\)\."):
        ek.rates.rate_table(data, events="cases", person_time="years")


def test_size_limits(monkeypatch):
    book, far = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["ZZ1000000"] = "a", 1
    book.save(far)
    with pytest.raises(ek.DataError, match="stray cell"):
        read(far.getvalue())
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(far, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 10**6)
    with pytest.raises(ek.DataError, match="unpacked workbook is over"):
        read(far.getvalue())
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 5)
    with pytest.raises(ek.DataError, match="size limit"):
        read("a,b\n1,2\n")


LATE_ROWS = [
    "9,x,1.5,2020-01-01",
    "9,padded ,1.5,2020-01-01",
    "9,NA,1.5,2020-01-01",
    "009,x,1.5,2020-01-01",
    '9,"x, 01",01.5,',
    '"09",None,NA,NA',
    "9,x,<5,2020-01-01",
    "12345678901234567,x,.a,.",
    ",,,",
    "9,x",
    "9,x,1,2020-01-01,extra",
    "Total,,7.1,",
    "9,x,1.50,2020-01-01",
    "Source: the registry,,,",
    "\nA footnote",
    '9,"x,1.5,',
]


@pytest.mark.parametrize("late", LATE_ROWS)
@pytest.mark.parametrize(
    ("sep", "word", "kinds"), [(",", "a", 2), (";", "a", 2), (",", "name ", 999)]
)
def test_the_fast_path_gives_the_same_table(monkeypatch, late, sep, word, kinds):
    rows = [f"{i},{word}{i % kinds},{i / 4},2020-01-{i % 28 + 1:02}" for i in range(300)]
    content = "\n".join(["id,arm,dose,seen", *rows, late]).replace(",", sep)

    def outcome():
        with collect_warnings() as cautions:
            try:
                data = read(content)
            except ek.DataError as error:
                return str(error)
        return data.to_csv(), data.dtypes.tolist(), cautions

    general = outcome()
    monkeypatch.setattr(delimited, "LONG_BYTES", 0)
    assert outcome() == general


PIECES = [*',;\t\n\n\n" #.-0', "1", "25", "1,234", "a", "NA", "é", "01/02/2020", "TRUE", "sep="]


@given(st.binary(max_size=60) | st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
@example('"')
@example("sep=;\n")
@example(b"\xff\xfe")
def test_any_bytes_give_a_table_or_a_reason(content):
    with collect_warnings():
        try:
            data = read(content)
        except ek.DataError as error:
            assert str(error)
        else:
            assert data.columns.is_unique
            assert repr(ek.inferred(data))
