"""Compares the text that synthesis sees with a simulator's, for the assertions that it lacks."""

import re
from collections import Counter, defaultdict
from typing import NamedTuple

from edits import DEFINITIONS
from notes import Notes, modules_in, name_of, within
from problems import Place, Slang, Sources
from pyslang.parsing import TokenKind, TriviaKind
from pyslang.syntax import SyntaxKind
from tokens import tokens_of

PARTS = {
    SyntaxKind.IfGenerate: "condition",
    SyntaxKind.ImmediateAssertStatement: "expr",
    SyntaxKind.AssertPropertyStatement: "propertySpec",
}
WHOLES = (
    SyntaxKind.ConditionalPredicate,
    SyntaxKind.DefaultDisableDeclaration,
    SyntaxKind.LetDeclaration,
    SyntaxKind.PropertyDeclaration,
    SyntaxKind.SequenceDeclaration,
)
# A macro that switches checks on, by its name.
VERIFYING = re.compile(r"(?i)(?!.*(?:NO_|_OFF|DISABLE)).*(?:FORMAL|ASSERT|SVA|SIM|CHECK|VERIF).*")


class View(NamedTuple):
    """The members that one way of preprocessing keeps."""

    sources: Sources
    kept: list[Slang]

    def assertions(self) -> Counter[Place]:
        tokens = (it for member in self.kept for it in tokens_of(member))
        keywords = (it for it in tokens if it.kind == TokenKind.AssertKeyword)
        return Counter(self.sources.place(it.location) for it in keywords)

    def checkers(self) -> set[str]:
        """The modules that hold an assertion, at any depth."""
        modules, known = modules_in(self.kept), set[str]()
        words = {name_of(it): {word.valueText for word in tokens_of(it)} for it in modules}
        while more := {it for it in words.keys() - known if words[it] & {"assert", *known}}:
            known |= more
        return known

    def instances(self, modules: set[str]) -> Counter[Place]:
        uses = (it for own in self.kept for it in within(own, SyntaxKind.HierarchyInstantiation))
        chosen = (it.type for it in uses if it.type.valueText in modules)
        return Counter(self.sources.place(it.location) for it in chosen)

    def switches(self) -> dict[tuple[str, str], list[tuple[Place, str]]]:
        """The text of what may decide what an assertion checks, by its name or else its place."""
        found = defaultdict(list)
        for member in self.kept:
            owner = name_of(member) if member.kind in DEFINITIONS else ""
            named = [(it.name.valueText, it) for it in within(member, SyntaxKind.Declarator)]
            tests = [
                getattr(it, part) for kind, part in PARTS.items() for it in within(member, kind)
            ]
            tests += [it for kind in WHOLES for it in within(member, kind)]
            for name, syntax in named + [("", it) for it in tests]:
                place = self.sources.place(syntax.sourceRange.start)
                text = " ".join(it.rawText for it in tokens_of(syntax))
                if not name or syntax.initializer:
                    found[owner, name or str(place)].append((place, text))
        return found


def verifying_macros(tree: Slang) -> dict[str, str]:
    """As definitions, those that some `ifdef` asks for."""
    trivia = (it for token in tokens_of(tree.root) for it in token.trivia)
    directives = (it.syntax() for it in trivia if it.kind == TriviaKind.Directive)
    tests = (
        it for it in directives if it.kind in (SyntaxKind.IfDefDirective, SyntaxKind.ElsIfDirective)
    )
    names = (word.valueText for it in tests for word in tokens_of(it.expr))
    return dict.fromkeys(filter(VERIFYING.fullmatch, names), "1")


def differences(ours: View, simulated: View) -> Notes:
    """What a simulator would check, or might, since it sees more than synthesis does."""
    notes = {(it, "hidden assertion") for it in simulated.assertions() - ours.assertions()}
    checkers = simulated.checkers()
    lost = simulated.instances(checkers) - ours.instances(checkers)
    notes |= {(it, "hidden checker") for it in lost}
    theirs = simulated.switches()
    for key, own in ours.switches().items():
        texts = [text for _, text in theirs.get(key, own)]
        notes |= {(place, "hidden switch") for place, text in own if text not in texts}
    return notes
