"""A formula is a function that Python runs while a kernel that calls it is being compiled.

A formula's arguments are `Symbol`s, and each operation on them writes one LLVM instruction into
the kernel. That compiles many times sooner than Numba's analysis of the same lines. In return, a
formula cannot branch or loop on a value, and it can call only other formulas.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from mcstudy.kernels.numba_internals import target_context

WIDTH = 16
INDEX = ir.IntType(32)
Function = TypeVar("Function", bound=Callable[..., Any])


class Lanes(types.Type):
    """This is the Numba type of a vector of `WIDTH` values of `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


class site:
    """The running formula writes its code here. Numba compiles one function at a time."""

    context: Any
    builder: Any


class Symbol:
    """A symbol is an LLVM value with its Numba type. Plain numbers are double precision."""

    def __init__(self, value: Any, kind: Any) -> None:
        self.value, self.kind = value, kind

    def __bool__(self) -> bool:
        raise TypeError("a formula cannot branch on a value; use `where`")


def cast(given: Any, kind: Any) -> Any:
    """Return the LLVM value of a symbol or a constant as a `kind`. A number fills every lane."""
    if isinstance(given, Symbol) and given.kind == kind:
        return given.value
    if isinstance(kind, Lanes):
        empty = site.context.get_constant_undef(kind)
        first = site.builder.insert_element(empty, cast(given, kind.dtype), INDEX(0))
        return site.builder.shuffle_vector(first, empty, ir.VectorType(INDEX, WIDTH)(None))
    if isinstance(given, Symbol):
        return site.context.cast(site.builder, given.value, given.kind, kind)
    return site.context.get_constant_generic(site.builder, kind, given)


def kind_of(given: Any) -> Any:
    """Return the Numba type of a symbol, a constant or a tuple of them."""
    if isinstance(given, tuple):
        return types.BaseTuple.from_types([kind_of(item) for item in given], type(given))
    return given.kind if isinstance(given, Symbol) else numba.typeof(given)


def common(*operands: Any) -> Any:
    """Return the type of the vectors among the operands, or float64 if there are none."""
    kinds = (operand.kind for operand in operands if isinstance(operand, Symbol))
    return next((kind for kind in kinds if isinstance(kind, Lanes)), types.float64)


def _unpack(value: Any, kind: Any) -> Any:
    """Turn an LLVM value into a symbol, or into a tuple of symbols."""
    if not isinstance(kind, types.BaseTuple):
        return Symbol(value, kind)
    items = [_unpack(site.builder.extract_value(value, k), item) for k, item in enumerate(kind)]
    return kind.instance_class(*items) if isinstance(kind, types.BaseNamedTuple) else tuple(items)


def _pack(given: Any, kind: Any) -> Any:
    """Turn a symbol, a constant or a tuple of them into an LLVM value."""
    if isinstance(given, tuple):
        return site.context.make_tuple(site.builder, kind, list(map(_pack, given, kind)))
    return cast(given, kind)


def _register(function: Any, accepted: list[tuple[Any, ...]], suits: Callable[..., bool]) -> None:
    """Have Numba trace calls whose types `suits` allows. `accepted` lists their patterns."""
    results: dict[Any, Any] = {}

    def run(context: Any, builder: Any, values: Any, kinds: Any) -> Any:
        site.context, site.builder = context, builder
        return function(*map(_unpack, values, kinds))

    def result_type(*kinds: Any) -> Any:
        if not suits(kinds):
            return None
        if kinds not in results:  # a trial run, into a function that is thrown away
            context = target_context()
            trial = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "trial")
            builder = ir.IRBuilder(trial.append_basic_block())
            values = map(context.get_constant_undef, kinds)
            results[kinds] = kind_of(run(context, builder, values, kinds))
        return results[kinds]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pack(run(context, builder, values, signature.args), signature.return_type)

    # Numba matches a call's arguments to these parameters.
    result_type.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda typing_context: result_type)
    for kinds in accepted:
        lower_builtin(function, *kinds)(lower)


def formula(function: Function) -> Function:
    """Let kernels call a function of vectors, numbers and tuples of them, by position."""
    _register(function, [(types.VarArg(types.Any),)], lambda kinds: True)
    return function


def operation(method: Callable[..., Symbol], function: Any, *synonyms: Any) -> None:
    """Define an operator for symbols, and in kernels for vectors."""
    name = function.__name__.strip("_")
    setattr(Symbol, f"__{name}__", method)
    if hasattr(int, f"__r{name}__"):
        setattr(Symbol, f"__r{name}__", lambda a, b: method(b, a))
    accepted = [(Lanes,), (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)]
    for each in (function, *synonyms):
        _register(each, accepted, lambda kinds: any(isinstance(kind, Lanes) for kind in kinds))
