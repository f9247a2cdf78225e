"""Finds what `unique`, `priority` and their like promise, and writes the code that tests it."""

from collections.abc import Iterator
from typing import NamedTuple

from cases import FULL, PARALLEL
from effects import Effects
from first_look import FirstLook
from hierarchy import Hierarchy, Key, Path
from problems import Place, Slang, Unsupported
from processes import Processes
from pyslang.ast import StatementKind
from pyslang.syntax import SyntaxKind
from tokens import text_of

STATEMENTS = (StatementKind.Case, StatementKind.Conditional)
FIRST, LAST = "skipref_first", "skipref_last"
BREACHES = {PARALLEL: f"{FIRST} != {LAST}", FULL: f"{FIRST} == 0"}


class Promise(NamedTuple):
    place: Place
    kinds: set[str]


class Pruned(Hierarchy):
    """A hierarchy without what lies inside some instances."""

    def __init__(self, instance: Slang, skipped: list[str]) -> None:
        self.skipped = tuple(f"{it}." for it in skipped)
        super().__init__([instance], set())

    def walk(self, instance: Slang) -> Iterator[tuple[Slang, Path, Path]]:
        symbols = super().walk(instance)
        return (it for it in symbols if not f"{it[1].name}.".startswith(self.skipped))


def open_promises(look: FirstLook, hierarchy: Hierarchy) -> dict[Key, Promise]:
    """Those that constants do not show to be kept, in some instance."""
    found: dict[Key, Promise] = {}
    for process in Processes(look.parsed.sources, hierarchy, look.outer, set()).all:
        for key, place, kind in process.promises if process.kind != "initial" else ():
            found.setdefault(key, Promise(place, set())).kinds.add(kind)
    return found


def test_of(statement: Slang, kinds: set[str], failure: str) -> str:
    """A block that runs the statement `failure` if the promise is broken.

    It looks for the first and for the last arm that matches. Each search has all the arms, so they
    are compared at the width that the original compares them at.
    """
    is_case = statement.kind == StatementKind.Case
    search, tested = (in_case, of_case(statement)) if is_case else (in_if, of_if(statement))
    if any(Effects(it).targets.keys() - locals_of(it) for it in tested):
        raise Unsupported("a promise about conditions that assign something")
    searches = search(statement, FIRST, 1) + search(statement, LAST, -1)
    breach = " || ".join(BREACHES[it] for it in sorted(kinds))
    numbers = f"automatic logic [15:0] {FIRST} = 0, {LAST} = 0;"
    return f"begin {numbers} {searches}if ({breach}) {failure} end "


def locals_of(expr: Slang) -> set[Slang]:
    return {it for it in Effects(expr).targets if it.parentScope.isProceduralContext}


def of_case(statement: Slang) -> list[Slang]:
    return [statement.expr, *(it for item in statement.items for it in item.expressions)]


def in_case(statement: Slang, result: str, order: int) -> str:
    syntax = statement.syntax
    items = (it for it in syntax.items if it.kind == SyntaxKind.StandardCaseItem)
    arms = [
        f"{' '.join(word_of(it) for it in item.expressions)}: {result} = {number}; "
        for number, item in enumerate(items, 1)
    ]
    head = f"{syntax.caseKeyword.rawText} ({text_of(syntax.expr)}) {syntax.matchesOrInside.rawText}"
    return f"{head} {''.join(arms[::order])}default: ; endcase "


def word_of(part: Slang) -> str:
    """An expression of a list, or the comma between two."""
    return str(part.rawText) if hasattr(part, "rawText") else text_of(part)


def chain_of(statement: Slang) -> list[Slang]:
    """An `if` and each `else if` after it."""
    chain = [statement]
    while (clause := chain[-1].syntax.elseClause) is not None:
        if clause.clause.kind != SyntaxKind.ConditionalStatement:
            break
        chain.append(chain[-1].ifFalse)
    return chain


def of_if(statement: Slang) -> list[Slang]:
    return [it.expr for link in chain_of(statement) for it in link.conditions]


def in_if(statement: Slang, result: str, order: int) -> str:
    arms = [
        f"if ({text_of(link.syntax.predicate)}) {result} = {number}; "
        for number, link in enumerate(chain_of(statement), 1)
    ]
    return "else ".join(arms[::order])
