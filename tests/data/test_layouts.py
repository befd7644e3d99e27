"""Titles, headers, notes and totals: what is the table, and what is only near it."""

import io

import openpyxl
import pandas as pd
import pytest

import epikit as ek
from tests.data.reading import read, read_warned, wonder
from tests.support import validation_folder


def as_workbook(text):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in text.split("\n"):
        book.active.append([int(c) if c.isdigit() else c or None for c in line.split(",")])
    book.save(saved)
    return saved.getvalue()


FORMS = pytest.mark.parametrize("form", [str, as_workbook, lambda text: text.replace(",", ";")])


@pytest.mark.parametrize("delimiter", ["\t", ","])
@pytest.mark.parametrize("size", [1, 3, 60])
def test_a_wonder_export_is_its_groups_alone(size, delimiter):
    data = read(wonder({f"G{i}": (10 + i, 1000) for i in range(size)}, delimiter))
    assert data.shape == (size, 6)
    assert data["Deaths"].tolist() == [10 + i for i in range(size)]
    assert data["Crude Rate"].isna().sum() == min(size, 10)
    assert {"totals set aside", "notes set aside"} <= set(ek.inferred(data).facts)


def test_suppressed_counts_are_missing_and_announced():
    data, said = read_warned(wonder({"Missing": (30, 900), "b": ("Suppressed", 80), "c": (25, 70)}))
    assert data["Deaths"].sum() == 55 and "'Deaths' is suppressed" in said
    assert data["Region"].tolist() == ["Missing", "b", "c"]


@pytest.mark.parametrize(
    ("name", "rows", "deaths"),
    [("wonder_by_state.txt", 51, 1_049_567), ("wonder_with_subtotals.txt", 110, 161_202)],
)
def test_real_wonder_exports(name, rows, deaths):
    data, _ = read_warned((validation_folder("files") / name).read_bytes())
    assert (len(data), data["Deaths"].sum()) == (rows, deaths)
    assert data["Crude Rate"].dtype == float


@FORMS
@pytest.mark.parametrize(
    "notes",
    [
        "Source: the registry",
        "Source: the registry, 2020, table 4, and others",
        "* provisional figures\n2021",
        "Deaths are provisional, and may change next year",
        "\n" + "\n".join(f"Remark {i} is about the coding." for i in range(30)),
    ],
)
def test_notes_below_a_short_table_are_not_rows(form, notes):
    data, said = read_warned(form(f"region,deaths\nnorth,12\nsouth,30\n{notes}"))
    assert data.to_dict("list") == {"region": ["north", "south"], "deaths": [12, 30]}
    assert "notes below the table" in said and "notes set aside" in ek.inferred(data).facts


@FORMS
@pytest.mark.parametrize(
    "rows",
    [
        "Total,,100\nm,young,10\nm,old,20\nf,young,30\nf,old,40",
        "m,young,10\nm,old,20\nm,Subtotal,30\nf,young,30\nf,old,40\nf,Subtotal,70\nTotal,,100",
        "m,All ages,30\nm,young,10\nm,old,20\nf,All ages,70\nf,young,30\nf,old,40",
        "m,young,10\nm,old,20\nMen total,,30\nf,young,30\nf,old,40\nWomen total,,70",
        "m,young,10\nm,old,20\nf,young,30\nf,old,40\nBoth,young,40\nBoth,old,60",
        "m,young,10\nm,old,20\nf,young,30\nf,old,40\n,,100",
    ],
)
def test_totals_anywhere_are_announced_and_can_be_dropped(form, rows):
    content = form(f"sex,age,deaths\n{rows}")
    assert "looks like a total" in read_warned(content)[1]
    dropped = read(content, totals="drop")
    assert dropped["deaths"].tolist() == [10, 20, 30, 40]
    assert "totals set aside" in ek.inferred(dropped).facts
    assert len(read(content, totals="keep")) == len(rows.split("\n"))


def test_a_total_in_a_typed_file_and_under_years(tmp_path):
    table = pd.DataFrame({"year": ["2019", "2020", "Total"], "deaths": [5, 7, 12]})
    table.to_stata(tmp_path / "a.dta", write_index=False)
    for content in (
        (tmp_path / "a.dta").read_bytes(),
        table.to_parquet(),
        table.to_csv(index=False),
    ):
        assert "looks like a total" in read_warned(content)[1]
        assert read(content, totals="drop")["year"].tolist() == [2019, 2020]


def test_an_operation_called_total_is_data():
    rows = [f"{i},{['Total', 'Partial', 'Total knee'][i % 3]},{60 + i * 7 % 23}" for i in range(40)]
    assert len(read("\n".join(["id,operation,age", *rows]))) == 40


@FORMS
@pytest.mark.parametrize(
    ("text", "names"),
    [
        (",arm,crp\nA1,x,pending\nA2,y,3\nA3,x,4", ["column 1", "arm", "crp"]),
        ("#code,arm,ward\nA1,x,east\nA2,y,west\nA3,x,east", ["#code", "arm", "ward"]),
        ("# made by hand, in May\nid,arm\nA1,x\nA2,y\nA3,x", ["id", "arm"]),
        (",Men,,Women,\nage,cases,years,cases,years\n40,1,9,2,8\n50,1,9,2,8\n60,1,9,2,8", None),
        ("age,Men,,Women,\n,cases,years,cases,years\n40,1,9,2,8\n50,1,9,2,8\n60,1,9,2,8", None),
        (
            "age,Men,Men,Women,Women\n,cases,years,cases,years\n40,1,9,2,8\n50,1,9,2,8\n60,1,9,2,8",
            None,
        ),
        (
            "age,Men,,Women,\n,2019,2020,2019,2020\n40,1,9,2,8\n50,1,9,2,8\n60,1,9,2,8",
            ["age", "Men 2019", "Men 2020", "Women 2019", "Women 2020"],
        ),
    ],
)
def test_the_header_is_found_and_every_patient_stays(form, text, names):
    data = read(form(text))
    assert list(data) == (names or ["age", "Men cases", "Men years", "Women cases", "Women years"])
    assert len(data) == 3


@pytest.mark.parametrize("text", ["A1,x,east\nA2,y,west\nA3,x,east", "A1,x,1950\nA2,y,1962"])
def test_a_file_without_names_is_refused_until_told(text):
    with pytest.raises(ek.DataError, match="header=False"):
        read(text)
    assert read(text, header=False).iloc[0, 0] == "A1"


def test_two_header_rows_can_be_named():
    assert list(read("a,b\nkg,cm\n1,2", header=[1, 2])) == ["a kg", "b cm"]


@pytest.mark.parametrize(
    "title", ["", "Utopia, Deaths (1x1), \tChanged: 2 May 2020;  v6 (2017)\n\n"]
)
@pytest.mark.parametrize("size", [2, 300])
def test_columns_lined_up_with_spaces(title, size):
    rows = "".join(f"  {1900 + i}    {i:>3}     {i + 0.25:>8}   .\n" for i in range(size))
    data = read(f"{title}  Year    Age       Female   Male\n{rows}")
    assert list(data) == ["Year", "Age", "Female", "Male"]
    assert data["Female"].sum() == sum(range(size)) + size / 4 and data["Male"].isna().all()


def test_lined_up_columns_with_spaces_in_cells_and_gaps():
    lines = ["State        Deaths   Crude rate", "-" * 32, "New York         12          1.5"]
    data = read(
        "\n".join([*lines, "Ohio                         2.5", "Utah              7          3.5"])
    )
    assert list(data) == ["State", "Deaths", "Crude rate"]
    assert data["State"][0] == "New York" and data["Deaths"].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    "text",
    [
        "Dear colleague please find our study described below\nWe met on a day in May\nIt rained",
        "log\n" + "a  b  c\nd  e\nf  g  h  i\n",
    ],
)
def test_one_column_that_is_no_table_is_refused(text):
    with pytest.raises(ek.DataError, match="not look like a table"):
        read(text)


def test_a_true_single_column_is_read():
    assert read("site\nNew York\nOhio")["site"].tolist() == ["New York", "Ohio"]


def test_lined_up_labels_keep_their_spaces_and_r_s_row_names_their_column():
    bands = read(
        "Age group   Deaths   Person years\n"
        "0 to 39         10           1000\n"
        "40 to 59        25           2100"
    )
    assert bands.iloc[0].to_dict() == {"Age group": "0 to 39", "Deaths": 10, "Person years": 1000}
    printed = "           dose n\nLow dose    1.5 6\nHigh dose  22.0 4\n"
    for text in (printed, "dose\tn\nLow dose\t1.5\t6\nHigh dose\t22\t4"):
        assert read(text).iloc[1].to_dict() == {"row": "High dose", "dose": 22, "n": 4}
    with pytest.raises(ek.DataError, match="continue on line 4"):
        read("  id  age\n1  7   50\n2  8   61\n  dose site\n1  1.5    a\n2  2.5    b\n")


def test_a_first_row_of_withheld_values_is_data():
    assert read_warned("id,a,b\nA1,lost,lost\nA2,1,2\nA3,3,4")[0]["id"][0] == "A1"
    data, _ = read_warned("area,deaths,rate\nNorth,Withheld,Withheld\nEast,50,7.0\nWest,60,8.0")
    assert data["area"].tolist() == ["North", "East", "West"]


@pytest.mark.parametrize("text", ["Ann,1950,2010\nBo,1951,2011", "Ann,1950-01-02\nBo,1951-03-04"])
def test_a_first_patient_of_years_or_dates_is_no_header(text):
    with pytest.raises(ek.DataError, match="header=False"):
        read(text)


@pytest.mark.parametrize(
    "notes", ["\nNote 1,Figures are provisional", "Notes:\n1,Figures are provisional"]
)
def test_notes_in_two_cells(notes):
    data, said = read_warned(as_workbook(f"age,deaths,years\nyoung,10,900\nold,25,800\n{notes}"))
    assert data["deaths"].tolist() == [10, 25] and "notes below" in said


@pytest.mark.parametrize("total", ["Total¹,75", "Male and female,75"])
def test_other_names_for_a_total(total):
    assert read(f"sex,n\n{total}\nMale,25\nFemale,50", totals="drop")["n"].tolist() == [25, 50]


def test_a_lone_sum_is_a_total_and_a_lone_patient_called_total_is_not():
    patients = "id,operation,died\n1,Partial,1\n2,Total,0\n3,Partial,1\n4,None,1"
    assert len(read(patients)) == len(read(patients + "\n,,3", totals="drop")) == 4
