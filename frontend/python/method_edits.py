"""Rewrites the calls of built-in methods that Verilator drops, refuses or gets wrong."""

from collections import defaultdict
from collections.abc import Container

from compilation import Parsed
from doubts import bare
from edits import Edits
from effects import Effects
from hierarchy import Key, key_of
from problems import Problem, Refusal, Slang, Sources
from pyslang import ast
from pyslang.ast import ExpressionKind, SymbolKind, VisitAction
from pyslang.syntax import SyntaxKind
from tokens import text_of


def rewrite_calls(parsed: Parsed, compilation: Slang, edits: Edits) -> None:
    context = ast.EvalContext(compilation.getRoot())
    for calls in calls_of(compilation, REWRITES):
        if cause := REWRITES[calls[0].subroutineName](calls, context, edits):
            raise unsupported(parsed.sources, calls[0], cause)


def calls_of(compilation: Slang, names: Container[str]) -> list[list[Slang]]:
    """For each piece of text that calls one of these built-ins, its call in each instance."""
    copies: dict[tuple[Key, int], list[Slang]] = defaultdict(list)

    def note(call: Slang) -> None:
        if call.isSystemCall and call.subroutineName in names:
            copies[key_of(call), call.sourceRange.end.offset].append(call)

    table = {
        ExpressionKind.Call: note,
        SymbolKind.GenerateBlock: lambda it: VisitAction.Skip if it.isUninstantiated else None,
    }
    compilation.getRoot().visit(lookup_table=table)
    return list(copies.values())


def unsupported(sources: Sources, call: Slang, what: str) -> Refusal:
    place = sources.place(call.sourceRange.start)
    return Refusal(Problem("unsupported", place, f"Verilator cannot take {what}"))


def check_cast(calls: list[Slang], _context: Slang, edits: Edits) -> str | None:
    """Verilator takes the task for an assertion, and so drops it with the others."""
    syntax = calls[0].syntax
    if syntax is not None and syntax.parent.kind == SyntaxKind.ExpressionStatement:
        # After the error nothing counts, so the target need not keep its value in a latch.
        is_vector = all(it.arguments[0].type.isIntegral for it in calls)
        lost = f"{text_of(syntax.arguments.parameters[0])} = '0;" if is_vector else ""
        edits.insert(syntax.sourceRange.start, "begin if (!")
        edits.replace(syntax.parent.semi, f') begin $error("$cast failed"); {lost} end end')
    return None


def keep_width(calls: list[Slang], _context: Slang, edits: Edits) -> str | None:
    """Verilator works a reduction out at the width of what is around it."""
    signs = {it.type.isSigned for it in calls if it.type.isIntegral}
    if len(signs) > 1:
        return "a reduction that is only sometimes signed"
    # The range of a call leaves its `with` out.
    span = (calls[0].syntax or calls[0]).sourceRange
    for is_signed in signs:
        edits.insert(span.start, "$signed(" if is_signed else "$unsigned(")
        edits.insert(span.end, ")")
    return None


def spell_steps(calls: list[Slang], context: Slang, edits: Edits) -> str | None:
    """Verilator takes only a constant step, so this chooses among all that there are."""
    calls = [it for it in calls if it.arguments[0].type.isEnum and it.arguments[1:]]
    if all(it.arguments[1].eval(context).value is not None for it in calls):
        return None
    syntax = bare(calls[0].syntax)
    counts = {len(list(it.arguments[0].type.canonicalType)) for it in calls}
    if len(counts) > 1 or syntax is None or Effects(calls[0]).targets:
        return "this step, which is not constant"
    count, method, step = (
        counts.pop(),
        text_of(syntax.left),
        text_of(syntax.arguments.parameters[0]),
    )
    arms = (
        f"$unsigned(32'({step})) % {count} == {it} ? {method}({it}) : " for it in range(1, count)
    )
    edits.rewrite(syntax, f"({''.join(arms)}{method}({count}))")
    return None


REWRITES = {
    "$cast": check_cast,
    **dict.fromkeys(("next", "prev"), spell_steps),
    **dict.fromkeys(("sum", "product", "and", "or", "xor"), keep_width),
}
