"""A worked solution's code, taken from the function that computes the answers."""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

from epikit.notebook.answers import Solution


def definition(function: Callable[..., Any]) -> str:
    """A function's source without its decorators; empty where Python has not kept it."""
    try:
        source = textwrap.dedent(inspect.getsource(function))
        first = ast.parse(source).body[0]
    except (OSError, TypeError, SyntaxError, IndexError):
        return ""
    is_def = isinstance(first, ast.FunctionDef)
    return "\n".join(source.splitlines()[first.lineno - 1 :]) if is_def else source.strip()


def _body(function: Callable[..., Any]) -> tuple[str, list[ast.stmt]]:
    """The source, and its statements from the docstring on."""
    source = definition(function)
    return source, getattr(ast.parse(source).body[0], "body", []) if source else []


def worked_exercise(
    function: Callable[..., Any], numbers: Mapping[str, Any], solution: Solution
) -> str:
    """Code that can be pasted into the chapter, and prints the answers.

    It is a function, so that its variables do not replace those that the chapter's labs use.
    """
    source, body = _body(function)
    if len(body) < 2 or not isinstance(body[-1], ast.Return):
        return ""
    steps = textwrap.dedent(
        "\n".join(source.splitlines()[body[0].end_lineno : body[-1].lineno - 1])
    )
    lines = [*(f"{name} = {value!r}" for name, value in numbers.items()), steps.strip()]
    for answer, value in zip(solution.answers, _values(body[-1], source, solution), strict=True):
        label = f"{answer.label} ({answer.unit}):" if answer.unit else f"{answer.label}:"
        lines.append(f"print({_quoted(label)}, {value})")
    inside = "\n".join(filter(None, lines))
    imports, helpers = _needed_by(inside, function)
    inside = textwrap.indent("\n\n".join([*helpers, inside]), "    ")
    return _plain(imports, f"def worked():\n{inside}\n\n\nworked()")


def worked_function(function: Callable[..., Any], example: str) -> str:
    """A model answer's code, without the task that is its docstring, and one call of it."""
    source, body = _body(function)
    if len(body) < 2:
        return ""
    lines = source.splitlines()
    code = "\n".join([*lines[: body[0].lineno - 1], *lines[body[0].end_lineno :]])
    code = _without_annotations(code)
    imports, helpers = _needed_by(f"{code}\n{example}", function)
    return _plain(imports, "\n\n\n".join([*helpers, code, example]))


def _without_annotations(code: str) -> str:
    function, lines = ast.parse(code).body[0], code.splitlines()
    assert isinstance(function, ast.FunctionDef)
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    # Comments between the signature and the first statement belong to the body.
    start = function.body[0].lineno - 1
    while lines[start - 1].lstrip().startswith("#"):
        start -= 1
    return "\n".join([f"def {function.name}({ast.unparse(function.args)}):", *lines[start:]])


def _values(last: ast.Return, source: str, solution: Solution) -> list[str]:
    """The expression for each answer; or its value, where the return does not spell them out."""
    calls = getattr(last.value, "args", [])[1:]
    spelt = [call for call in calls if ast.unparse(getattr(call, "func", call)).endswith("Answer")]
    if len(spelt) == len(solution.answers) and all(len(call.args) > 1 for call in spelt):
        values = [ast.get_source_segment(source, call.args[1]) or "" for call in spelt]
        return [" ".join(value.split()) if "\n" in value else value for value in values]
    return [_quoted(answer.text) for answer in solution.answers]


def _quoted(text: str) -> str:
    return repr(text) if set(text) & set('"\\\n') else f'"{text}"'


def _needed_by(code: str, function: Callable[..., Any]) -> tuple[list[str], list[str]]:
    """The imports, and the other definitions, that `code` takes from the function's own file."""
    try:
        source = inspect.getsource(inspect.getmodule(function))  # type: ignore[arg-type]
    except (OSError, TypeError):
        return [], []  # defined in a notebook, whose names are there already
    wanted, imports, helpers = _free_names(code), [], []
    for statement in reversed(ast.parse(source).body):
        if isinstance(statement, ast.Import | ast.ImportFrom):
            statement.names = [a for a in statement.names if _bound_by(a) in wanted]
            imports += [ast.unparse(statement)] if statement.names else []
        elif _defines(statement) & wanted and not getattr(statement, "decorator_list", None):
            helpers.append(text := _plain([], ast.get_source_segment(source, statement) or ""))
            wanted |= _free_names(text)
    return imports[::-1], helpers[::-1]


def _bound_by(alias: ast.alias) -> str:
    return alias.asname or alias.name.split(".")[0]


def _defines(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    return _names(statement, ast.Store)


def _free_names(code: str) -> set[str]:
    tree = ast.parse(_plain([], code))
    return _names(tree, ast.Load) - _names(tree, ast.Store)


def _names(tree: ast.AST, use: type[ast.expr_context]) -> set[str]:
    return {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, use)}


def _plain(imports: list[str], code: str) -> str:
    """The finished text. A variable's annotation is for mypy, and would only puzzle a learner."""
    code = re.sub(r"^(\s*\w+): (?:dict|list|tuple)\[.*?\] = ", r"\1 = ", code, flags=re.MULTILINE)
    return "\n\n\n".join(filter(None, ["\n".join(imports), code]))
