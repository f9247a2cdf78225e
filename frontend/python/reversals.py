"""Code that slang drops with no error, for a part-select that is reversed in an untaken branch.

As in `if (WIDE) y = a[HIGH - 1:LOW];`, where HIGH equals LOW unless the design is WIDE.
"""

from compilation import Parsed
from edits import Edits
from problems import Problem, Refusal, Slang
from pyslang.ast import SymbolKind
from pyslang.syntax import SyntaxKind
from tokens import text_of, tokens_of

MARK = "$left("


class Dropped(Refusal):
    """It stands unless `straighten` finds something to mend."""

    def __init__(self, parsed: Parsed, code: list[Slang]) -> None:
        message = "slang cannot read this code with these parameters, and does not say why"
        place = parsed.sources.place(code[0].sourceRange.start)
        super().__init__(Problem("elaboration", place, message))
        self.places = {parsed.sources.place(it.sourceRange.start) for it in code}


def dropped_code(compilation: Slang) -> list[Slang]:
    found = []

    def look(part: str) -> object:
        def at(symbol: Slang) -> None:
            code = getattr(symbol, part)
            is_used = symbol.syntax is not None and not symbol.parentScope.isUninstantiated
            if code is not None and code.bad and is_used:
                found.append(symbol.syntax)

        return at

    parts = {
        SymbolKind.ProceduralBlock: "body",
        SymbolKind.ContinuousAssign: "assignment",
        SymbolKind.Net: "initializer",
        SymbolKind.Variable: "initializer",
    }
    compilation.getRoot().visit(lookup_table={kind: look(it) for kind, it in parts.items()})
    return found


def is_within(parsed: Parsed, syntax: Slang, dropped: Dropped) -> bool:
    if syntax.parent is None:
        return False
    is_here = parsed.sources.place(syntax.sourceRange.start) in dropped.places
    return is_here or is_within(parsed, syntax.parent, dropped)


def straighten(parsed: Parsed, dropped: Dropped, edits: Edits) -> None:
    """Makes each select one bit wide where it is reversed. A taken one would have been an error."""
    selects: list[Slang] = []
    parsed.tree.root.visit(lookup_table={SyntaxKind.SimpleRangeSelect: selects.append})
    for select in (it for it in selects if is_within(parsed, it, dropped)):
        left, right = text_of(select.left), text_of(select.right)
        is_select = select.parent.kind == SyntaxKind.ElementSelect
        if not is_select or MARK in right or (left.strip().isdigit() and right.strip().isdigit()):
            continue
        name = select.parent.parent
        while name.parent.kind == SyntaxKind.ScopedName:
            name = name.parent
        start = select.parent.sourceRange.start.offset
        whole = " ".join(it.rawText for it in tokens_of(name) if it.location.offset < start)
        is_straight = f"({MARK}{whole} ) >= $right({whole} )) == (({left}) >= ({right}))"
        edits.rewrite(select.right, f"({is_straight} ? ({right}) : ({left}))")
