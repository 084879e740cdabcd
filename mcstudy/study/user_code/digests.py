"""Digest a user's function itself, to notice an edit that a probe does not reach.

Nothing that the function refers to is followed. Its compiled form is what a process really runs,
and exists without a file, but differs between versions of Python. The source serves across those.
"""

import ast
import functools
import hashlib
import linecache
import sys
import warnings
from collections.abc import Mapping
from types import CodeType, FunctionType, MethodType
from typing import Any

from mcstudy.study.user_code.reachable import wrapped

PYTHON = str(sys.implementation.cache_tag)  # also the key of the digest that 0.1 and 0.2 stored
COMPILED, SOURCE, FILE = f"{PYTHON} function", "function", "file"
_MOST_WRAPPERS = 20


def digests(function: Any) -> dict[str, str]:
    """Digest the compiled function and, if they can be found, its source and its whole file."""
    found = {COMPILED: compiled_digest(function)}
    inner = _innermost(function)
    if isinstance(inner, FunctionType) and (tree := _parse_file_of(inner)):
        found[FILE] = _digest(_without_layout(tree))
        if definitions := _definitions(tree, inner.__code__):
            found[SOURCE] = _digest(_without_layout(definitions))
    return found


def compiled_digest(function: Any) -> str:
    """Digest the code and the plain defaults of a function, inside any decorators too."""
    # A default that is a list may be a log or a cache, which changes with every call.
    return _digest(_outline((function, _innermost(function)), enter_lists=False))


def function_changed(stored: Mapping[str, str], function: Any) -> bool:
    """Tell whether the function differs from the one that these digests were made of."""
    now = digests(function) | {PYTHON: _digest(_outline(function, enter_lists=True))}
    for key in (COMPILED, SOURCE, PYTHON):
        if key in stored and key in now:
            return stored[key] != now[key]
    return False


def file_changed(stored: Mapping[str, str], now: Mapping[str, str]) -> bool:
    """Tell whether anything but comments and layout differs in the function's file."""
    return FILE in stored and FILE in now and stored[FILE] != now[FILE]


def _digest(item: Any) -> str:
    return hashlib.sha256(repr(item).encode()).hexdigest()[:16]


def _innermost(function: Any) -> Any:
    """Return the plain function behind a partial, a method, a decorator or a callable object."""
    for _ in range(_MOST_WRAPPERS):
        if isinstance(function, functools.partial):
            function = function.func
        elif isinstance(function, MethodType):
            function = function.__func__
        elif (inner := wrapped(function)) is not None:
            function = inner
        elif callable(function) and isinstance(type(function).__call__, FunctionType):
            function = type(function).__call__
        else:
            break
    return function


def _outline(item: Any, enter_lists: bool) -> Any:
    """Reduce a function to plain values. Stored digests are of these, so they may not change."""
    if isinstance(item, functools.partial):
        item = item.func, item.args, tuple(sorted(item.keywords.items()))
    elif isinstance(item, FunctionType):
        defaults = item.__defaults__, tuple(sorted((item.__kwdefaults__ or {}).items()))
        return _outline(item.__code__, enter_lists), _outline(defaults, enter_lists)
    elif isinstance(item, CodeType):
        return item.co_code, item.co_names, _outline(item.co_consts, enter_lists)
    if isinstance(item, tuple) or (enter_lists and isinstance(item, list)):
        return [_outline(part, enter_lists) for part in item]
    return item if isinstance(item, str | int | float | None) else type(item).__name__


def _parse_file_of(function: FunctionType) -> ast.Module | None:
    file = function.__code__.co_filename
    linecache.checkcache(file)
    text = "".join(linecache.getlines(file))  # which knows a notebook's cells too
    try:
        with warnings.catch_warnings(action="ignore"):  # the import gave them
            return ast.parse(text) if text else None
    except (SyntaxError, ValueError):  # the file may hold anything by now
        return None


def _definitions(tree: ast.Module, code: CodeType) -> list[ast.AST]:
    """Find the definition of `code` by its name and line. Several lambdas can share those."""
    found: list[ast.AST] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Lambda):
            name, line = "<lambda>", node.lineno
        elif isinstance(node, ast.FunctionDef):
            name, line = node.name, min([node.lineno, *(d.lineno for d in node.decorator_list)])
        else:
            continue
        if (name, line) == (code.co_name, code.co_firstlineno):
            found.append(node)
    return found


def _without_layout(node: Any) -> Any:
    """Reduce a syntax tree to lists. Unlike `ast.dump`, this omits fields that new Pythons add."""
    if isinstance(node, list):
        return [_without_layout(part) for part in node]
    if not isinstance(node, ast.AST):
        return ascii(node)
    used = [(name, value) for name, value in ast.iter_fields(node) if value not in (None, [])]
    return [type(node).__name__, *((name, _without_layout(value)) for name, value in used)]
