"""The methods of enumerations and arrays, `$cast` and `$countbits`, as circuits."""

import functools
from collections.abc import Callable

import graph as g
from caller import Caller
from expressions import any_of, constant_of
from functions import count_ones
from graph import Node
from problems import Slang, Unsupported
from shapes import width_of

REDUCTIONS: dict[str, Callable[[Node, Node], Node]] = {
    "sum": functools.partial(g.arithmetic, "add"),
    "product": functools.partial(g.arithmetic, "mul"),
    "and": g.both,
    "or": g.either,
    "xor": g.differ,
}


def items_of(type_: Slang) -> list[Node]:
    items = [constant_of(it) for it in type_.canonicalType]
    if any(it.op != "const" for it in items):
        raise Unsupported("an enumeration with an `x` or a `z` here")
    return items


def enumeration_of(expr: Slang) -> list[Node]:
    """Queues and associative arrays have methods of the same names."""
    if not expr.arguments[0].type.isEnum:
        raise Unsupported(f"`{expr.subroutineName}`")
    return items_of(expr.arguments[0].type)


def neighbour(caller: Caller, expr: Slang) -> Node:
    """From a value that is no item, tools differ, so it is unknown."""
    items, value = enumeration_of(expr), g.chosen(caller.value(expr.arguments[0]))
    step = g.chosen(caller.value(expr.arguments[1])) if expr.arguments[1:] else g.const(32, 1)
    step = g.arithmetic("umod", step, g.const(step.width, len(items)))
    way = 1 if expr.subroutineName == "next" else -1
    is_complete = len(items) == 1 << value.width
    result = None if is_complete else g.unknown(value.width)
    for at, item in enumerate(items):
        steps = [step.value] if step.op == "const" else range(len(items))
        reached = g.pick(step, [items[(at + way * it) % len(items)] for it in steps])
        result = g.mux(g.equal(value, item), reached, result or reached)
    return result or value


def reduction(caller: Caller, expr: Slang) -> Node:
    """One that has a `with` is written out by now, if it can be."""
    if expr.subroutine.extraInfo is not None and expr.subroutine.extraInfo.iterExpr is not None:
        raise Unsupported("this `with`")
    whole, width = caller.value(expr.arguments[0]), width_of(expr.type)
    terms = (g.bits(whole, low, width) for low in range(0, whole.width, width))
    return functools.reduce(REDUCTIONS[expr.subroutineName], terms)


def cast(caller: Caller, expr: Slang) -> Node:
    """If the value does not fit, the target keeps its own. The task is a function by now."""
    target, source = expr.arguments[0].left, expr.arguments[1]
    if not (target.type.isIntegral and source.type.isIntegral):
        raise Unsupported("`$cast` of anything but a vector or an enumeration")
    value, fits = g.chosen(caller.value(source)), g.TRUE
    if target.type.isEnum:
        # They are compared as `==` would.
        width = max(value.width, width_of(target.type))
        signed = source.type.isSigned and target.type.isSigned
        wide, *items = (g.resize(it, width, signed) for it in (value, *items_of(target.type)))
        if len(items) < 1 << width:
            fits = any_of([g.equal(wide, it) for it in items])
        value = wide
    value = g.resize(value, width_of(target.type), source.type.isSigned)
    caller.branch(fits, lambda: caller.assign(target, value), lambda: None)
    return g.resize(fits, 32)


def count_bits(caller: Caller, expr: Slang) -> Node:
    value, *levels = (caller.value(it) for it in expr.arguments)
    value, counted = g.chosen(value), g.const(value.width, 0)
    for level in (g.bits(it, 0, 1) for it in levels):
        if level.op == "x":
            raise Unsupported("a count of `x` or `z` bits")
        counted = g.either(counted, g.mux(level, value, g.invert(value)))
    return count_ones(counted)


METHODS: dict[str, Callable[[Caller, Slang], Node]] = {
    "first": lambda _, expr: enumeration_of(expr)[0],
    "last": lambda _, expr: enumeration_of(expr)[-1],
    "num": lambda _, expr: g.const(32, len(enumeration_of(expr))),
    "next": neighbour,
    "prev": neighbour,
    **dict.fromkeys(REDUCTIONS, reduction),
    "$cast": cast,
    "$countbits": count_bits,
}
