"""Gives each expression in a modport a variable of its own, since Verilator takes only names.

An input follows its expression. An output drives its expression, but only in the instances that
assign it. An interface cannot tell which those are, so that assignment goes beside the instance.
"""

import re
from collections import defaultdict

from compilation import Parsed
from edits import Edits
from effects import COUNTING, inner_targets, names_in
from hierarchy import Hierarchy, Key, key_of
from problems import Problem, Refusal, Slang
from pyslang import ast
from pyslang.ast import ArgumentDirection, ExpressionKind, SymbolKind, VisitAction
from pyslang.syntax import SyntaxKind
from tokens import spelled, text_of, tokens_of

ONE_WAY = (ArgumentDirection.In, ArgumentDirection.Out)
# These have the type of a declaration. The bits of any other vector count from zero.
DECLARED = (ExpressionKind.NamedValue, ExpressionKind.ElementSelect, ExpressionKind.MemberAccess)


def name_expressions(parsed: Parsed, compilation: Slang, edits: Edits) -> None:
    def refusal(syntax: Slang, cause: str) -> Refusal:
        place = parsed.sources.place(syntax.sourceRange.start)
        return Refusal(Problem("unsupported", place, f"{cause}; use a signal of its own"))

    if not any("modport" in it for it in parsed.texts):
        return
    top = compilation.getRoot().topInstances[0]
    symbols = (it for it, *_ in Hierarchy([], set()).walk(top))
    instances = [it for it in symbols if it.kind == SymbolKind.Instance and it.isInterface]
    ports = [(it, port) for it in instances for port in ports_of(it)]
    if not ports:
        return
    for port in {key_of(it.syntax): it for _, it in ports}.values():
        if port.direction not in ONE_WAY:
            raise refusal(port.syntax, "this modport expression is neither an input nor an output")
        declare(port, edits)
    uses, assigned = uses_in(top)
    named = {it.symbol for it in uses}
    for use in rename(uses, {it for _, it in ports}, edits):
        raise refusal(
            use, "this name stands for different modport expressions in different instances"
        )
    # For each instantiation, the assignments that it needs in each copy of its scope.
    needs: dict[Key, tuple[Slang, dict[str, str]]] = {}
    for instance, port in (it for it in ports if it[1].direction == ArgumentDirection.Out):
        statement, path = instance.syntax.parent, name_of(instance)
        copies = needs.setdefault(key_of(statement), (statement, defaultdict(str)))[1]
        sides = [f"{path}.{stand_in(port)}", qualified(port, instance, path)]
        left, right = reversed(sides) if port in assigned else sides
        scope = instance.hierarchicalPath.rpartition(".")[0]
        copies[scope] += f" assign {left} = {right};" if port in named else ""
    for statement, copies in needs.values():
        text, *others = set(copies.values())
        if others:
            cause = "the copies of this interface differ in the modport expressions that they drive"
            raise refusal(statement, cause)
        edits.surround(statement, "", text)


def ports_of(instance: Slang) -> list[Slang]:
    modports = (it for it in instance.body if it.kind == SymbolKind.Modport)
    ports = (it for modport in modports for it in modport if it.kind == SymbolKind.ModportPort)
    written = (it for it in ports if it.explicitConnection is not None)
    return [it for it in written if it.direction in ONE_WAY or not is_name(it.explicitConnection)]


def is_name(expr: Slang) -> bool:
    return isinstance(expr, ast.NamedValueExpression)


def stand_in(port: Slang) -> str:
    return spelled(f"{port.syntax.parent.parent.parent.name.valueText}__{port.name}")


def declare(port: Slang, edits: Edits) -> None:
    name, written = stand_in(port), text_of(port.syntax.expr)
    type_ = f"var type({written})"
    if port.type.isSimpleBitVector and port.explicitConnection.kind not in DECLARED:
        type_ = f"logic {'signed ' * port.type.isSigned}[$bits({written})-1:0]"
    text = f"{type_} {name}; "
    if port.direction == ArgumentDirection.In:
        text += f"assign {name} = {written}; "
    declaration = port.syntax
    while declaration.kind != SyntaxKind.ModportDeclaration:
        declaration = declaration.parent
    edits.insert(declaration.sourceRange.start, text)
    edits.rewrite(port.syntax, name)


def rename(uses: list[Slang], ports: set[Slang], edits: Edits) -> list[Slang]:
    """Has each use name the variable, and returns those for which no one name will do."""
    copies: dict[tuple[Key, int], dict[str, Slang]] = defaultdict(dict)
    for use in uses:
        name = stand_in(use.symbol) if use.symbol in ports else ""
        copies[key_of(use), use.sourceRange.end.offset][name] = use
    for name, use in (it for names in copies.values() for it in names.items() if it[0]):
        edits.replace_before(use.sourceRange.end, spelled(use.symbol.name).strip(), name)
    return [use for names in copies.values() if len(names) > 1 for use in names.values()]


def uses_in(top: Slang) -> tuple[list[Slang], set[Slang]]:
    """The dotted names in the design, and the symbols that it assigns."""
    uses: list[Slang] = []
    assigned: set[Slang] = set()

    def assign(target: Slang) -> None:
        if isinstance(target, ast.ValueExpressionBase):
            assigned.add(target.symbol)
        for inner in inner_targets(target):
            assign(inner)

    def call(expr: Slang) -> None:
        formals = () if expr.isSystemCall else expr.subroutine.arguments
        for formal, actual in zip(formals, expr.arguments, strict=False):
            if formal.direction == ArgumentDirection.Ref:
                assign(actual)

    table = {
        ExpressionKind.HierarchicalValue: uses.append,
        ExpressionKind.Assignment: lambda it: assign(it.left),
        ExpressionKind.UnaryOp: lambda it: assign(it.operand) if it.op in COUNTING else None,
        ExpressionKind.Call: call,
        SymbolKind.GenerateBlock: lambda it: VisitAction.Skip if it.isUninstantiated else None,
    }
    top.visit(lookup_table=table)
    return uses, assigned


def name_of(instance: Slang) -> str:
    """In the scope that holds it."""
    name = spelled(instance.arrayName or instance.name)
    indices = re.search(r"(\[-?\d+\])*$", instance.hierarchicalPath)
    return name + (indices[0] if indices and instance.arrayPath else "")


def qualified(port: Slang, instance: Slang, path: str) -> str:
    """The port's expression, as it is written outside the instance."""
    names = {it.name for it in names_in(port.explicitConnection)}
    own = {it for it in names if instance.body.find(it) is not None}
    words, before = [], ""
    for token in tokens_of(port.syntax.expr):
        is_member = token.valueText in own and before not in (".", "::")
        words.append(f"{path}.{token.rawText}" if is_member else token.rawText)
        before = token.rawText
    return " ".join(words) + " "
