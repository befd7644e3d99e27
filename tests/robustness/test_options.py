"""No option is silently ignored: it changes the result, gives a warning, or is refused."""

from collections import defaultdict
from functools import cache

import pytest

from tests.robustness.answers import Crash, Refusal, answer, difference, method_answers, outcome_of
from tests.robustness.catalogue import OPTION_CASES
from tests.robustness.exemptions import CANNOT_MATTER, MATTERS_ON_SOME_DATA, listed
from tests.robustness.methods import Setting, method_call, public_methods
from tests.robustness.option_examples import EXAMPLES, AnyOf, Extra, choices

# The answer is the same for any number of workers.
NO_EFFECT = ("n_jobs",)
# A result that only repeats the option, in these fields or in one of its name, has not used it.
ECHOES = ("level", "method")


def options_of(call):
    named = call.parameters.items()
    return [name for name, one in named if one.default is not one.empty and name not in NO_EFFECT]


def other_values(call, option):
    """Values for the option, other than the one that it has in this call."""
    default = call.parameters[option].default
    now, own = call.given.get(option, default), f"{call.function.__qualname__}.{option}"
    if isinstance(default, bool):
        yield not now
        return
    if is_set := type(now) is not type(default) or now != default:
        # The default number of replicates would be slow.
        yield now + 3 if option == "replicates" else default
    if own not in EXAMPLES and (isinstance(default, str) or option not in EXAMPLES):
        words = choices(call, option)
        if words is None and option not in EXAMPLES and isinstance(default, str):
            yield "a word that means nothing"
        if words:
            yield from (word for word in words if word not in (default, now))
            return
    example = EXAMPLES.get(own, EXAMPLES.get(option))
    if example is not None and (default is None or not is_set):
        example = example(call) if callable(example) else example
        yield from example if isinstance(example, AnyOf) else [example]


def differs(first, second, option):
    paths = [path for path in first | second if path.rpartition(".")[2] not in (*ECHOES, option)]
    # These are results in their own right.
    paths += [path for path in first if option in ("weights", "knots") and path.endswith(option)]
    return any(
        path not in first
        or path not in second
        or difference(first[path], second[path], tolerance=1e-12)
        for path in paths
    )


def has_effect(call, other, option, usual):
    (before, usual_cautions), (after, cautions) = usual(None), answer(other)
    if set(cautions) != set(usual_cautions) or differs(before, after, option):
        return True
    methods = method_answers(Setting.of(call).but(case=other))
    return any(differs(usual("methods")[name][0], found, option) for name, (found, _) in methods)


def verdict(call, option, usual):
    """One of "used", "refused" and "ignored", or else what went wrong."""
    found = []
    for value in other_values(call, option):
        extra = isinstance(value, Extra)
        other = value.changes(call, option) if extra else call.replace(**{option: value})
        returned, _ = outcome_of(other)
        if isinstance(returned, Crash):
            return returned.message
        if not isinstance(returned, Refusal) and has_effect(call, other, option, usual):
            return "used"
        found.append("refused" if isinstance(returned, Refusal) else "ignored")
    # One of the values may be just what None stands for.
    if call.parameters[option].default is None and len(found) > 1 and "ignored" in found:
        found.remove("ignored")
    return "ignored" if "ignored" in found else next(iter(found), "no example value")


def cases_of(function):
    return [case for case in OPTION_CASES if case.function is function]


def method_calls(cases):
    """Each method with options, once for every kind of estimate and table in these cases."""
    calls = defaultdict(dict)
    for case in cases:
        for method in public_methods(case.result).values():
            call = method_call(Setting.of(case), method)
            kind = case.given.get("method"), "by" in case.given, *map(id, case.frames)
            if not options_of(call) or kind in calls[method]:
                continue
            if not isinstance(outcome_of(call)[0], Refusal | None):
                calls[method][kind] = call
    return [[*cases_of(method), *some.values()] for method, some in calls.items()]


def problems_with(calls):
    """The calls are of one function or method, in its several contexts."""
    verdicts = defaultdict(dict)
    for number, call in enumerate(calls):

        @cache
        def usual(part, call=call):
            return dict(method_answers(Setting.of(call))) if part else answer(call)

        words = {name: value for name, value in call.given.items() if isinstance(value, str)}
        for option in options_of(call):
            verdicts[option][f"in call {number}, {words}"] = verdict(call, option, usual)
    for option, found in verdicts.items():
        name = calls[0].function.__qualname__
        allowed = ["used", "refused"]
        if listed(f"{name}.{option}", CANNOT_MATTER) or (
            listed(f"{name}.{option}", MATTERS_ON_SOME_DATA) and "used" in found.values()
        ):
            allowed.append("ignored")
        yield from (f"{name}({option}=): {v} {at}" for at, v in found.items() if v not in allowed)
        # Otherwise a wrong example would pass, as a refusal.
        if set(found.values()) == {"refused"} and not any(option in one.given for one in calls):
            yield f"{name}({option}=): its example is never accepted"


# A method's own cases are judged with the function whose result has it.
FUNCTIONS = [case.function for case in OPTION_CASES if "." not in case.function.__qualname__]


@pytest.mark.parametrize("function", dict.fromkeys(FUNCTIONS), ids=lambda one: one.__qualname__)
def test_every_option_has_an_effect_or_says_why_not(function):
    cases = cases_of(function)
    problems = [text for calls in [cases, *method_calls(cases)] for text in problems_with(calls)]
    if problems:
        pytest.fail("\n".join(problem[:250] for problem in problems), pytrace=False)
