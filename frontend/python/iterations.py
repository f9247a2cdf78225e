"""Writes out each reduction that has a `with`, a term for each element.

Verilator works those out in a C++ integer, of whatever width, and counts their index from zero.
"""

from compilation import Parsed
from doubts import bare
from edits import Edits
from method_edits import calls_of, unsupported
from problems import Slang
from pyslang.ast import ExpressionKind
from pyslang.syntax import SyntaxKind
from shapes import dimension_of
from tokens import joined, spelled, tokens_of

# The operator, and the term that changes nothing.
REDUCTIONS = {
    "sum": ("+", "1'b0"),
    "product": ("*", "1'b1"),
    "and": ("&", "'1"),
    "or": ("|", "1'b0"),
    "xor": ("^", "1'b0"),
}
# The ways to ask an iterator for its index, the longest first.
INDEX = [it.split() for it in (". index ( 1 )", ". index ( )", ". index")]


def write_out(parsed: Parsed, compilation: Slang, edits: Edits) -> None:
    """Only the innermost, so it takes a round for each level."""
    for calls in calls_of(compilation, REDUCTIONS):
        if all(map(iterates, calls)) and not any(map(holds_another, calls)):
            signs = {it.type.isSigned for it in calls}
            if len(signs) > 1:
                raise unsupported(
                    parsed.sources, calls[0], "a reduction that is only sometimes signed"
                )
            syntax = bare(calls[0].syntax)
            terms = f" {REDUCTIONS[calls[0].subroutineName][0]} ".join(terms_of(calls, syntax))
            edits.rewrite(syntax, f"{'$signed' if signs.pop() else '$unsigned'}({terms})")


def iterates(call: Slang) -> bool:
    if not (call.isSystemCall and call.subroutineName in REDUCTIONS and call.syntax is not None):
        return False
    has_clause = bare(call.syntax).kind == SyntaxKind.ArrayOrRandomizeMethodExpression
    return has_clause and bool(call.arguments[0].type.hasFixedRange)


def holds_another(call: Slang) -> bool:
    found: list[Slang] = []
    call.subroutine.extraInfo.iterExpr.visit(lookup_table={ExpressionKind.Call: found.append})
    return any(map(iterates, found))


def terms_of(calls: list[Slang], syntax: Slang) -> list[str]:
    method = (
        syntax.method.left
        if syntax.method.kind == SyntaxKind.InvocationExpression
        else syntax.method
    )
    array = joined(tokens_of(method)[:-2])
    item = spelled(calls[0].subroutine.extraInfo.iterVar.name).strip()
    words = [it.rawText for it in tokens_of(syntax.args)]

    def term(index: str) -> str:
        return f"$unsigned{substituted(words, item, f'{array}[{index}]', index)}"

    first, *others = {dimension_of(it.arguments[0].type) for it in calls}
    if not others:
        return [term(str(first.lower + at)) for at in range(first.size)]
    # One text serves arrays of several sizes.
    size, neutral = f"$size({array})", REDUCTIONS[calls[0].subroutineName][1]
    return [
        f"({at} < {size} ? {term(f'$low({array}) + {at} % {size}')} : {neutral})"
        for at in range(max(it.size for it in (first, *others)))
    ]


def substituted(words: list[str], item: str, element: str, index: str) -> str:
    result, at = [], 0
    while at < len(words):
        text, length = words[at], 1
        if text == item and words[at - 1] not in (".", "::"):
            asks = (it for it in INDEX if words[at + 1 : at + 1 + len(it)] == it)
            ask = next(asks, [])
            text, length = f"({index})" if ask else element, 1 + len(ask)
        result.append(text)
        at += length
    return " ".join(result)
