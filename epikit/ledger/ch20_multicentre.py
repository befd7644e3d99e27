"""Chapter 20: the cream and toenail trials, by every method."""

from typing import Any

import pandas as pd
from scipy.special import expit

from epikit import trials
from epikit.core.options import CentreMeasure
from epikit.data.datasets import load
from epikit.ledger.inputs import Values

COLUMNS: dict[str, Any] = {
    "events": "successes",
    "trials": "total",
    "treatment": "arm",
    "treatment_value": "drug",
    "strata": "centre",
}
MEASURES: dict[str, CentreMeasure] = {
    "or": "odds-ratio",
    "rr": "risk-ratio",
    "rd": "risk-difference",
}
METHODS = {
    "fixed": "fixed",
    "mh": "mantel-haenszel",
    "random": "random-centres",
    "interaction": "random-interaction",
    "cond": "conditional",
    "npml": "mass-points",
    "dl": "dersimonian-laird",
}
TABLE_3 = {
    "or": ["fixed", "cond", "mh", "random", "interaction"],
    "rr": ["fixed", "mh", "random", "interaction"],
    "rd": ["fixed", "mh"],
}


def compute() -> Values:
    cream, toenail = load("cream_trial_centres"), load("toenail_trial_centres")
    for source, trial in (("t1", cream), ("t5", toenail)):
        for centre, row in trials.centre_table(trial, **COLUMNS).table.iterrows():
            name = "total" if centre == "collapsed" else f"c{centre}"
            yield f"{source}.{name}.drug.pct", 100 * row["treated"]
            yield f"{source}.{name}.control.pct", 100 * row["control"]
    yield from _cream(cream)
    yield from _toenail(toenail)
    yield from _altered(cream)


def _pool(trial: pd.DataFrame, method: str, measure: str = "or", add: float = 0) -> Any:
    options: dict[str, Any] = {"method": METHODS[method], "measure": MEASURES[measure], "add": add}
    return trials.pool_centres(trial, **COLUMNS, **options, interval="wald")


def _cream(cream: pd.DataFrame) -> Values:
    fits = {(m, name): _pool(cream, name, m) for m, names in TABLE_3.items() for name in names}
    for (measure, method), fit in fits.items():
        cells = {"est": fit.coef, "se": fit.se, "wald": (fit.coef / fit.se) ** 2}
        if fit.ratio:
            cells["ratio"] = fit.estimate
        if method not in ("mh", "cond"):
            test = fit.likelihood_ratio_test()
            cells |= {"lr": test.statistic, "p": test.p}
        if (measure, method) == ("rr", "random"):
            del cells["p"]  # lost in the scan
        yield from ((f"t3.{measure}.{method}.{name}", value) for name, value in cells.items())
    for measure in ("or", "rr"):
        fit = fits[measure, "interaction"]
        for kind, table in (("sample", fit.centres), ("model", fit.shrunken)):
            yield from ((f"t4.c{k}.{measure}.{kind}", v) for k, v in table["estimate"].items())
    spread, moments = (
        fits["or", "interaction"].parameters.loc["effect SD"],
        _pool(cream, "dl", "rd"),
    )
    yield from zip(["s4.sigma-b", "s4.sigma-b.se"], spread, strict=True)
    yield "s4.or.lower", fits["or", "random"].lower
    yield "s4.or.upper", fits["or", "random"].upper
    yield "s4.rr.sigma-b", fits["rr", "interaction"].effect_sd
    yield from {"s4.dl.est": moments.coef, "s4.dl.se": moments.se}.items()
    yield "s4.dl.tau", moments.effect_sd
    for link, measure in zip(("logit", "log", "identity"), MEASURES.values(), strict=True):
        test = trials.centre_interaction(cream, **COLUMNS, measure=measure, method="pearson")
        yield f"s56.pearson.{link}", test.statistic


def _toenail(toenail: pd.DataFrame) -> Values:
    variants = {
        "all": (toenail, 0),
        "delete": (toenail[~toenail["centre"].isin([1, 3])], 0),
        "combine": (toenail.replace({"centre": {2: 1, 3: 1}}), 0),
        "add1e-6": (toenail, 1e-6),
        "add005": (toenail, 0.05),
    }
    fits = {}
    for name, (trial, add) in variants.items():
        for method in ("fixed", "random", "npml", "interaction", "mh"):
            fits[name, method] = fit = _pool(trial, method, add=add)
            yield f"t6.{name}.{method}.est", fit.coef
            yield f"t6.{name}.{method}.se", fit.se
        for method in ("fixed", "random"):
            for centre, row in fits[name, method].levels.iterrows():
                cells = row.dropna().rename({"estimate": "est"}).items()
                yield from ((f"t7.{name}.{method}.c{centre}.{k}", value) for k, value in cells)
        if not add:
            yield f"s62.sigma-b.{name}", fits[name, "interaction"].effect_sd

    fit = fits["all", "random"]
    given, departure = fit.parameters["estimate"], fit.levels.loc[1, "estimate"]
    yield "s62.a1", departure
    yield "s62.p1", expit(given["level"] - given["effect"] / 2 + departure)
    yield "s62.sigma", given["centre SD"]
    yield "s62.sigma.delete", fits["delete", "random"].parameters.loc["centre SD", "estimate"]
    yield "s64.g2", trials.centre_interaction(toenail, **COLUMNS, add=1e-6).statistic
    yield from {"s65.est": fit.coef, "s65.se": fit.se, "s65.z": fit.coef / fit.se}.items()
    for change in ("delete", "add", "flip"):
        refits = trials.centre_influence(toenail, **COLUMNS, method="random-centres", change=change)
        for name, column in {"est": "estimate", "se": "se", "z": "z"}.items():
            yield f"s65.{change}.{name}.min", refits.table[column].min()
            yield f"s65.{change}.{name}.max", refits.table[column].max()


def _altered(cream: pd.DataFrame) -> Values:
    """Section 7.1 moves three of the drug's successes from centre 8 to centre 3."""
    moved = cream["centre"].map({3: 3, 8: -3}).fillna(0) * (cream["arm"] == "drug")
    altered = cream.assign(successes=cream["successes"] + moved)
    for method in ("fixed", "random", "interaction"):
        fit = _pool(altered, method)
        yield from {f"s71.{method}.est": fit.coef, f"s71.{method}.se": fit.se}.items()
    yield "s71.sigma-b", fit.effect_sd
