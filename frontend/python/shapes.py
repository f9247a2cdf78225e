"""slang's types and constants as plain bits. The left bound and the first member are highest."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

import graph
import pyslang
from graph import Node
from problems import Slang, Unsupported


class Dimension(NamedTuple):
    left: int
    right: int

    @property
    def lower(self) -> int:
        return min(self.left, self.right)

    @property
    def size(self) -> int:
        return abs(self.left - self.right) + 1

    def position(self, offset: int) -> int:
        """How many elements lie below the one that is `offset` from the lower bound."""
        return offset if self.left >= self.right else self.size - 1 - offset


def dimension_of(type_: Slang) -> Dimension:
    bounds = type_.fixedRange
    return Dimension(bounds.left, bounds.right)


@functools.cache
def width_of(type_: Slang) -> int:
    type_ = type_.canonicalType
    if type_.isIntegral and not type_.isTaggedUnion:
        return int(type_.bitWidth)
    if type_.isUnpackedArray and type_.hasFixedRange:
        return dimension_of(type_).size * width_of(type_.elementType)
    if type_.isUnpackedStruct:
        return sum(width_of(member.type) for member in members_of(type_))
    raise Unsupported(f"a value of type `{type_}`")


def has_width(type_: Slang) -> bool:
    try:
        return width_of(type_) > 0
    except Unsupported:
        return False


def members_of(type_: Slang) -> list[Slang]:
    return [it for it in type_.canonicalType if it.kind == pyslang.ast.SymbolKind.Field]


@functools.cache
def offsets_of(type_: Slang) -> dict[str, int]:
    """The lowest bit of each member of a struct or a union."""
    offsets, used = {}, 0
    for member in reversed(members_of(type_)):
        offsets[member.name] = used
        used += 0 if type_.isPackedUnion else width_of(member.type)
    return offsets


def unpacked(type_: Slang) -> tuple[list[Dimension], Slang]:
    """The unpacked dimensions of a type, and the type within them."""
    dimensions, type_ = [], type_.canonicalType
    while type_.isUnpackedArray:
        dimensions.append(dimension_of(type_))
        type_ = type_.elementType.canonicalType
    return dimensions, type_


def positions(dimensions: list[Dimension]) -> list[int]:
    """For each word, counted row by row from the lower bounds, how many words lie below it."""
    found = [0]
    for it in dimensions:
        found = [row * it.size + it.position(at) for row in found for at in range(it.size)]
    return found


def digits_of(value: Slang) -> str:
    """A constant in binary, with `x` and `z`."""
    inner = value.value if isinstance(value, pyslang.ConstantValue) else value
    if isinstance(inner, list):
        return "".join(map(digits_of, inner))
    if not isinstance(inner, pyslang.SVInt):
        raise Unsupported("this constant")
    width = inner.bitWidth
    if inner.hasUnknown:
        return "".join(str(inner[at]) for at in reversed(range(width)))
    return format(int(inner) % (1 << width), f"0{width}b")


def runs_of(digits: str) -> Iterator[str]:
    """The runs of known and of unknown digits, the least significant first."""
    return reversed(re.findall("[01]+|[^01]+", digits))


def node_of(digits: str) -> Node:
    return graph.concat(
        graph.const(len(run), int(run, 2)) if run[0] in "01" else graph.unknown(len(run))
        for run in runs_of(digits)
    )
