"""The same information, given another way, gives the same answer from a result and its methods."""

import pytest

from tests.robustness.answers import Crash, Refusal, answer, method_answers, outcome_of
from tests.robustness.catalogue import ALL_CASES, OPTION_CASES
from tests.robustness.comparison import differing_parts
from tests.robustness.exemptions import is_exempt
from tests.robustness.methods import Setting, method_call, public_methods
from tests.robustness.ways import WAYS


def owns_up(way, expected, found):
    """Whether the library says that it cannot take the information this way."""
    said = [text for text in found[1] if text not in expected[1]]
    if type(refusal := found[0].get("")) is Refusal:
        if way.name == "cluster in two columns":
            return True
        said.append(refusal.message)
    return way.name == "count" and any("count" in text for text in said)


def disagreements(way, case, prefix, expected, found):
    """The first part that differs with no good reason; the rest would mostly repeat it."""
    if not owns_up(way, expected, found):
        for path, problem in differing_parts(way, expected[0], found[0]):
            if not is_exempt(way, case, prefix + path):
                return [f"{prefix + path or 'the call'}: {problem}"]
    return []


def problems_with(way, setting, usual):
    if (pair := way.pair(setting)) is None or is_exempt(way, setting.case, ""):
        return []
    first, second = pair
    if isinstance(refusal := outcome_of(first.case)[0], Refusal):
        return [f"the plain call: {refusal.message}"]
    if second.case is not first.case:
        expected, found = usual[""] if first is setting else answer(first.case), answer(second.case)
        problems = disagreements(way, setting.case, "", expected, found)
        if problems or not way.methods or owns_up(way, expected, found):
            return problems
    expected = usual if first is setting else dict(method_answers(first))
    return [
        problem
        for name, found in method_answers(second, only_new=second.case is first.case)
        for problem in disagreements(way, setting.case, name, expected[name], found)
    ]


def is_first_of_its_kind(case):
    def kind(one):
        return (
            one.function,
            one.given.get("family"),
            "outcome" in one.given,
            "events" in one.given,
            "trials" in one.given,
        )

    return case is next(one for one in ALL_CASES if kind(one) == kind(case))


@pytest.mark.parametrize("case", ALL_CASES, ids=repr)
def test_another_way_gives_the_same_answer(case):
    assert not isinstance(outcome_of(case)[0], Refusal), outcome_of(case)[0]
    setting = Setting.of(case)
    ways = [way for way in WAYS if way.every_case or is_first_of_its_kind(case)]
    usual = {"": answer(case), **dict(method_answers(setting))}
    returned = {name: parts.get("") for name, (parts, _) in usual.items()}
    problems = [f"as it is: {n}: {v.message}" for n, v in returned.items() if isinstance(v, Crash)]
    problems += [f"{way}: {text}" for way in ways for text in problems_with(way, setting, usual)]
    if problems:
        pytest.fail("\n".join(problem[:250] for problem in problems), pytrace=False)


def test_every_method_has_an_example_that_it_answers():
    answered = {}
    for case in OPTION_CASES:
        for method in public_methods(case.result).values():
            if not answered.get(name := method.__qualname__):
                # A method with no example crashes for want of its arguments.
                value, _ = outcome_of(method_call(Setting.of(case), method))
                answered[name] = not isinstance(value, Refusal)
    assert not (never := [name for name, ever in answered.items() if not ever]), never
