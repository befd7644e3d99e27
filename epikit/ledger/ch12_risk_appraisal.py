"""Chapter 12: Table II from its unrotated loadings, and Table III from its coefficients."""

from epikit import prognosis
from epikit.data.datasets import load
from epikit.ledger.inputs import Values, family, printed_inputs

# The printed factors, in order, are those on which these items load.
LEADING_ITEMS = ("depress", "effort", "unfriend")


def compute() -> Values:
    yield from _components()
    yield from _ratios()
    given = printed_inputs("12-risk-appraisal")
    items = len(load("depression_initial_loadings"))
    yield "s3.variance-explained", 100 * family(given, "eigenvalue").sum() / items
    yield from ((f"s2.{name}", family(given, name).sum()) for name in ("subjects", "events"))
    for sex, share in (family(given, "events") / family(given, "discussed")).items():
        yield f"s6.{sex}.percent", 100 * share


def _components() -> Values:
    printed = load("depression_initial_loadings").set_index("item")
    found = prognosis.rotate_loadings(printed, matrix="reference")
    for number, leading in enumerate(LEADING_ITEMS, start=1):
        factor = str(found.reference.loc[leading].idxmax())
        for name, matrix in (("ref", found.reference), ("weight", found.weights)):
            yield from ((f"t2.{item}.{name}{number}", v) for item, v in matrix[factor].items())
        yield f"s3.cluster{number}.size", len(found.clusters[factor])
        yield f"s3.eigenvalue{number}", found.eigenvalues["eigenvalue"][number]


def _ratios() -> Values:
    baselines = load("nursing_home_baseline")
    for sex, terms in load("nursing_home_coefficients").set_index("term").groupby("sex"):
        baseline = baselines[baselines["sex"] == sex].set_index("years")
        function = prognosis.risk_function(
            terms["coefficient"],
            baseline["survival_at_mean"],
            centre=baseline["beta_0"].iloc[0],
            se=terms["se"],
            per=terms["increment"],
        )
        for term, row in function.table.rename(columns={"estimate": "rr"}).iterrows():
            name = f"t3.{sex}.{str(term).replace('_', '-')}"
            yield from ((f"{name}.{cell}", row[cell]) for cell in ("rr", "lower", "upper", "p"))
