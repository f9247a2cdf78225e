"""Refuses an array that is too large, before anything of its size is built."""

import math

from problems import Place, Problem, Refusal, Slang, Sources
from pyslang.ast import SymbolKind
from shapes import has_width, unpacked, width_of

# Verilator takes no longer array, and each mask of a variable's bits takes as many bits of memory.
MOST_WORDS, MOST_BITS = 1 << 28, 1 << 32
# slang's own limit, which it reports itself.
DEEPEST_INSTANCE = 128
VALUES = (SymbolKind.Variable, SymbolKind.Net, SymbolKind.Parameter)
SCOPES = (
    SymbolKind.CompilationUnit,
    SymbolKind.Package,
    SymbolKind.InstanceArray,
    SymbolKind.GenerateBlockArray,
)


def size_of(symbol: Slang) -> tuple[int, int]:
    """In words and in bits."""
    return math.prod(it.size for it in unpacked(symbol.type)[0]), width_of(symbol.type)


def is_huge(symbol: Slang) -> bool:
    if not (symbol.type.isUnpackedArray and has_width(symbol.type)):
        return False
    words, bits = size_of(symbol)
    return words > MOST_WORDS or bits > MOST_BITS


def refuse_huge(symbol: Slang, place: Place) -> None:
    if is_huge(symbol):
        words, bits = size_of(symbol)
        message = (
            f"`{symbol.name}` is too large: it has {words:,} words and {bits:,} bits, "
            "and skipref takes up to 2^28 words and 2^32 bits; try smaller parameters"
        )
        raise Refusal(Problem("unsupported", place, message))


def refuse_huge_values(sources: Sources, compilation: Slang) -> None:
    """slang works out each pattern as it looks for errors. An array with none may yet be cut."""
    scopes = [(compilation.getRoot(), 0)]
    while scopes:
        scope, depth = scopes.pop()
        if depth > DEEPEST_INSTANCE:
            return
        for it in scope:
            kind = it.kind
            if kind == SymbolKind.Instance:
                scopes.append((it.body, depth + 1))
            elif kind in SCOPES or (kind == SymbolKind.GenerateBlock and not it.isUninstantiated):
                scopes.append((it, depth))
            elif kind in VALUES and is_huge(it) and may_be_filled(it):
                refuse_huge(it, sources.place(it.location))


def may_be_filled(symbol: Slang) -> bool:
    module = symbol.declaringDefinition
    return module is None or "'{" in str(module.syntax)
