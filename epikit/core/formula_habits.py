"""What people bring to a formula from R and Stata: translated, or met with the line to type."""

import re

from epikit.errors import DataError

QUOTED = re.compile(r"""("[^"]*"|'[^']*'|`(?:[^`]|``)*`)""")
_CALL = r"(?<![\w.]){}\s*\("
_REWRITES = [
    (_CALL.format(r"(?:as\.)?factor"), "C("),
    (r"(?<!\))\^|\^(?!\s*\((?![\d.\s/-]+\)))", "**"),  # but (a > 1) ^ (b > 1) is Python's either-or
    (r"%in%(?=\s*\[)", " in "),
]
_RELEVEL = re.compile(
    _CALL.format("relevel")
    + r"\s*(?:C\((?P<inner>[^(),]+)\)|(?P<bare>`[^`]*`|[^(),]+))\s*,\s*(?:ref\s*=\s*)?"
)
_SPLINE = "Write rcs(x, 4): a restricted cubic spline with 4 knots, which is R's ns with 3 df."
_BANDS = (
    "Make the bands first, as in data['band'] = pd.cut(data['age'], [0, 50, 65, 120]), and then "
    "use that column."
)
# Each function that is not ours, with what to do instead. {0} and {1} are its arguments.
_CALLS = {
    "Surv": "Give the predictors alone as the formula, and pass {times}.",
    "cbind": "Write {0} ~ ..., and pass trials=, a column with the total of {0} and {1}.",
    "offset": (
        "In glm, gee and their kin, pass person_time= (the column itself, not its log), or offset= "
        "(a column on the scale of the link). Survival models take no offset."
    ),
    r"strata|strat": "In cox and logrank, pass strata={names}. In other models, write C({0}).",
    "cluster": "In glm, gee, cox and the mixed models, pass cluster={names}.",
    "frailty": "Frailties are not included. For robust standard errors, pass cluster={0!r}.",
    "tt|tvc": (
        "For an effect that changes with time, cut the follow-up with ek.survival.split(at=...), "
        "and write {0}:C(period)."
    ),
    "ns|s|pspline": _SPLINE,
    r"cut|cut2|pd\.cut|pd\.qcut": _BANDS,
    "c": "Write a list in square brackets: [{all}].",
    "interaction": "Write C({0}):C({1}).",
    "ordered": "Write C({0}) for categories, or C({0}, contr.poly) for polynomial contrasts.",
    r"as\.numeric|as\.integer": "Convert it first: data[{0!r}] = data[{0!r}].astype(float).",
    r"is\.na|np\.isnan|(?:\w+\.)(?:fillna|isna|isnull|notna|notnull)": (
        "Rows with a gap are dropped before the formula is read, so make that column first."
    ),
    "ln": "Write log({0}).",
    "mean|median": "Write np.{name}({0}).",
    "sd": "Write {0}.std(), or scale({0}) for the whole z-score.",
}


def translated(formula: str) -> str:
    """A formula with R's spellings replaced by ours, or refused where we have none."""
    parts = QUOTED.split(formula)
    for pattern, ours in _REWRITES:
        parts[::2] = [re.sub(pattern, ours, part) for part in parts[::2]]
    if position := re.search(_RELEVEL.pattern + r"(?P<place>\d+)", "".join(parts)):
        column = position["inner"] or position["bare"]
        raise DataError(
            f"To R, a bare {position['place']} in relevel() is a position among the levels. Name "
            f"the level itself: C({column}, ref=...)."
        )
    text = _RELEVEL.sub(lambda found: f"C({found['inner'] or found['bare']}, ref=", "".join(parts))
    refuse_habits(text)
    return text


def refuse_habits(formula: str) -> None:
    """Refuse R's and Stata's notation where we have another way, and say which."""
    code = QUOTED.sub(lambda found: "_" * len(found[0]), formula)
    for pattern, advice in _CALLS.items():
        if found := re.search(_CALL.format(f"({pattern})"), code):
            inside = formula[found.end() : closing(code, found.end() - 1)]
            raise DataError(
                f"{found[1]}() is not used in these formulas. {_filled(advice, found[1], inside)}"
            ) from None
    if "#" in code:
        raise DataError(
            "Write Stata's a#b as a:b, a##b as a * b, and c.age#c.age as I(age**2)."
        ) from None
    if "$" in code:
        raise DataError("Write each column's name alone: age, not data$age.") from None
    if re.search(r"(?:^|[~+])\s*\.\s*(?:$|[-+])", code):
        raise DataError("A dot does not stand for the other columns. List them.") from None
    if bar := _grouping_bar(code):
        terms, group = (formula[slice(*bar.span(side))].strip() for side in (1, 2))
        random = terms if code[bar.start()] == "(" or "~" not in code.lstrip("~ ") else "1"
        options = f"cluster={group.strip('`')!r}, random={random.lstrip('~ ')!r}"
        options += ", correlated=False" if "||" in code else ""
        if "/" in group:
            options = "cluster= for one level of grouping; nested levels are not included"
        raise DataError(
            "A formula takes no '|'. For random effects, use ek.longitudinal.linear_mixed or "
            f"generalised_mixed with {options}. Elsewhere, name the group in cluster=, strata= or "
            "by=. For either-or, use I(a > 0 | b > 0)."
        ) from None


def refuse_foreign_name(name: str) -> None:
    """Explain a name that is no column, if it is Stata's or R's notation."""
    if stata := re.fullmatch(r"(?:(i)|(c)|i?b(\d+))\.(\w+)", name):
        factor, continuous, base, column = stata.groups()
        ours = f"C({column})" if factor else column if continuous else f"C({column}, ref={base})"
        raise DataError(f"{name} is Stata's notation. Write {ours}.")
    if name in ("TRUE", "FALSE"):
        raise DataError(f"{name} is R's notation. Write {name.title()}.")


def closing(code: str, start: int) -> int:
    """Where the bracket that opens at `start` closes, or the end of the text."""
    depth = 0
    for i in range(start, len(code)):
        depth += (code[i] in "([{") - (code[i] in ")]}")
        if depth == 0:
            return i
    return len(code)


def _grouping_bar(code: str) -> re.Match[str] | None:
    """A | outside every function call, with what stands on its two sides."""
    while call := re.search(r"[\w.]\s*(\()|(\{)", code):
        start = call.end() - 1
        end = closing(code, start) + 1
        code = code[:start] + "_" * (end - start) + code[end:]
    return re.search(r"\(([^()|]*)\|+([^()]*)", code) or re.search(r"(^[^|]*)\|+(.*)", code)


def _filled(advice: str, name: str, inside: str) -> str:
    given = [part.strip().strip("`") for part in inside.split(",")]
    keywords = ("entry", "time", "event") if len(given) == 3 else ("time", "event")
    if "interval" in inside:
        keywords = ("left", "right")
    times = []
    for keyword, argument in zip(keywords, given, strict=False):
        column, _, value = (part.strip() for part in argument.partition("=="))
        times.append(f"{keyword}={column.split('=')[-1].strip()!r}")
        times += [f"event_value={value}"] if value else []
    names = repr(given if given[1:] else given[0])
    return advice.format(*given, "...", times=", ".join(times), names=names, name=name, all=inside)
