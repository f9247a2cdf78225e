"""Turns a block that assigns `z` into a value, an enable and a continuous tri-state driver.

Verilator takes each such assignment for a driver of its own, which goes on driving its last value.
"""

import re
from collections import Counter
from typing import NamedTuple

from compilation import Parsed
from doubts import bare
from edits import Edits
from effects import COUNTING, Effects, names_in
from hierarchy import Hierarchy, Key, key_of
from problems import Slang, Unsupported
from pyslang import ast
from pyslang.ast import ExpressionKind, ProceduralBlockKind, SymbolKind
from pyslang.syntax import SyntaxKind
from shapes import digits_of, dimension_of
from tokens import spelled, tokens_of

Z = re.compile(r"'(?:[sS]?[bodhBODH]\s*)?[zZ?]")
DRIVES, LETS_GO = "'1", "'0"


class Step(NamedTuple):
    """An assignment to a variable that is let go."""

    syntax: Slang
    name: str
    # The tokens of a test of whether it drives.
    enable: list[str]
    # If it assigns a part: the indices of all the variable's bits, from the left.
    indices: list[int]
    # Each constant in it that is all `z`, by its place.
    zs: list[Slang]


def make_continuous(parsed: Parsed, compilation: Slang, edits: Edits) -> None:
    """Only for a variable that one block assigns, each time with either all `z` or none."""
    if not any(Z.search(it) for it in parsed.texts):
        return
    top = compilation.getRoot().topInstances[0]
    symbols = (it for it, *_ in Hierarchy([], set()).walk(top))
    blocks = [(it, Effects(it.body)) for it in symbols if it.kind == SymbolKind.ProceduralBlock]
    writers = Counter(target for _, effects in blocks for target in effects.targets)
    copies: dict[Key, tuple[Slang, list[list[Step]]]] = {}
    for block, effects in blocks:
        if block.procedureKind not in (ProceduralBlockKind.Initial, ProceduralBlockKind.Final):
            used = {it for function in effects.called for it in names_in(function.body)}
            own = [it for it in effects.targets if writers[it] == 1 and it not in used]
            steps = steps_of(block.body, own, ast.EvalContext(top))
            copies.setdefault(key_of(block.syntax), (block.syntax, []))[1].append(steps)
    for syntax, (steps, *others) in copies.values():
        if steps and all(
            [it[1:4] for it in other] == [it[1:4] for it in steps] for other in others
        ):
            split(syntax, steps, edits)


def steps_of(body: Slang, variables: list[Slang], context: Slang) -> list[Step]:
    writes: list[Slang] = []
    table = {
        ExpressionKind.Assignment: writes.append,
        ExpressionKind.UnaryOp: lambda it: writes.append(it) if it.op in COUNTING else None,
    }
    body.visit(lookup_table=table)
    steps, targets = [], [(it, Effects(it).targets) for it in writes]
    for variable in filter(is_plain, variables):
        try:
            own = [step(it, variable, context) for it, written in targets if variable in written]
        except Unsupported:
            continue
        steps += own if any(it.zs for it in own) else []
    return steps


def is_plain(symbol: Slang) -> bool:
    if symbol.kind != SymbolKind.Variable or symbol.parentScope.isProceduralContext:
        return False
    return symbol.initializer is None and symbol.type.isIntegral and not symbol.type.isEnum


def step(write: Slang, variable: Slang, context: Slang) -> Step:
    syntax, zs = write.syntax, []
    if not (
        isinstance(write, ast.AssignmentExpression)
        and not (write.isCompound or syntax is None)
        and syntax.parent.kind == SyntaxKind.ExpressionStatement
        and syntax.left.kind in (SyntaxKind.IdentifierName, SyntaxKind.IdentifierSelectName)
        and not any(Effects(it).targets for it in (write.left, write.right))
    ):
        raise Unsupported("an assignment that is not plain")
    width, indices = write.left.type.bitWidth, []
    if syntax.left.kind == SyntaxKind.IdentifierSelectName:
        if not variable.type.isSimpleBitVector:
            raise Unsupported("a part of more than a vector")
        bits = dimension_of(variable.type)
        indices = [bits.lower + bits.position(at) for at in reversed(range(bits.size))]

    def enable(expr: Slang) -> list[str]:
        inner = expr
        while isinstance(inner, ast.ConversionExpression) and inner.isImplicit:
            inner = inner.operand
        if isinstance(inner, ast.ConditionalExpression) and inner.type.bitWidth >= width:
            yes, no = enable(inner.left), enable(inner.right)
            test = [it.rawText for it in tokens_of(bare(inner.syntax).predicate)]
            return yes if yes == no else ["(", *test, "?", *yes, ":", *no, ")"]
        value = expr.eval(context)
        digits = "" if value.value is None else digits_of(value)[-width:]
        if "z" not in digits:
            return [DRIVES]
        if digits != "z" * width or not variable.type.isFourState:
            raise Unsupported("a value that is `z` in part")
        zs.append(inner.sourceRange)
        return [LETS_GO]

    return Step(syntax, variable.name, enable(write.right), indices, zs)


def split(block: Slang, steps: list[Step], edits: Edits) -> None:
    names = {it.name: (spelled(f"{it.name}__value"), spelled(f"{it.name}__drives")) for it in steps}

    def renamed(words: list[str]) -> list[str]:
        values = {spelled(name).strip(): value for name, (value, _) in names.items()}
        pairs = zip(["", *words], words, strict=False)
        return [it if before in (".", "::") else values.get(it, it) for before, it in pairs]

    declarations, drivers = "", ""
    for name, (value, drives) in names.items():
        own = f"var type({spelled(name)})"
        parts = [f"[{at}]" for at in max(it.indices for it in steps if it.name == name)]
        declarations += f"{own} {value}; {own if parts else 'logic'} {drives}; "
        bits = ", ".join(f"{drives}{it} ? {value}{it} : 1'bz" for it in parts)
        source = f"{{{bits}}}" if parts else f"{drives} ? {value} : 'z"
        drivers += f" assign {spelled(name)} = {source};"
    edits.surround(block, declarations, drivers)
    for it in steps:
        selects = [token.rawText for token in tokens_of(it.syntax.left)[1:]]
        words = renamed([*selects, it.syntax.operatorToken.rawText, *it.enable])
        text = f"begin {names[it.name][1]} {' '.join(words)} ; "
        edits.insert(it.syntax.sourceRange.start, text)
        edits.replace(it.syntax.parent.semi, "; end")
        # An operator turns `z` into `x`, and keeps the width, which bears on the other arms.
        for span in it.zs:
            edits.insert(span.start, "(~(")
            edits.insert(span.end, "))")
    tokens = tokens_of(block)
    for token, word in zip(tokens, renamed([it.rawText for it in tokens]), strict=True):
        if word != token.rawText:
            edits.replace(token, word)
