"""The labels of log-linear models, such as "12/23 + H1", and the design that each stands for."""

import functools
import re
from itertools import combinations

import numpy as np
from scipy import special

from epikit.capture.lists import grid
from epikit.core.checks import Array, one_of
from epikit.errors import DataError, suggestion

MAX_LISTS = 9
MAX_MODELS = 2_000
PARTIAL = {
    "partial-quasi-symmetry-1": "12=23/13",
    "partial-quasi-symmetry-2": "12=13/23",
    "partial-quasi-symmetry-3": "13=23/12",
}
NAMED = ("independence", "saturated", "symmetry", "quasi-symmetry", *PARTIAL)

# A term is the digits of its lists, in order. A column is the sum of the terms that share it.
Column = tuple[str, ...]


def _terms(lists: str, order: int) -> Column:
    return tuple(map("".join, combinations(lists, order)))


def _digits(n_lists: int) -> str:
    if n_lists > MAX_LISTS:
        raise DataError(
            f"Log-linear models take up to {MAX_LISTS} lists, not {n_lists}. "
            "Merge similar lists, or use sample_coverage, jackknife or lee_chao."
        )
    return "123456789"[:n_lists]


def parse(label: str, n_lists: int) -> dict[str, Column]:
    """The named columns of a model, without its intercept."""
    digits = _digits(n_lists)
    if not isinstance(label, str):
        raise DataError(f"A model is a label such as '12/23', not {repr(label)[:80]}.")
    shared: dict[str, Column] = {}
    free, equal_lists = set(digits), False
    for part in re.split("[/+]", label):
        part = part.strip().lower()
        if part in PARTIAL and n_lists != 3:
            raise DataError(f"{part!r} is for three lists. Write equal terms as '12=34'.")
        if part in ("symmetry", "quasi-symmetry"):
            shared |= {f"H{order - 1}": _terms(digits, order) for order in range(2, n_lists)}
            equal_lists |= part == "symmetry"
        elif part == "saturated":
            free.update(term for order in range(2, n_lists) for term in _terms(digits, order))
        elif re.fullmatch("h[1-9]", part):
            _refuse_top_order(part.upper(), int(part[1]) + 1, n_lists)
            shared[part.upper()] = _terms(digits, int(part[1]) + 1)
        elif part != "independence":
            for group in PARTIAL.get(part, part).split("/"):
                terms = tuple(sorted({_term(text.strip(), digits) for text in group.split("=")}))
                _check_equal_terms(terms)
                below = range(1, len(terms[0]))
                free.update(sub for term in terms for order in below for sub in _terms(term, order))
                if len(terms) == 1:
                    free.update(terms)
                else:
                    shared["=".join(terms)] = terms
    if equal_lists:
        free -= set(digits)
        shared = {"=".join(digits): tuple(digits)} | shared
    return {term: (term,) for term in sorted(free, key=lambda term: (len(term), term))} | shared


def _term(text: str, digits: str) -> str:
    if not re.fullmatch("[0-9]+", text):
        raise DataError(
            f"{text[:80]!r} is not part of a model's label. Write terms as in '12/23 + H1', "
            f"or give a name. {suggestion(text[:80], NAMED)}"
        )
    if set(text) - set(digits) or len(set(text)) < len(text):
        raise DataError(
            f"The term {text[:80]!r} must name each of its lists once, from 1 to {len(digits)}."
        )
    _refuse_top_order(text, len(text), len(digits))
    return "".join(sorted(text))


def _refuse_top_order(name: str, order: int, n_lists: int) -> None:
    if order >= n_lists:
        raise DataError(
            f"The term {name!r} joins {order} lists, and {n_lists} lists cannot estimate that: it "
            "needs the missing cell. Fix the top term with top_order=, or vary it in sensitivity."
        )


def _check_equal_terms(terms: Column) -> None:
    if len(terms) > 1 and (len(set(map(len, terms))) > 1 or len(terms[0]) < 2):
        raise DataError(f"Equal terms must be interactions of one order, not {'='.join(terms)!r}.")


@functools.lru_cache(maxsize=1024)
def _column(terms: Column, n_lists: int) -> Array:
    member = grid(n_lists)
    return np.sum([member[:, [int(d) - 1 for d in term]].prod(axis=1) for term in terms], axis=0)


def design(label: str, n_lists: int) -> tuple[list[str], Array]:
    """A model's column names and its matrix over the observable histories, intercept first."""
    columns = parse(label, n_lists)
    values = [np.ones(2**n_lists - 1), *(_column(terms, n_lists) for terms in columns.values())]
    return ["missed", *columns], np.array(values).T


def menu(models: str, n_lists: int) -> list[str]:
    """The labels of a family of models."""
    one_of("models", models, ("all", "basic", "two-way"))
    digits = _digits(n_lists)
    if n_lists == 2:
        return ["independence"]
    basic = ["independence", "symmetry", "quasi-symmetry", "saturated"]
    if n_lists == 3:
        two_way = ["13/2", "23/1", "12/3", "12/23", "12/13", "23/13"]
        families = {"all": [*basic, *two_way, *PARTIAL], "basic": basic}
        return families.get(models, ["independence", *two_way, "saturated"])
    basic += ["H1", "123/4", "124/3", "134/2", "234/1"] if n_lists == 4 else ["H1"]
    if models == "basic":
        return basic
    total = 2 ** int(special.comb(n_lists, 2))
    if total > MAX_MODELS:
        raise DataError(
            f"{n_lists} lists have {total:,} models of two-way terms: too many to enumerate. "
            "Pass models='basic', or a list of the labels that you find plausible."
        )
    terms = _terms(digits, 2)
    two_way = ["/".join(s) for k in range(1, len(terms) + 1) for s in combinations(terms, k)]
    if models == "two-way":
        return ["independence", *two_way]
    extras = ("", " + H1", " + H1 + H2") if n_lists == 4 else ("",)
    return basic + [label + extra for extra in extras for label in two_way]
