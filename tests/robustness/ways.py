"""Ways to give the same information. Each turns a setting into two that must agree, or None."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from tests.robustness import roles

ON_THE_TIME_SCALE = ("breaks", "horizon", "at", "after", "window", "exclusion", "start")
# Lists that are as long as another argument by chance.
UNPAIRED = ("dose_range", "interaction", "gains", "goal", "allowed")


@dataclass(frozen=True)
class Way:
    name: str
    pair: Callable
    # Whether terms and groups keep their names, as hx does not when it becomes hx[T.1].
    same_words: bool = True
    # To save time, a way with a close sister may skip the methods, or a function's later cases.
    methods: bool = True
    every_case: bool = True
    # The codes for yes and no, which a result may hand back among the data's own columns.
    codes: tuple = ()

    def __repr__(self):
        return self.name


def frames_of(call, change):
    given = call.given.items()
    return {name: change(value) for name, value in given if isinstance(value, pd.DataFrame)}


def everywhere(case, change):
    return case.rewritten(lambda call: frames_of(call, change))


def converter(names, convert):
    """A function that converts those of the named columns that a table has."""
    return lambda data: data.assign(**{n: convert(data[n]) for n in names if n in data})


def as_text(values):
    if roles.is_yes_no(values) or set(values) <= {0, 1}:
        return values.astype(int).map({0: "no", 1: "yes"})
    return values.map("#{:05}".format)


DTYPES = {
    "category": lambda values: values.astype(int).astype("category"),
    "float": lambda values: values.astype(float),
    "bool": lambda values: values.astype(bool),
    "text": as_text,
}
# New rows hold few of the levels, or hold them in an order of their own.
NEW_DTYPES = DTYPES | {
    "category": lambda v: v.astype(int).astype(pd.CategoricalDtype(sorted({*v * 1})[::-1])),
    "text": lambda values: values.astype(int).astype(str),
}


def codes_for(case, dtype):
    names = roles.coded_columns(case)
    if dtype == "bool":
        return [name for name in names if roles.is_yes_no(roles.column(case, name))]
    if dtype == "text":
        # `change` and `standard` spell out codes, items are added up, and a mean needs numbers.
        numbers = roles.columns(case, "change", "clusters")
        numbers += roles.columns(case, "strata") if "standard" in case.given else []
        for call in case.calls:
            default = getattr(call.parameters.get("family"), "default", None)
            if call.given.get("family", default) in ("gaussian", "poisson"):
                numbers.append(call.given.get("outcome") or roles.formula_sides(call)[0])
            elif "person_time" in call.given:
                numbers.append(roles.formula_sides(call)[0])
        return [name for name in names if name not in numbers]
    return names


def codes_as(dtype, setting):
    """In the fitted data and the new rows alike."""
    if not (names := codes_for(setting.case, dtype)):
        return None
    change = converter(names, DTYPES[dtype])
    return setting, setting.but(case=everywhere(setting.case, change), new=change(setting.new))


def without_c(setting):
    """The predictors' codes as categories in the fit, and still as numbers in the new rows."""
    case = setting.case
    names = [name for name in roles.coded_columns(case) if name in roles.predictors(case)]
    if not names:
        return None

    def formula(call, wrap):
        if not (text := call.given.get("formula")):
            return {}
        text = re.sub(r"\bC\((\w+)\)", r"\1", text)
        return {"formula": re.sub(rf"\b({'|'.join(names)})\b", r"C(\1)", text) if wrap else text}

    def categories(call):
        change = converter(names, DTYPES["category"])
        return formula(call, False) | frames_of(call, change) if "formula" in call.given else {}

    wrapped = case.rewritten(partial(formula, wrap=True))
    return setting.but(case=wrapped), setting.but(case=case.rewritten(categories))


def new_codes_as(dtype, setting):
    """Only in the rows that are handed to a finished fit."""
    case = setting.case
    used = {*roles.predictors(case), *roles.columns(case, "strata")}
    # The order of a category rightly sets the order of the groups.
    used -= set(roles.columns(case, "by") if dtype == "category" else [])
    names = [name for name in roles.coded_columns(case) if name in used]
    if dtype == "bool":
        names = [name for name in names if name in codes_for(case, dtype)]
    if not names:
        return None
    change = converter(names, NEW_DTYPES[dtype])
    if len(case.calls) > 1:
        case = case.replace(**frames_of(case, change))
    return setting, setting.but(case=case, new=change(setting.new))


def counted(setting):
    """Repeated rows, which keep their labels, and then each once with its count."""
    case = setting.case
    if not case.frames or not any("count" in call.parameters for call in case.calls):
        return None
    # A subject's ratings are not independent rows: a copy would be one more rating.
    if "ratings" in case.given and "cluster" in case.given:
        return None
    name = case.given.get("count", "how_many")

    def with_counts(data):
        counts = np.random.default_rng(1).choice([1, 1, 1, 2, 4], len(data))
        return data if name in data else data.assign(**{name: counts})

    def repeated(data):
        data = with_counts(data)
        return data.iloc[np.repeat(np.arange(len(data)), data[name])].drop(columns=name)

    def long(call):
        return frames_of(call, repeated) | ({"count": None} if "count" in call.given else {})

    def short(call):
        if "count" not in call.parameters:
            return frames_of(call, repeated)
        return frames_of(call, with_counts) | {"count": name}

    return setting.but(case=case.rewritten(long)), setting.but(case=case.rewritten(short))


def by_subtraction(setting):
    """As when a time is an age at exit less an age at entry."""
    if not (names := roles.measured_columns(setting.case)):
        return None

    def blurred(values):
        random = np.random.default_rng(list(values.name.encode()))
        origin = random.uniform(20, 90, len(values)).round(1)
        return (values + origin) - origin

    change = converter(names, blurred)
    return setting, setting.but(case=everywhere(setting.case, change), new=change(setting.new))


def twelfths_by_subtraction(setting):
    """Months as years, which no rounding to a few decimals can restore."""
    case = setting.case
    names = roles.columns(case, *roles.TIMES, "marker", "dose", "outcome")
    names = [name for name in names if name in roles.measured_columns(case)]
    if not names or case.given.get("whole_years") or "looks" in case.given:
        return None
    change = converter(names, lambda values: values / 12)

    def in_years(call):
        scaled = [name for name in (*ON_THE_TIME_SCALE, "candidates") if name in call.given]
        options = {name: (np.array(call.given[name]) / 12).tolist() for name in scaled}
        return frames_of(call, change) | options

    times = [time / 12 for time in setting.times]
    return by_subtraction(setting.but(case=case.rewritten(in_years), times=times))


def shuffled(setting):
    if not setting.case.frames:
        return None
    case = everywhere(setting.case, lambda data: data.sample(frac=1, random_state=3))
    return setting, setting.but(case=case)


def other_index(setting):
    if not any(isinstance(data.index, pd.RangeIndex) for data in setting.case.frames):
        return None

    def relabelled(data):
        return data.rename(index="#{}".format)

    case = everywhere(setting.case, relabelled)
    return setting, setting.but(case=case, new=relabelled(setting.new))


def series_reordered(setting):
    """Lists that go together as labelled Series, all but the first of them backwards."""
    case = setting.case
    lists = {
        name: pd.Series(value, index=list("qwertyuiop")[: len(value)])
        for name, value in case.given.items()
        if isinstance(value, list) and name not in UNPAIRED and not case.frames
        if all(isinstance(item, Real) for item in value)
    }
    if len(lists) > 1 and len({len(values) for values in lists.values()}) == 1:
        case = case.replace(**lists)
    series = [name for name, value in case.given.items() if isinstance(value, pd.Series)]
    if not (turned := series if case.frames else series[1:]):
        return None
    backwards = case.replace(**{name: case.given[name].iloc[::-1] for name in turned})
    return setting.but(case=case), setting.but(case=backwards)


def events_as(yes, no, setting):
    """Each yes/no column that has a `..._value` argument, and each column of causes."""
    case = setting.case
    if "cause" in case.parameters:
        codes = {1: yes, 0: no, 2: 7 if isinstance(yes, int) else "other"}
        change = converter([case.given["event"]], lambda values: values.map(codes))
        recoded = everywhere(case, change).replace(cause=yes, censored_value=no)
        return setting, setting.but(case=recoded)

    names = [n for call in case.calls for some in roles.yes_no_columns(call).values() for n in some]
    if not names:
        return None

    def changes(call):
        # A method reads its outcome from the data of the call that it rests on.
        own = [name for some in roles.yes_no_columns(call).values() for name in some]
        change = converter(
            own if "data" in case.given else names, lambda v: v.astype(int).map({1: yes, 0: no})
        )
        return frames_of(call, change) | dict.fromkeys(roles.yes_no_columns(call), yes)

    return setting, setting.but(case=case.rewritten(changes))


def recoded(name, *codes, **options):
    return Way(f"event {name}", partial(events_as, *codes), False, codes=codes, **options)


def cluster_in_two_columns(setting):
    """As when people are numbered afresh within each clinic."""
    if not (names := roles.columns(setting.case, "cluster")):
        return None

    def split(data):
        codes = pd.factorize(data[names[0]], sort=True)[0]
        return data.assign(clinic=codes // 3, within_clinic=codes % 3)

    def changes(call):
        both = {"cluster": ["clinic", "within_clinic"]}
        return frames_of(call, split) | both if "cluster" in call.given else {}

    return setting, setting.but(case=setting.case.rewritten(changes))


BRIEFLY = {"methods": False, "every_case": False}
WAYS = [
    Way("codes as category", partial(codes_as, "category"), same_words=False),
    Way("codes as text", partial(codes_as, "text"), same_words=False, methods=False),
    Way("codes as float", partial(codes_as, "float"), same_words=False, **BRIEFLY),
    Way("codes as bool", partial(codes_as, "bool"), same_words=False, **BRIEFLY),
    Way("category for C()", without_c, same_words=False),
    *(Way(f"new codes as {kind}", partial(new_codes_as, kind), False) for kind in NEW_DTYPES),
    Way("count", counted),
    Way("subtraction", by_subtraction),
    Way("twelfths", twelfths_by_subtraction),
    Way("shuffled", shuffled),
    Way("other index", other_index, every_case=False),
    Way("series reordered", series_reordered),
    recoded("2 of 1/2", 2, 1, methods=False),
    # F for failed and N for not, though both could be read as "no".
    recoded("F of F/N", "F", "N", **BRIEFLY),
    recoded("in words", "dead", "well", every_case=False),
    Way("cluster in two columns", cluster_in_two_columns, same_words=False, **BRIEFLY),
]
