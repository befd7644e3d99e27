import epikit as ek
from tests.robustness.case import Case

PEOPLE = ek.datasets.load("nhefs_quit_smoking")[:120]
ITEMS = ["age", "bmi", "school_years"]
LOADINGS = ek.datasets.load("depression_initial_loadings").set_index("item")

CASES = [
    Case(ek.prognosis.principal_components, PEOPLE, ITEMS, replicates=5, threshold=0.4),
    Case(ek.prognosis.rotate_loadings, LOADINGS, exponent=3),
    Case(ek.prognosis.cluster_variables, PEOPLE, ITEMS),
    Case(ek.prognosis.cluster_scores, PEOPLE, {"all": ITEMS}),
    Case(ek.prognosis.hierarchical_selection, PEOPLE, ITEMS, time="months", event="died_by_1992"),
    Case(ek.prognosis.risk_function, {"age": 0.1}, {5: 0.9}, centre=6, se={"age": 0.02}, per=10),
]
