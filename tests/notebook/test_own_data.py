import pandas as pd
import pytest

import epikit as ek
from epikit.data.limits import MAX_UPLOAD_BYTES

FILE = "Fälle;Jahre (py);<img src=x>\n30;1000,5;yes\n10;999,5;no\n".encode("cp1252")


def rates_panel():
    return ek.your_data(
        ek.rates.rate_table,
        "nurses_oc_breast_cancer",
        events=ek.pick.column("Events", "cases"),
        person_time=ek.pick.column("Time", "person_years"),
        by=ek.pick.column("Groups"),
        per=1000,
    )


def test_upload_choose_and_run_the_two_lines(tmp_path, monkeypatch):
    panel = rates_panel()
    about = {"name": "it's mine.csv", "size": len(FILE)}
    panel.upload.answer({**about, "piece": 0, "last": False}, [FILE[:9]])
    panel.upload.answer({**about, "piece": 1, "last": True}, [FILE[9:]])
    assert panel.outcome.notice == "Choose a column for “Events”."
    assert "<img" not in panel.upload.state["preview"] + panel.upload.state["inferred"]
    assert panel.set(events="Fälle", person_time="Jahre (py)").view.result.estimate == 20

    monkeypatch.chdir(tmp_path)
    (tmp_path / about["name"]).write_bytes(FILE)
    names = {"ek": ek}
    read, call = panel.call.splitlines()
    exec(read, names)
    assert eval(call, names).estimate == 20

    panel.reset()
    assert panel.outcome.view.table.events.item() == 290


def test_an_ambiguous_file_is_settled_in_the_panel():
    panel = rates_panel()
    panel.upload.receive("a.csv", b"CASES;person_years\n3;1,500\n")
    assert "decimal=" in panel.outcome.notice
    assert panel.outcome.drawing is None
    panel.upload.answer({"options": {"decimal": "."}}, [])
    assert panel.outcome.view.result.estimate == pytest.approx(2)
    assert "decimal='.'" in panel.call


def test_too_large_an_upload_is_refused_unread():
    panel = rates_panel()
    panel.upload.answer({"name": "a", "size": MAX_UPLOAD_BYTES + 1, "piece": 0, "last": True}, [])
    assert "200 MB" in panel.outcome.notice


def test_a_header_in_a_formula_is_never_run(tmp_path):
    hostile = f"` + open({str(tmp_path / 'ran')!r}, 'w').write('x') + `"
    data = pd.DataFrame({"y": [1.0, 2, 4, 3], hostile: [0, 1, 2, 3]})
    panel = ek.your_data(ek.regression.glm, data, formula=ek.pick.formula([hostile], outcome="y"))
    assert panel.outcome.view.table.estimate[hostile] == pytest.approx(0.8)
    assert not (tmp_path / "ran").exists()


def test_an_identifier_among_the_predictors_is_refused_at_once():
    formula = ek.pick.formula(["mmse"], outcome="dsst")
    panel = ek.your_data(ek.regression.glm, "paquid_dementia", formula=formula)
    assert "'id' has 2,561 different values" in panel.set(formula_categories=("id",)).notice
