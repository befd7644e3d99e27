"""The figures for a paper."""

import numpy as np
from statsmodels.nonparametric.smoothers_lowess import lowess

import epikit as ek
from tests.charts.drawn import check
from tests.support import assert_close, clinic_patients


def cox():
    return ek.survival.cox(clinic_patients(), "age + sex", time="years", event="died")


@check(lambda: ek.report.model_table(cox()))
def model_table(result, panel):
    rows, names = result.estimates, ["age", "sex: female", "sex: male"]
    assert_close(rows["estimate"], np.insert(np.exp(cox().coef.to_numpy()), 1, 1))
    panel.has_forest(rows, names, reference=1, log=True)
    panel.has(
        "text", x=panel.scale("x")["domain"][1], y=names, text=result.table.iloc[[0, 2, 3], 1]
    )


@check(lambda: cox().adjusted_survival("sex"))
def adjusted_survival(result, panel):
    for group, rows in result.table.groupby("group"):
        values = {name: [1, *rows[name]] for name in ("estimate", "lower", "upper")}
        panel.has_curve([0, *rows["time"]], values, group, "step-after ")


@check(lambda: ek.survival.effect_over_time(cox(), "sex", transform="identity"))
def effect_over_time(result, panel):
    line = result.at(np.linspace(*result.span, 120))
    values = {name: line[name] for name in ("estimate", "lower", "upper")}
    panel.has_curve(line["time"], values, result.varying[0])
    panel.has("reference", y=1)


@check(lambda: cox().proportional_hazards_test("identity"))
def proportional_hazards(result, *panels):
    residuals = cox().residuals("scaled-schoenfeld")
    for panel, (name, values) in zip(panels, residuals.items(), strict=True):
        assert panel.title == name.replace("[T.", ": ").removesuffix("]")
        panel.has("point", x=values.index, y=values)
        panel.has("reference", y=cox().coef[name])
        smooth = panel.take("line")
        theirs = lowess(
            values.to_numpy(), values.index.to_numpy(), it=0, xvals=smooth["x"].to_numpy()
        )
        assert_close(smooth["y"], theirs, atol=1e-6)
