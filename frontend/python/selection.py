"""Picks from a project's files what a top needs, as tools do with libraries."""

import os
from collections.abc import Iterable

from edits import DEFINITIONS
from problems import Slang
from pyslang.parsing import TokenKind
from pyslang.syntax import SyntaxKind
from tokens import tokens_of


def names_in(member: Slang) -> set[str]:
    return {it.valueText for it in tokens_of(member) if it.kind == TokenKind.Identifier}


def needed(tree: Slang, roots: Iterable[str]) -> tuple[list[Slang], set[str]]:
    """The members of `tree` that `roots` lead to, in order, and the names that they mention.

    Of two definitions with one name the first counts, and a package comes before its users.
    """
    members = list(tree.root.members)
    known: dict[str, list[int]] = {}
    for at, member in enumerate(members):
        if member.kind in DEFINITIONS:
            same = known.setdefault(member.header.name.valueText, [])
            same += [] if any(members[it].kind == member.kind for it in same) else [at]
    loose = [at for at, it in enumerate(members) if it.kind not in DEFINITIONS]
    kept, mentioned = set(loose), set(roots).union(*(names_in(members[at]) for at in loose))
    pending = list(mentioned)
    while pending:
        for at in known.get(pending.pop(), ()):
            if at not in kept:
                kept.add(at)
                pending += names_in(members[at]) - mentioned
                mentioned.update(pending)
    ordered: dict[int, None] = {}
    seen: set[int] = set()

    def place(at: int) -> None:
        if at not in seen:
            seen.add(at)
            used = (it for name in names_in(members[at]) for it in known.get(name, ()))
            for package in sorted(
                it for it in used if members[it].kind == SyntaxKind.PackageDeclaration
            ):
                place(package)
            ordered[at] = None

    for at in sorted(kept):
        place(at)
    return [members[at] for at in ordered], mentioned - known.keys()


def in_libraries(names: set[str], folders: list[str], extensions: list[str]) -> list[str]:
    """For each of `names`, the first file that is called so."""
    found = []
    for name in sorted(names):
        paths = (os.path.join(folder, name + it) for folder in folders for it in extensions)
        found += [it for it in paths if os.path.isfile(it)][:1]
    return found
