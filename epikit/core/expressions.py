"""Arithmetic and logic inside a formula's calls, as a statistician means them.

To numpy, True + True is True, 0.7 - 0.4 is less than 0.3, and ``a > 1 & b > 1`` starts with
``1 & b``. Each term is rewritten before it is evaluated, and keeps the name that was typed.
"""

import ast
import functools
import operator
from typing import Any

import numpy as np
import pandas as pd

from epikit.core.formula_habits import QUOTED
from epikit.core.levels import as_number, meaning
from epikit.core.rounding import restore_ties
from epikit.errors import DataError, suggestion, warn

_COMPARISONS = {"Lt": "lt", "LtE": "le", "Gt": "gt", "GtE": "ge", "Eq": "eq", "NotEq": "ne"}


@functools.lru_cache(maxsize=512)
def rewritten(expression: str) -> str:
    """The Python that a term stands for."""
    parts = QUOTED.split(expression)
    parts[::2] = [part.replace("&", " and ").replace("|", " or ") for part in parts[::2]]
    return ast.unparse(_Rewriter().visit(ast.parse("".join(parts), mode="eval")))


class _Rewriter(ast.NodeTransformer):
    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        self.generic_visit(node)
        return _call("_all" if isinstance(node.op, ast.And) else "_any", *node.values)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        sides = [node.left, *node.comparators]
        steps = [
            _call("_compare", ast.Constant(type(op).__name__), left, right)
            for op, left, right in zip(node.ops, sides, sides[1:], strict=False)
        ]
        return _call("_all", *steps)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Add | ast.Sub) and _is_logical(node.left):
            node.left = ast.BinOp(node.left, ast.Mult(), ast.Constant(1))
        return node


def _is_logical(node: ast.AST) -> bool:
    """Whether a piece may be true or false, as a comparison or ``x.isin(...)`` is."""
    names = [one.id for one in ast.walk(node) if isinstance(one, ast.Name)]
    methods = [one.attr for one in ast.walk(node) if isinstance(one, ast.Attribute)]
    return bool({"_all", "_any"} & set(names) or {"isin", "between"} & set(methods))


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


def _compare(kind: str, left: Any, right: Any) -> Any:
    if kind in ("In", "NotIn"):
        found = functools.reduce(np.logical_or, [_compare("Eq", left, one) for one in right])
        return found if kind == "In" else ~found
    if np.ndim(right) and not np.ndim(left) and kind in ("Eq", "NotEq"):
        left, right = right, left
    if _is_category(left) and not np.ndim(right) and kind in ("Eq", "NotEq"):
        levels = left.cat.categories.tolist()
        named = meaning(right, levels)
        if not named.any():
            hint = suggestion(right, levels)
            warn(f"The formula compares with {right!r}, which never occurs. {hint}")
        return pd.Series(named[left.cat.codes] == (kind == "Eq"), left.index)
    if isinstance(right, str) and np.asarray(left).dtype.kind == "f":
        if as_number(right) is None:
            raise DataError(f"A column of numbers is compared with the text {right!r}.")
        right = as_number(right)
    compare = getattr(operator, _COMPARISONS.get(kind, "is_"))
    if all(
        not _is_category(side) and np.asarray(side).dtype.kind in "if" for side in (left, right)
    ):
        found = compare(*restore_ties(*(np.array(s, float, ndmin=1) for s in (left, right))))
        return pd.Series(found) if np.ndim(left) or np.ndim(right) else found[0]
    return compare(left, right)


def _is_category(values: Any) -> bool:
    return isinstance(getattr(values, "dtype", None), pd.CategoricalDtype)


def _log(x: Any, base: float = np.e) -> Any:
    return np.log(x) if base == np.e else np.log(x) / np.log(base)


def _over_all(function: Any) -> Any:
    return lambda *parts: functools.reduce(function, parts)


HELPERS = {
    "_compare": _compare,
    "_all": _over_all(np.logical_and),
    "_any": _over_all(np.logical_or),
    "pmin": _over_all(np.minimum),
    "pmax": _over_all(np.maximum),
    "ifelse": np.where,
    "log": _log,
    "sqrt": np.sqrt,
    "abs": np.abs,
}
