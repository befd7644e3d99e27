"""The answers to an exercise, and judging what a learner types.

static/replay-answers.js does the same on a web page, and a browser test holds the two together.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral
from typing import Any

from epikit.core.display import format_number
from epikit.errors import DataError

_NUMBER = re.compile(r"[-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:e[-+]?\d{1,2})?", re.ASCII)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")


@dataclass(frozen=True)
class Verdict:
    right: bool
    message: str


@dataclass(frozen=True)
class Typed:
    """A typed number, how far rounding may have moved it, and its significant digits."""

    value: float
    slack: float
    digits: int

    def times(self, factor: float) -> "Typed":
        return Typed(self.value * factor, self.slack * factor, self.digits)

    def rounds(self, exact: float) -> bool:
        return abs(self.value - exact) <= self.slack * (1 + 1e-9)


@dataclass(frozen=True)
class Answer:
    """One thing that an exercise asks for.

    Parameters
    ----------
    label : str
    value : number or str
        The right answer. An int must be given exactly. Any other number may be rounded to two
        or more significant digits.
    unit : str
        Shown after the box. With ``"%"``, give `value` in per cent; a proportion is accepted too.
    tolerance : float, optional
        How far off an answer may be, in its own units. By default 0.5% of the value.
    mistakes : dict
        Typical wrong answers, each with the reason why it is wrong.
    options : list of str
        Makes this a multiple choice.

    Examples
    --------
    >>> import epikit as ek
    >>> risk = ek.Answer("Risk", 22.3, "%", mistakes={28.5: "That treats deaths as censored."})
    >>> risk.check("22,3 %").right, risk.check("0.285").message
    (True, 'That treats deaths as censored.')
    """

    label: str
    value: Any
    unit: str = ""
    tolerance: float | None = None
    mistakes: Mapping[Any, str] = field(default_factory=dict)
    options: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.options and self.value not in self.options:
            raise DataError(f"The answer to {self.label!r} is not among its options.")
        if not self.options and (isinstance(self.value, str) or not math.isfinite(self.value)):
            raise DataError(f"The answer to {self.label!r} must be a number, or come with options.")

    @property
    def text(self) -> str:
        """The right answer as the worked solution gives it."""
        return f"{format_number(self.value)}{' ' if self.unit != '%' else ''}{self.unit}".strip()

    @property
    def is_whole(self) -> bool:
        return isinstance(self.value, Integral)

    def check(self, typed: object) -> Verdict:
        """Judge an answer, and say why it is wrong where that can be told."""
        text = str(typed).strip()
        if not text:
            return Verdict(False, "Not answered yet.")
        if self.options:
            said = text.casefold()
            if said == self.value.casefold():
                return Verdict(True, "Right.")
            reasons = {option.casefold(): why for option, why in self.mistakes.items()}
            return Verdict(False, reasons.get(said, "Not that one. Try the hint."))
        readings = self._readings(text)
        if not readings:
            return Verdict(False, "Type a single number, such as 12.5.")
        return self._judge(readings)

    def _readings(self, text: str) -> list[Typed]:
        bare = text.removesuffix(self.unit) if self.unit != "%" else text
        numbers = parse_number(bare.rstrip().removesuffix("%"))
        if text.endswith("%"):
            return numbers if self.unit == "%" else [number.times(0.01) for number in numbers]
        shares = [n.times(100) for n in numbers if self.unit == "%" and abs(n.value) <= 1]
        return numbers + shares

    def _judge(self, readings: list[Typed]) -> Verdict:
        def near(exact: float) -> bool:
            default = 0 if self.is_whole else 0.005 * abs(exact)
            allowed = default if self.tolerance is None else self.tolerance
            return any(abs(typed.value - exact) <= allowed + 1e-12 for typed in readings)

        def rounded(exact: float, digits: int = 2) -> bool:
            enough = [typed for typed in readings if typed.digits >= digits]
            return not self.is_whole and any(typed.rounds(exact) for typed in enough)

        slips = [why for wrong, why in self.mistakes.items() if near(wrong) or rounded(wrong)]
        if near(self.value) or (rounded(self.value) and not slips):
            return Verdict(True, "Right.")
        if rounded(self.value, digits=1):
            return Verdict(False, "That may be right: give another digit or two.")
        if slips:
            return Verdict(False, slips[0])
        for power in (*range(1, 7), *range(-6, 0)):
            if self.value and (near(self.value * 10.0**power) or rounded(self.value * 10.0**power)):
                size = f"{10 ** abs(power):,} times too {'large' if power > 0 else 'small'}"
                wanted = f" The answer is wanted in this unit: {self.unit}." if self.unit else ""
                return Verdict(False, f"The digits are right, but the number is {size}.{wanted}")
        if near(-self.value) or rounded(-self.value):
            return Verdict(False, "The size is right, but not the sign. Which way round is it?")
        return Verdict(False, "Not yet. Try the hint.")


def parse_number(text: str) -> list[Typed]:
    """Every number that `text` may mean: "1,234" is 1234 to some and 1.234 to others."""
    text = re.sub(r"\s", "", text.lower()).replace("−", "-").replace("–", "-")
    top, slash, bottom = text.partition("/")
    if slash:
        pairs = zip(_decimals(top), _decimals(bottom), strict=False)
        return [Typed(float(a) / float(b), 0, 15) for a, b in pairs if b]
    found = []
    for number in _decimals(text):
        # The zeros that end a whole number only hold its place: 270 is a rounding of 273.
        kept = number.normalize() if number.as_tuple().exponent == 0 else number
        _, digits, exponent = kept.as_tuple()
        found.append(Typed(float(number), 0.5 * 10.0 ** int(exponent), len(digits)))
    return found


def _decimals(text: str) -> list[Decimal]:
    spellings = [text, text.replace(",", ".")]
    if _THOUSANDS.fullmatch(text):
        spellings.append(text.replace(",", ""))
    if "," in text and _THOUSANDS.fullmatch(text.translate(str.maketrans(",.", ".,"))):
        spellings.append(text.replace(".", "").replace(",", "."))
    return [Decimal(one) for one in dict.fromkeys(spellings) if _NUMBER.fullmatch(one)]


class Solution:
    """What an exercise's function returns: the explanation, then each `Answer` in order.

    With a `model_answer`, the learner also gets a box for an answer in their own words. That is
    kept and never marked: the solution shows the model answer to compare it with.

    Examples
    --------
    >>> import epikit as ek
    >>> ek.Solution("Divide cases by time.", ek.Answer("Rate", 2.5, "per 1,000"))
    Rate: 2.5 per 1,000
    Divide cases by time.
    """

    def __init__(self, explanation: str, *answers: Answer, model_answer: str = "") -> None:
        if not answers or not all(isinstance(answer, Answer) for answer in answers):
            raise DataError("A Solution takes its explanation, and then one or more ek.Answer.")
        self.explanation, self.answers, self.model_answer = explanation, answers, model_answer

    def __repr__(self) -> str:
        return "\n".join([*(f"{a.label}: {a.text}" for a in self.answers), self.explanation])
