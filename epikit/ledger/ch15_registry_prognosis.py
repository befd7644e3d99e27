"""Chapter 15: the counts, the clock rule and the tables' consistency. No model is printed."""

import pandas as pd

from epikit import prognosis
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, printed_inputs

PROCEDURES = ("ptca", "cabg")


def compute() -> Values:
    flow = load("duke_patient_flow").set_index("group")["patients"]
    yield from _flow(flow)
    yield from _clock()
    yield from _fit(flow)


def _flow(flow: pd.Series) -> Values:
    ever = pd.Series({name: flow[f"{name}_first"] for name in PROCEDURES})
    soon = pd.Series({name: flow[f"{name}_within_30_days"] for name in PROCEDURES})
    medical = flow["catheterised"] - soon.sum() - flow["early_deaths"] - flow["early_losses"]
    yield "s3.any-procedure", ever.sum()
    yield "s3.any.within30", 100 * soon.sum() / ever.sum()
    yield "s3.medical.n", medical
    for name, late in (ever - soon).items():
        yield f"s3.{name}.within30", 100 * soon[name] / ever[name]
        yield f"s3.crossover.{name}.n", late
        yield f"s3.crossover.{name}.percent", 100 * late / medical
    yield "s3.ptca.mortality", 100 * flow["ptca_deaths_30_days"] / soon["ptca"]
    yield "s3.medical.mortality", 100 * flow["medical_deaths_30_days"] / medical


def _clock() -> Values:
    given = printed_inputs("15-registry-prognosis")
    deaths = [given["example1.death"], given["example2.cabg"] + given["example2.days_after"]]
    arms = prognosis.treatment_arms(
        pd.DataFrame({"day": deaths, "died": 1, "cabg": [None, given["example2.cabg"]]}),
        time="day",
        event="died",
        procedure="cabg",
        window=given["window"],
        exclusion=given["exclusion"],
    )
    for example, days in enumerate(arms.patients["arm_time"], start=1):
        yield f"s3.example{example}.days", days


def _fit(flow: pd.Series) -> Values:
    table = load("duke_model_fit").set_index(["vessels", "treatment"])
    sizes = table.groupby("treatment")["patients"].sum()
    yield "t1.medicine.total", sizes["medicine"]
    for name in PROCEDURES:
        yield f"t1.{name}.total", sizes[name] + flow[f"{name}_deaths_30_days"]
        yield f"s3.two-vessel.{name}.max-difference", table.loc[(2, name), "max_difference_pct"]
    largest = table.drop(index=(3, "medicine")).max()
    yield "s3.area-bound.years", largest["area_difference_years"]
    yield "s3.area-bound.days", 365.25 * largest["area_difference_years"]
    yield "s3.absolute-bound", largest["absolute_area_years"]
