"""Column names inside formulas, where they must stay names and never become code."""

import keyword
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from epikit.core.formula_habits import refuse_foreign_name
from epikit.errors import DataError, suggestion

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')
      | `(?P<quoted>(?:[^`]|``)+)`
      | (?P<number>\d[\w.]*|%in%)
      | (?P<name>[^\W\d][\w.]*)(?P<called>\s*(?:\(|=(?!=)))?""",
    re.VERBOSE,
)
_ALIAS = re.compile(r"_column\d+_|\[[^\]]*\]")
_CONSTANTS = re.compile(r"np\.\w+|contr\.\w+|Treatment|Sum|Poly|Helmert|Diff")


def quote(name: object) -> str:
    """Write a column name so that a formula reads it as a name, whatever it contains.

    Examples
    --------
    >>> import epikit as ek
    >>> "age + " + ek.quote("weight (kg)")
    'age + `weight (kg)`'
    """
    text = str(name)
    if re.fullmatch(r"[^\W\d]\w*", text) and not keyword.iskeyword(text):
        return text
    return "`" + text.replace("`", "``") + "`"


@dataclass(frozen=True)
class AliasedFormula:
    """A formula in which each column is a harmless alias, so that the parser sees no header.

    `frozen` has the alias, the text and the value of each summary such as ``np.mean(x)``.
    """

    text: str
    columns: dict[str, Any]
    frozen: tuple[tuple[str, str, object], ...] = ()

    def restore(self, label: str) -> str:
        """Put the real column names back into a term's label."""
        for alias, text, _ in self.frozen:
            label = label.replace(alias, text)
        return _ALIAS.sub(lambda found: str(self.columns.get(found[0], found[0])), label)


_OPERATOR_WORDS = {
    "and",
    "or",
    "not",
    "in",
    "is",
    "if",
    "else",
    "for",
    "True",
    "False",
    "None",
    "lambda",
}


def alias_columns(formula: str, columns: Iterable[object]) -> AliasedFormula:
    """Replace each column that `formula` mentions, and refuse a name that is no column."""
    known = {str(column): column for column in columns}
    aliases: dict[str, str] = {}

    def replace(token: re.Match[str]) -> str:
        name = token["name"] or (token["quoted"] or "").replace("``", "`")
        owner, _, method = name.rpartition(".")
        if token["called"] and "(" in token["called"] and owner in known and owner != "np":
            alias = aliases.setdefault(owner, f"_column{len(aliases)}_")
            return f"{alias}.{method}{token['called']}"
        # A column called "class" or "yield" is meant as one: formulas have no use for those words.
        if not name or token["called"] or (token["name"] and name in _OPERATOR_WORDS):
            return token[0]
        if name in known:
            return aliases.setdefault(name, f"_column{len(aliases)}_")
        if token["name"] and _CONSTANTS.fullmatch(name):
            return token[0]
        refuse_foreign_name(name)
        awkward = [quote(other) for other in known if name in other and quote(other) != other]
        mend = f"Write it in backticks: {awkward[0]}." if awkward else suggestion(name, known)
        raise DataError(f"The formula uses {name!r}, which is not a column. {mend}")

    text = _TOKEN.sub(replace, formula)
    return AliasedFormula(text, {alias: known[name] for name, alias in aliases.items()})
