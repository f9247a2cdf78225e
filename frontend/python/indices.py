"""Widens the signed indices that Verilator extends with zeros, and so gets wrong below zero."""

from collections import defaultdict

from compilation import Parsed
from edits import Edits
from hierarchy import Key, key_of
from problems import Slang
from pyslang.ast import ExpressionKind, RangeSelectionKind, SymbolKind, VisitAction


def widen_indices(_parsed: Parsed, compilation: Slang, edits: Edits) -> None:
    # For each piece of text, the index that it is in each instance.
    copies: dict[tuple[Key, int], list[Slang]] = defaultdict(list)
    misread: set[tuple[Key, int]] = set()

    def note(array: Slang, index: Slang) -> None:
        if index.syntax is None or not array.type.hasFixedRange:
            return
        text = key_of(index.syntax), index.syntax.sourceRange.end.offset
        copies[text].append(index)
        if array.type.fixedRange.lower < 0 and index.type.bitWidth < 32:
            misread.add(text)

    def note_part(part: Slang) -> None:
        if part.selectionKind != RangeSelectionKind.Simple:
            note(part.value, part.left)

    table = {
        ExpressionKind.ElementSelect: lambda it: note(it.value, it.selector),
        ExpressionKind.RangeSelect: note_part,
        SymbolKind.GenerateBlock: lambda it: VisitAction.Skip if it.isUninstantiated else None,
    }
    compilation.getRoot().visit(lookup_table=table)
    for text, indices in copies.items():
        if text in misread and all(it.type.isSigned and it.type.bitWidth <= 32 for it in indices):
            span = indices[0].syntax.sourceRange
            edits.insert(span.start, "int'($signed(")
            edits.insert(span.end, "))")
