"""Inlines a call of a function or a task into the process that makes it."""

import functions
import graph as g
from caller import Caller
from effects import STOPS, Effects, names_in, refuse_foreign_call
from graph import Node
from methods import METHODS
from problems import Slang, Unsupported
from pyslang import ast
from variables import Slot

MOST_CALLS = 256


def call(caller: Caller, expr: Slang) -> Node:
    refuse_foreign_call(caller.design.sources, expr)
    if expr.isSystemCall:
        return system_call(caller, expr, expr.subroutineName)
    subroutine, place = expr.subroutine, caller.place
    if len(caller.frames) > MOST_CALLS or expr.thisClass is not None:
        raise Unsupported(f"this call of `{subroutine.name}`")
    is_open = any(it is not None and it == subroutine for _, it in caller.frames)
    if is_open and subroutine.defaultLifetime == ast.VariableLifetime.Static:
        message = f"`{subroutine.name}` calls itself, and is read as if it were automatic"
        caller.warn("ambiguous", message)
    pairs = list(zip(subroutine.arguments, expr.arguments, strict=True))
    check_references(subroutine, pairs)
    given = [argument(caller, formal, actual) for formal, actual in pairs]
    returned, taken = inline(caller, subroutine, given)
    caller.place = Node.current = place
    for (formal, actual), before, value in zip(pairs, given, taken, strict=True):
        if formal.direction in (ast.ArgumentDirection.Out, ast.ArgumentDirection.InOut):
            caller.connect(actual, value)
        elif formal.direction == ast.ArgumentDirection.Ref and value is not before:
            caller.assign(actual, value)
    return returned


def inline(caller: Caller, subroutine: Slang, given: list[Node | None]) -> tuple[Node, list[Node]]:
    """The result, and what each argument is at the end."""
    caller.frames.append(({}, subroutine))
    try:
        for formal, value in zip(subroutine.arguments, given, strict=True):
            caller.start(caller.declare(formal))
            if value:
                caller.store.set(Slot(caller.declare(formal), True), value)
        result = None if subroutine.returnType.isVoid else caller.declare(subroutine.returnValVar)
        if result:
            caller.start(result)
        with caller.left_by(subroutine):
            caller.run(subroutine.body)
        taken = [
            caller.store.get(Slot(caller.declare(formal), True)) for formal in subroutine.arguments
        ]
        returned = caller.store.get(Slot(result, True)) if result else g.FALSE
    finally:
        for local in caller.frames.pop()[0].values():
            caller.store.forget(Slot(local, True))
    return returned, taken


def argument(caller: Caller, formal: Slang, actual: Slang) -> Node | None:
    if formal.direction == ast.ArgumentDirection.Out:
        return None
    if formal.direction != ast.ArgumentDirection.InOut:
        return caller.value(actual)
    return g.resize(
        caller.value(actual.left), caller.declare(formal).width, actual.left.type.isSigned
    )


def system_call(caller: Caller, expr: Slang, name: str) -> Node:
    if name in STOPS:
        caller.process.stops.append((caller.store.path, caller.place))
    if name in STOPS or (name.startswith(functions.SILENT) and expr.type.isVoid):
        effects = Effects(expr)
        effects.refuse_foreign_calls(caller.design.sources)
        if any(caller.design.variable(symbol) for symbol in effects.targets):
            raise Unsupported(f"an assignment among the arguments of `{name}`")
        if any(Effects(it).stops() for it in expr.arguments):
            raise Unsupported(f"a call among the arguments of `{name}` that may stop the design")
        return g.FALSE
    if name in ("$signed", "$unsigned"):
        return caller.value(expr.arguments[0])
    if name in functions.OF_ONE_VALUE:
        return functions.OF_ONE_VALUE[name](g.chosen(caller.value(expr.arguments[0])))
    if name in METHODS:
        return METHODS[name](caller, expr)
    if name in functions.ARBITRARY:
        caller.warn("undefined", f"`{name}` is no hardware, so the proof lets it be anything")
        return g.anything(expr.type.bitWidth)
    if name == "$isunknown":
        caller.warn("four_valued", "`$isunknown` is never true in hardware")
        return g.FALSE
    raise Unsupported(f"`{name}`")


def check_references(subroutine: Slang, pairs: list[tuple[Slang, Slang]]) -> None:
    """A `ref` argument is copied in and out, which is right only if it has no other name there."""
    shared = [
        it
        for formal, actual in pairs
        if formal.direction == ast.ArgumentDirection.Ref
        for it in set(names_in(actual))
    ]
    if not shared:
        return
    bodies = (it.body for it in (subroutine, *Effects(subroutine.body).called))
    if len(set(shared)) < len(shared) or any(
        it in shared for body in bodies for it in names_in(body)
    ):
        raise Unsupported("a `ref` argument that the call also reaches by another name")
