"""Chapter 16: the six simulated regressions, the sample sizes, and the efficiencies."""

import numpy as np

from epikit import trials
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, printed_inputs

DEGREES = {"linear": 1, "quadratic": 2}
GOALS = {"slope": "e1", "curvature": "e2", "response": "e3", "D": "e4", "G": "e5"}


def compute() -> Values:
    yield from _regressions()
    yield from _sample_sizes()
    yield from _candidates()
    yield from _odd_totals()
    for degree in (3, 4, 5):
        inner = trials.optimal_dose_design(degree).doses[1:-1]
        yield from ((f"t7.degree{degree}.x{j}", dose) for j, dose in enumerate(inner, start=1))
    for size in range(3, 8):
        uniform = trials.dose_design(np.linspace(0, 1, size), degree=2).efficiency
        yield f"t8.k{size}.c", uniform["curvature"]
        yield f"t8.k{size}.d", uniform["D"]


def _regressions() -> Values:
    studies = load("dose_simulated_studies").groupby(["true_curve", "design"])
    for letter, ((curve, _), study) in zip("cdefgh", studies, strict=True):
        name = f"t1{letter}"
        fit = trials.dose_response(
            study, outcome="response", dose="dose", degree=DEGREES[str(curve)]
        )
        for source, sums in fit.anova.iterrows():
            yield from ((f"{name}.{source}.{cell}", sums[cell]) for cell in ("ss", "df", "ms"))
        for term, row in zip("abc", fit.table.itertuples(), strict=False):
            cells = {"est": row.estimate, "se": row.se, "t": row.estimate / row.se, "p": row.p}
            cells |= {"lo": row.lower, "hi": row.upper}
            yield from ((f"{name}.{term}.{cell}", value) for cell, value in cells.items())
        model = fit.anova.loc["model"]
        overall = {"f": model["F"], "f.p": model["p"], "f.df1": model["df"], "rmse": fit.root_mse}
        overall |= {"r2": fit.r_squared, "r2adj": fit.adjusted_r_squared}
        yield from ((f"{name}.{cell}", value) for cell, value in overall.items())


def _sample_sizes() -> Values:
    given = printed_inputs("16-dose-design").to_dict()
    for size in range(2, 11):
        doses = np.linspace(0, 1, size)
        plan = trials.dose_sample_size(doses, **given, method="normal")
        yield f"t2.k{size}.total", plan.total
        yield f"t2.k{size}.per-dose", plan.table["subjects"].max()
        yield f"t3.k{size}", trials.dose_design(doses).equivalent_dose
    yield "s2.limit", trials.dose_design(np.linspace(0, 1, 20_000)).equivalent_dose
    for top in (0.5, 0.75):
        groups = trials.dose_sample_size([0, top], **given, method="normal").table["subjects"]
        yield f"s2.top{top}.total", groups.sum()
        yield f"s2.top{top}.per-group", groups.max()


def _candidates() -> Values:
    designs = {}
    for name, rows in load("dose_candidate_designs").groupby("design"):
        for model, degree in DEGREES.items():
            design = trials.dose_design(rows["dose"], rows["weight"], degree=degree)
            designs[name, degree] = design
            for goal, value in design.efficiency.items():
                yield f"t6.{model}.{name}.{GOALS[str(goal)]}", value
        variances = dict(zip("abc", design.coefficient_variances, strict=True))
        yield from ((f"s4.{name}.var.{term}", value) for term, value in variances.items())
        yield f"t6.quadratic.{name}.e1.reciprocal", 1 / variances["b"]
        yield f"s4.{name}.inverse-det", design.table["variance"]["D"] ** 3
        yield f"s4.{name}.c-eff", design.efficiency["curvature"]
        yield f"s4.{name}.d-eff", design.efficiency["D"]
    for (i, j), value in np.ndenumerate(designs["xi1", 1].information):
        yield f"s4.m.xi1.{i + 1}{j + 1}", value
    second, third = (designs[name, 2].coefficient_variances[2] for name in ("xi2", "xi3"))
    yield "s5.xi2.c-ratio", second / third


def _odd_totals() -> Values:
    for k in (3, 5, 10):
        ends = trials.dose_design([0, 1], trials.optimal_dose_design(1).whole_numbers(2 * k + 1))
        middle = trials.dose_design([0, 0.5, 1], [k, 1, k])
        yield f"s4.gamma3.k{k}", middle.efficiency["D"] / ends.efficiency["D"]
        yield f"s4.kiefer.k{k}", ends.kiefer_bound
