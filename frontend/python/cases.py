"""What the items of a `case` cover, and what its author promises about them."""

import itertools
import re
from typing import NamedTuple

import graph as g
from graph import Node
from problems import Slang
from pyslang.ast import UniquePriorityCheck
from pyslang.parsing import TriviaKind
from pyslang.syntax import SyntaxKind
from tokens import tokens_of

FULL, PARALLEL = "full_case", "parallel_case"
PROMISES = {
    UniquePriorityCheck.Unique: {FULL, PARALLEL},
    UniquePriorityCheck.Unique0: {PARALLEL},
    UniquePriorityCheck.Priority: {FULL},
}


class Cube(NamedTuple):
    """The values that have the bits of `value` wherever `care` has a one."""

    care: int
    value: int

    def meets(self, other: "Cube") -> bool:
        return not (self.value ^ other.value) & self.care & other.care


def cube_of(digits: str) -> Cube:
    care = "".join("01"[digit in "01"] for digit in digits)
    return Cube(int(care, 2), int(re.sub("[^01]", "0", digits), 2))


def cubes_between(low: int, high: int, width: int) -> list[Cube]:
    cubes = []
    while low <= high:
        size = min(low & -low or 1 << width, 1 << ((high - low + 1).bit_length() - 1))
        cubes.append(Cube((1 << width) - size, low))
        low += size
    return cubes


def possible(selector: Node) -> Cube:
    return cube_of(g.digits(selector))


def covers(cubes: list[Cube], space: Cube) -> bool:
    cubes = [cube for cube in cubes if cube.meets(space)]
    undecided = [cube.care & ~space.care for cube in cubes]
    if not all(undecided):
        return True
    # Most cases leave values out, and counting shows that at once.
    most = max((mask.bit_count() for mask in undecided), default=0)
    if sum(1 << (most - mask.bit_count()) for mask in undecided) < 1 << most:
        return False
    mask = min(undecided, key=int.bit_count)
    bit = mask & -mask
    return all(covers(cubes, Cube(space.care | bit, space.value | level)) for level in (0, bit))


def overlap(items: list[list[Cube]]) -> bool:
    pairs = itertools.combinations(items, 2)
    return any(a.meets(b) for first, second in pairs for a in first for b in second)


def promises_of(statement: Slang) -> set[str]:
    """By a keyword, an attribute, or a comment before the first item."""
    syntax = statement.syntax
    words = [token.rawText for it in syntax.attributes for token in tokens_of(it)]
    if items := getattr(syntax, "items", None):
        for token in (syntax.getFirstToken(), syntax.openParen, items[0].getFirstToken()):
            notes = (it.getRawText() for it in token.trivia if it.kind == TriviaKind.BlockComment)
            words += [word for note in notes if "promise:" in note for word in note.split()]
    return PROMISES.get(statement.check, set()) | {FULL, PARALLEL}.intersection(words)


def ends_with_else(statement: Slang) -> bool:
    """Whether an `if` and the `else if`s after it leave no case out."""
    syntax = statement.syntax
    while syntax.kind == SyntaxKind.ConditionalStatement:
        if syntax.elseClause is None:
            return False
        syntax = syntax.elseClause.clause
    return True
