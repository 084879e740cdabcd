"""Follow a user's estimator to the code and the values that it uses, as far as they can be seen.

Libraries are named and not entered. Nothing here depends on addresses, paths or line numbers, so
another process that holds the same estimator finds the same.
"""

import collections
import contextlib
import dis
import enum
import functools
import importlib
import importlib.util
import inspect
import logging
import operator
import os
import random
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_LIBRARIES = tuple(
    os.path.join(folder, "")
    for folder in (
        *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
        str(Path(__file__).parents[2]),
    )
)
GENERATORS = np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random
_MUTATORS = {"add", "append", "clear", "extend", "fill", "insert", "pop", "setdefault", "update"}
_CONSTRUCTORS = "__init__", "__post_init__", "__new__", "__setstate__"
_NEVER_ENTERED = "mcstudy", "numba", "numpy", "scipy"  # any other that holds the estimator is
_DEEPEST = 60


class Survey:
    def __init__(self, estimator: Any) -> None:
        is_partial = isinstance(estimator, functools.partial)
        self._package = _package_of(estimator.func if is_partial else estimator)
        # Counters and caches differ from one moment to the next. The first pass finds their names.
        self._written: set[str] = set()
        self._attributes: set[str] = set()
        known = None
        while known != (known := (len(self._written), len(self._attributes))):
            self._start(estimator)

    def _start(self, estimator: Any) -> None:
        self.functions: list[FunctionType] = []
        self.classes: list[type] = []
        self.generators: list[Any] = []  # of random numbers
        self.loose: list[Any] = []  # libraries' objects, and values that the estimator writes to
        self.uses_values = False  # other than libraries and plain defaults
        self._seen: dict[int, tuple[int, Any]] = {}
        self._depth = 0
        # The values in use, as nested lists of plain values and arrays.
        self.values = [self._describe(estimator)]
        for function in self.functions:  # which grows meanwhile
            self.values.append(self._surroundings(function))

    def _describe(self, item: Any) -> Any:
        if isinstance(item, enum.Enum):
            return item.name, self._describe(item.value)
        if isinstance(item, str | bytes | int | float | complex | range | np.generic | None):
            return item
        if isinstance(item, np.ndarray) and not item.dtype.hasobject:
            return item
        if isinstance(item, PurePath | logging.Logger):  # these differ between machines
            return None
        if self._depth == _DEEPEST:
            self.loose.append(item)
            return None
        self._depth += 1
        try:
            if isinstance(item, tuple):
                return [self._describe(part) for part in item] + self._own_type(item)
            if isinstance(item, set | frozenset):
                return sorted(repr(self._describe(part)) for part in item)
            if id(item) in self._seen:
                return self._seen[id(item)][0]
            self._seen[id(item)] = len(self._seen), item
            return self._describe_object(item)
        finally:
            self._depth -= 1

    def _describe_object(self, item: Any) -> Any:
        if isinstance(item, dict | list):
            parts = item.items() if isinstance(item, dict) else item
            return self._describe(tuple(parts)) + self._own_type(item)
        if isinstance(item, functools.partial):
            return self._describe((item.func, item.args, sorted(item.keywords.items())))
        if isinstance(item, GENERATORS):
            self.generators += [] if isinstance(item, random.SystemRandom) else [item]
            return "generator"
        if isinstance(item, ModuleType):
            return (
                self._members(vars(item), self._attributes) if self._owns(item) else item.__name__
            )
        if isinstance(item, MethodType):
            return self._describe((item.__func__, item.__self__))
        if isinstance(item, property | functools.cached_property):
            return self._describe(item.fget if isinstance(item, property) else item.func)
        if isinstance(item, FunctionType) and self._owns(item):
            self.functions.append(item)
            return "function"
        if isinstance(item, type) and self._owns(item):
            self.classes.append(item)
            used = self._attributes | {k for k, v in vars(item).items() if self._is_special(k, v)}
            return self._describe(item.__bases__), self._members(vars(item), used)
        if isinstance(item, SimpleNamespace) or self._owns(type(item)):
            state = object.__getstate__(item)  # the attributes, or those and the slots
            held, slots = state if isinstance(state, tuple) else (state, {})
            members = (held or {}) | slots
            # Whatever its code does not name cannot matter, unless the name is computed.
            used = set(members) if self._attributes & {"getattr", "vars"} else self._attributes
            return self._describe(type(item)), self._members(members, used)
        if (inner := _wrapped(item)) is not None:
            return self._describe((inner, getattr(item, "targetoptions", {}).get("fastmath")))
        if inspect.isroutine(item) or isinstance(item, type | np.ufunc):
            if isinstance(owner := getattr(item, "__self__", None), (*GENERATORS, dict, list)):
                return item.__name__, self._describe(owner)
            return _package_of(item) if isinstance(item, FunctionType) else "", item.__name__
        self.loose.append(item)
        return type(item).__name__

    def _is_special(self, name: str, value: Any) -> bool:
        """Whether Python may call this method unnamed. Those that it generates vary by version."""
        if name == "__call__":
            return True
        if name[:2] != "__" or not isinstance(value, FunctionType):
            return False
        inner = inspect.unwrap(value)
        if not (isinstance(inner, FunctionType) and self._owns(inner)):
            return False
        return not re.search("__create_fn__|^<lambda>", inner.__code__.co_qualname)

    def _own_type(self, item: Any) -> list[Any]:
        return [self._describe(type(item))] if self._owns(type(item)) else []

    def _members(self, members: Any, names: Any) -> list[Any]:
        described = []
        for name in sorted(name for name in names if name in members):
            value = members[name]
            if inspect.ismemberdescriptor(value) or (name[:2] == "__" and not callable(value)):
                continue
            is_data = not (callable(value) or isinstance(value, (ModuleType, *GENERATORS)))
            if name in self._written and is_data:
                self.loose.append(value)
                described += self._own_type(value)
            else:
                described.append((name, self._describe(value)))
        return described

    def _surroundings(self, function: FunctionType) -> list[Any]:
        """Its defaults, and what it takes from enclosing functions, its module and imports."""
        code = function.__code__
        read, attributes, written, imports = _names_in(code)
        self._written |= written
        self._attributes |= attributes | read & {"getattr", "vars"}
        given = dict(
            zip(
                reversed(code.co_varnames[: code.co_argcount]),
                reversed(function.__defaults__ or ()),
                strict=False,
            )
        )
        given |= function.__kwdefaults__ or {}
        plain = {k for k, value in given.items() if isinstance(value, str | int | float | None)}
        given |= {k: v for k, v in vars(function).items() if k in self._attributes}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not assigned yet
                given[name] = cell.cell_contents
        for name, parts in imports:
            with contextlib.suppress(Exception):  # the estimator will meet the same error
                name = importlib.util.resolve_name(name, function.__globals__.get("__package__"))
                top = name.partition(".")[0]
                spec = importlib.util.find_spec(top)
                if spec and self._is_own(top, spec.origin or ""):
                    given[name] = importlib.__import__(name, fromlist=parts or ())
        used = [given[name] for name in given.keys() - plain]
        used += [function.__globals__[name] for name in read & function.__globals__.keys()]
        used += [c for part in nested(code) for c in part.co_consts if isinstance(c, frozenset)]
        self.uses_values |= any(
            self._owns(value) if isinstance(value, ModuleType) else not callable(value)
            for value in used
        )
        return self._members(given, given) + self._members(function.__globals__, read)

    def _owns(self, item: FunctionType | ModuleType | type) -> bool:
        if isinstance(item, FunctionType):
            # Not the module, which a decorator copies from the function that it wraps.
            package = str(item.__globals__.get("__name__")).partition(".")[0]
            return self._is_own(package, item.__code__.co_filename)
        module = item if isinstance(item, ModuleType) else sys.modules.get(item.__module__)
        package = _package_of(item)
        return self._is_own(package, getattr(module, "__file__", None) or "")

    def _is_own(self, package: str, file: str) -> bool:
        if package in sys.stdlib_module_names:  # unless the user's own file has taken that name
            return file.endswith(".py") and not file.startswith(_LIBRARIES)
        if package in ("__main__", self._package) and package not in _NEVER_ENTERED:
            return True
        return not file.startswith(_LIBRARIES) and not file.endswith((".so", ".pyd"))


def _package_of(item: Any) -> str:
    name = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None)
    return str(name).partition(".")[0]


def _wrapped(item: Any) -> Any:
    """The function inside a library's decorator, such as Numba's or a cache."""
    for name in (
        "py_func",
        "_dispatcher.py_func",
        "gufunc_builder.py_func",
        "pyfunc",
        "__wrapped__",
    ):
        with contextlib.suppress(Exception):
            inner = operator.attrgetter(name)(item)
            if isinstance(inner, FunctionType) or name == "__wrapped__":
                return inner
    return None


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


@functools.lru_cache(1024)
def _names_in(outer: CodeType) -> tuple[set[str], set[str], set[str], list[Any]]:
    """The globals and the attributes that code reads, the names that it writes to, its imports."""
    read, attributes, written, imports = set(), set(), set(), []
    for code in nested(outer):
        recent: collections.deque[Any] = collections.deque([None, None], 2)
        loaded: dict[Any, Any] = {}  # by the place where an expression begins, the last name in it
        for step in dis.get_instructions(code):
            kind, name = step.opname, step.argval
            place = step.positions and (step.positions.lineno, step.positions.col_offset)
            if kind in ("LOAD_GLOBAL", "LOAD_NAME"):
                read.add(name)
            elif kind in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR", "IMPORT_FROM"):
                attributes.add(name)
                written |= {recent[1]} if name in _MUTATORS else set()
            elif kind == "IMPORT_NAME":
                imports.append(("." * (recent[0] or 0) + name, recent[1]))
            elif kind in ("STORE_SUBSCR", "STORE_SLICE"):
                written.add(loaded.get(place))
            elif (
                kind == "STORE_GLOBAL"
                or (kind == "STORE_DEREF" and name in outer.co_freevars)
                or (kind == "STORE_ATTR" and code.co_name not in _CONSTRUCTORS)
            ):
                written.add(name)
            if kind.startswith("LOAD_"):
                loaded[place] = name = name[0] if "FAST_" in kind and type(name) is tuple else name
            if kind != "EXTENDED_ARG":
                recent.append(name)
    if outer.co_name in _CONSTRUCTORS:
        written.clear()
    return read, attributes, {name for name in written if isinstance(name, str)}, imports
