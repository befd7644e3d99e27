"""A number as a paper prints it, and whether a computed value agrees with it."""

import re
from dataclasses import dataclass
from decimal import Decimal

from epikit.errors import DataError

_SIGNS = str.maketrans("−–—‐‑·⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹⩽⩾", "-----.-+0123456789≤≥")
_FORM = re.compile(
    r"(?:[a-z-]+(?=[<>≤≥=]))?(?P<relation>[<>]=?|[≤≥=])?"
    r"(?P<sign>[-+]?)[$£€]?(?P<digits>[\d.,]*\d\.?|inf|∞)"
    r"(?:(?:e|[×x*]10\^?)(?P<power>[-+]?\d{1,3}))?(?P<per_cent>%?)[*†‡§¶ᵃᵇᶜᵈᵉ]*",
    re.ASCII,
)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")
_PLAIN = re.compile(r"\d+\.?\d*|\.\d+", re.ASCII)
# Values this close, as a share of their size, differ only by floating-point error.
_ERROR = 1e-12


@dataclass(frozen=True)
class Printed:
    """`number` keeps the printed digits. A per cent has become a proportion."""

    number: Decimal
    relation: str = "="
    per_cent: bool = False

    def holds_for(self, value: float) -> bool:
        """Whether `value` rounds to the number at its last digit, or lies within the bound."""
        target = float(self.number)
        if not self.number.is_finite():
            return value == target
        gap = 0 if abs(value - target) <= _ERROR * abs(target) else value - target
        if self.relation != "=":
            return {"<": gap < 0, "≤": gap <= 0, ">": gap > 0, "≥": gap >= 0}[self.relation]
        # An exact half may be printed either way, and must survive floating point.
        return abs(gap) <= 0.5 * 10.0**self.place * (1 + 1e-9) + 1e-15 * abs(target)

    @property
    def place(self) -> int:
        """The power of ten of the last printed digit."""
        return int(self.number.as_tuple().exponent) if self.number.is_finite() else 0

    def alike(self, value: float) -> str:
        """`value` in the printed number's form, with two more digits."""
        decimals = max(0, 2 - self.place - 2 * self.per_cent)
        shown = value * (100 if self.per_cent else 1)
        small = 0 < abs(shown) < 10.0 ** (1 - decimals) or decimals > 8
        return format(shown, ".3g" if small else f"z,.{decimals}f") + "%" * self.per_cent


def read_printed(text: str, decimal: str = ".") -> Printed:
    """Read one number. With `decimal` ",", points group the thousands."""
    # A space groups thousands, or stands beside a sign. Between other digits it parts two numbers.
    tight = re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text.strip().lower())
    tight = re.sub(r"(?<!\d)\s+|\s+(?!\d)", "", tight)
    if decimal == ",":
        tight = tight.translate(str.maketrans(",.", ".,"))
    found = _FORM.fullmatch(tight.translate(_SIGNS))
    if found is None:
        raise DataError(f"{text!r} is not one number. Give each limit of an interval its own id.")
    digits = found["digits"].replace("∞", "inf")
    if _GROUPED.fullmatch(digits):
        digits = digits.replace(",", "")
    if digits != "inf" and not _PLAIN.fullmatch(digits):
        other = "," if decimal == "." else "."
        raise DataError(f"{text!r} is not a number with {decimal=}. Should it be {other!r}?")
    power = int(found["power"] or 0) - 2 * bool(found["per_cent"])
    relation = {"<=": "≤", ">=": "≥", None: "="}.get(found["relation"], found["relation"])
    return Printed(Decimal(found["sign"] + digits).scaleb(power), relation, bool(found["per_cent"]))
