"""Stored dates, R's files, archives, Polars and Arrow, and files that would be too large."""

import bz2
import datetime
import gzip
import inspect
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars
import pyarrow
import pyreadstat
import pytest

import epikit as ek
from epikit.core.result import Result
from epikit.data import limits
from tests.data.reading import read, read_warned
from tests.support import REFERENCE, assert_close, validation_folder

STATA, SAS, SPSS = pyreadstat.write_dta, pyreadstat.write_xport, pyreadstat.write_sav
APRIL_3 = (datetime.date(2020, 4, 3) - datetime.date(1960, 1, 1)).days
SPSS_APRIL_3 = (datetime.date(2020, 4, 3) - datetime.date(1582, 10, 14)).days * 86_400


@pytest.fixture
def stored(tmp_path):
    def content(write, values, form):
        write(
            pd.DataFrame({"D": values}, dtype=float),
            str(tmp_path / "f"),
            variable_format={"D": form},
        )
        return (tmp_path / "f").read_bytes()

    return content


@pytest.mark.parametrize(
    ("write", "forms", "value", "date"),
    [
        (STATA, "%td %tdCCYY-NN-DD %-td %d %dD_m_Y", APRIL_3, "2020-04-03"),
        (STATA, "%tc %tcDDmonCCYY_HH:MM %tC", APRIL_3 * 86_400_000 + 90_000, "2020-04-03 00:01:30"),
        (STATA, "%tw", 60 * 52 + 1, "2020-01-08"),
        (STATA, "%tm %tmMon_CCYY", 723, "2020-04-01"),
        (STATA, "%tq", -1, "1959-10-01"),
        (STATA, "%th", 121, "2020-07-01"),
        (STATA, "%ty", 2020, "2020-01-01"),
        (
            SAS,
            "DATE9. MONYY7. YYQ6. WORDDATE18. DDMMYYP10. E8601DA10. YEAR4.",
            APRIL_3,
            "2020-04-03",
        ),
        (
            SAS,
            "DATETIME20. E8601DT19. DTDATE9. DATEAMPM22.",
            APRIL_3 * 86_400 + 90,
            "2020-04-03 00:01:30",
        ),
        (SPSS, "DATE11 SDATE10 MOYR8 QYR8 WKYR10 JDATE7 DATETIME20", SPSS_APRIL_3, "2020-04-03"),
    ],
)
def test_every_date_format_is_a_date(stored, write, forms, value, date):
    for form in forms.split():
        column = read(stored(write, [value, np.nan], form))["D"]
        assert column[0] == pd.Timestamp(date) and pd.isna(column[1]), form


def test_a_format_that_only_starts_like_a_date_is_a_number(stored):
    assert read(stored(SAS, [3], "YEARFMT."))["D"].tolist() == [3]


@pytest.mark.parametrize(("write", "form"), [(SPSS, "TIME8"), (SPSS, "DTIME11"), (SAS, "HHMM5.")])
def test_a_duration_does_not_wrap(stored, write, form):
    hours = read(stored(write, [90_000, 1800], form))["D"] / pd.Timedelta(hours=1)
    assert hours.tolist() == [25, 0.5]


def test_a_spreadsheet_s_durations_do_not_wrap():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for cell in ("stay", datetime.timedelta(hours=25), datetime.time(0, 30)):
        book.active.append([cell])
    book.save(saved)
    assert (read(saved.getvalue())["stay"] / pd.Timedelta(hours=1)).tolist() == [25, 0.5]


@pytest.mark.parametrize(("write", "form"), [(SAS, "DATE9."), (STATA, "%td")])
def test_a_date_out_of_range_names_its_column(stored, write, form):
    content = stored(write, [APRIL_3, 99_999_999], form)
    data, said = read_warned(content)
    assert "Column 'D' has 1 dates beyond" in said and data["D"].isna().tolist() == [False, True]
    assert read(content, missing={"D": [99_999_999]}).equals(data)


def test_an_old_code_page_and_spss_portable(tmp_path):
    table = pd.DataFrame({"TOWN": ["Umea"], "N": [3.0]})
    SAS(table, str(tmp_path / "a"), file_format_version=5)
    content = (tmp_path / "a").read_bytes().replace(b"Umea", b"Ume\xe5")
    data, said = read_warned(content)
    assert data["TOWN"][0] == read(content, encoding="latin-1")["TOWN"][0] == "Umeå"
    assert "encoding=" in said
    pyreadstat.write_por(table, str(tmp_path / "b"))
    assert ek.read_table(tmp_path / "b").to_dict("list") == {"TOWN": ["Umea"], "N": [3]}


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("sample.sas7bdat", (5, 7)),
        ("datetime.sas7bdat", (4, 5)),
        ("tagged-na.sas7bdat", (8, 1)),
        ("datetime.sav", (2, 3)),
    ],
)
def test_real_sas_and_spss_files(name, shape):
    assert read_warned((validation_folder("files") / name).read_bytes())[0].shape == shape


def test_an_r_data_frame_keeps_its_types():
    data = ek.read_table(REFERENCE / "visits.rds")
    assert data.iloc[0].tolist() == [
        *(1, 71.5, "Malmö", True, 10, "b", "low"),
        *(pd.Timestamp("2020-04-03"), pd.Timestamp("2020-04-03 10:30"), pd.Timedelta(hours=25)),
    ]
    assert data.iloc[1].drop(["id", "grade"]).isna().all()
    assert data["arm"].cat.categories.tolist() == ["b", "a", "c"] and data["grade"].cat.ordered


def test_r_workspaces_tibbles_and_other_objects():
    content = (REFERENCE / "workspace.RData").read_bytes()
    first, said = read_warned(content)
    assert (
        first.to_dict("list") == {"row": ["north", "south"], "deaths": [3, 4]}
        and "'visits'" in said
    )
    assert read(content, sheet="visits").equals(ek.read_table(REFERENCE / "visits.rds"))
    tidy, said = read_warned((REFERENCE / "tidy.rds").read_bytes())
    assert [(label, label.code) for label in tidy["alive"][:2]] == [("No", 1), ("Yes", 2)]
    assert "'notes' is a list" in said
    with pytest.raises(ek.DataError, match="no data frame"):
        ek.read_table(REFERENCE / "vector.rds")


def zipped(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def in_folder(content):
    return zipped({"study/a.csv": content, "README.txt": "Hello", "__MACOSX/._a.csv": "\0"})


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, in_folder])
def test_a_packed_table_is_read_within_the_limit(pack, monkeypatch):
    content = b"a;b\n" + b"1,5;2\n" * 2000
    assert read(pack(content)).equals(read(content))
    with pytest.raises(ek.DataError, match=r"cannot be unpacked|can be read"):
        read(pack(content)[:-12])
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(ek.DataError, match="unpacked file is over the size limit"):
        read(pack(content))


def test_an_archive_of_several_tables_asks_which():
    content = zipped({"a.csv": "a\n1", "b.rds": (REFERENCE / "visits.rds").read_bytes()})
    with pytest.raises(ek.DataError, match=r"'a.csv', 'b.rds'. Name one"):
        read(content)
    assert read(content, sheet="b.rds").shape == (3, 10)


def xlsx_with_stray(row, column):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "good"
    for sheet in (book.active, book.create_sheet("stray")):
        sheet.append(["a", "b"])
        sheet.append([1, 2])
    sheet.cell(row, column, "x")
    book.save(saved)
    return saved.getvalue()


def ods_with_stray(row, column):
    def cell(text):
        words = f"<text:p>{text}</text:p>"
        return f'<table:table-cell office:value-type="string">{words}</table:table-cell>'

    rows = "".join(
        f"<table:table-row>{cell(a)}{cell(b)}</table:table-row>" for a, b in ("ab", "12")
    )
    stray = (
        f'<table:table-row table:number-rows-repeated="{row - 3}"><table:table-cell/>'
        "</table:table-row><table:table-row>"
        f'<table:table-cell table:number-columns-repeated="{column - 1}"/>{cell("x")}'
        "</table:table-row>"
    )
    tables = {"good": rows, "stray": rows + stray}
    body = "".join(f'<table:table table:name="{k}">{v}</table:table>' for k, v in tables.items())
    sheet = f"<office:body><office:spreadsheet>{body}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{sheet}</office:document-content>",
        }
    )


@pytest.mark.parametrize("make", [xlsx_with_stray, ods_with_stray])
@pytest.mark.parametrize("column", [40, 9000])
def test_a_stray_cell_blocks_only_its_own_sheet(make, column):
    content = make(1_000_000, column)
    assert read_warned(content)[0].to_dict("list") == {"a": [1], "b": [2]}
    with pytest.raises(ek.DataError, match=r"1,000,000 rows .* the limit is .* stray cell"):
        read(content, sheet="stray")


@pytest.mark.parametrize(
    "convert", [polars.from_pandas, pyarrow.table, lambda d: polars.from_pandas(d).lazy()]
)
def test_polars_and_arrow_tables_serve_as_data_and_as_new_rows(convert):
    data = ek.datasets.load("channing_house")
    times = {"time": "age_exit", "event": "dead", "entry": "age_entry"}
    fit, other = (ek.survival.cox(d, "male", **times) for d in (data, convert(data)))
    assert_close(other.table, fit.table)
    assert_close(fit.at([900], new=convert(data[:2])), fit.at([900], data[:2]))
    assert ek.charts.points(convert(data), "age_entry", "age_exit").source.shape == data.shape


def test_polars_dates_are_dates():
    days = {"in": [datetime.date(2020, 1, 1)], "out": [datetime.date(2020, 1, 8)]}
    found = ek.follow_up_times(polars.DataFrame(days), entry="in", exit="out", unit="weeks")
    assert found["follow_up"].tolist() == [1]


def test_everything_that_takes_a_table_converts_one():
    def with_subclasses(kind):
        return [kind, *(one for sub in kind.__subclasses__() for one in with_subclasses(sub))]

    modules = [module for name in ek.__all__ if inspect.ismodule(module := getattr(ek, name))]
    public = [getattr(m, name) for m in modules for name in getattr(m, "__all__", [])]
    public += [f for c in with_subclasses(Result) for name, f in vars(c).items() if name[0] != "_"]
    taking = [
        function
        for function in filter(inspect.isfunction, public)
        if any(
            "DataFrame" in str(p.annotation)
            for p in inspect.signature(function).parameters.values()
        )
    ]
    assert len(taking) > 100
    assert [f.__qualname__ for f in taking if not hasattr(f, "__wrapped__")] == []
