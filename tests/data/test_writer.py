import csv
import io

import pandas as pd

from epikit.data.writer import csv_text


def test_no_text_becomes_a_formula_and_numbers_stay_numbers():
    table = pd.DataFrame({"=a": [-1.5, None], "b": ["+1+1", "x;=2"]}, index=["@c", " -d"])
    assert list(csv.reader(io.StringIO(csv_text(table)))) == [
        ["", "'=a", "b"],
        ["'@c", "-1.5", "'+1+1"],
        ["' -d", "", "x;'=2"],
    ]
