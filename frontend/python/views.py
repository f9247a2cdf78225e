"""Compares the text that synthesis sees with a simulator's, for the assertions that it lacks."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from edits import DEFINITIONS
from effects import STOPS
from notes import Notes, checks_among, modules_in, name_of, within
from problems import Place, Slang, Sources
from pyslang.parsing import TriviaKind
from pyslang.syntax import SyntaxKind
from selection import names_in
from tokens import text_of, tokens_of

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
WRITES = [
    kind
    for kind in SyntaxKind
    if re.fullmatch(r"\w*(Assignment|(Pre|Post)(in|de)crement)Expression", kind.name)
]
IFDEFS = (SyntaxKind.IfDefDirective, SyntaxKind.ElsIfDirective)
# A macro that switches checks on, by its name.
VERIFYING = re.compile(r"(?i)(?!.*(?:NO_|_OFF|DISABLE)).*(?:FORMAL|ASSERT|SVA|SIM|CHECK|VERIF).*")


class View(NamedTuple):
    """The members that one way of preprocessing keeps."""

    sources: Sources
    kept: list[Slang]

    def assertions(self) -> Counter[Place]:
        return Counter(checks_among(list(self.words())))

    def checkers(self) -> set[str]:
        """The modules that hold an assertion, at any depth."""
        modules, known = modules_in(self.kept), set[str]()
        words = {name_of(it): {word.valueText for word in tokens_of(it)} for it in modules}
        while more := {it for it in words.keys() - known if words[it] & {"assert", *STOPS, *known}}:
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
            owner = owner_of(member)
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

    def words(self) -> Iterator[tuple[Place, str]]:
        tokens = (it for member in self.kept for it in tokens_of(member))
        return ((self.sources.place(it.location), it.rawText) for it in tokens)

    def names(self) -> set[tuple[str, str]]:
        """Those that each member mentions."""
        return {(owner_of(it), name) for it in self.kept for name in names_in(it)}

    def results(self, names: set[tuple[str, str]]) -> Counter[tuple[Place, str]]:
        """The statements that give a value to one of `names`, after power-up."""
        found: Counter[tuple[Place, str]] = Counter()
        for member in self.kept:
            statements: list[Slang] = []
            kinds = [*WRITES, SyntaxKind.ReturnStatement]
            member.visit(lookup_table=dict.fromkeys(kinds, statements.append))
            for it in statements:
                if any((owner_of(member), name) in names for name in targets_of(it)):
                    found[self.sources.place(it.sourceRange.start), text_of(it)] += 1
        return found


def owner_of(member: Slang) -> str:
    return name_of(member) if member.kind in DEFINITIONS else ""


def targets_of(statement: Slang) -> set[str]:
    outer = statement
    while outer := outer.parent:
        if outer.kind in (SyntaxKind.InitialBlock, SyntaxKind.FinalBlock):
            return set()
        if outer.kind == SyntaxKind.ForLoopStatement and statement.parent is outer:
            return set()
        if outer.kind == SyntaxKind.FunctionDeclaration:
            return names_in(outer.prototype.name)
    return names_in(getattr(statement, "left", statement))


def tests_of_macros(tree: Slang) -> list[Slang]:
    trivia = (it for token in tokens_of(tree.root) for it in token.trivia)
    directives = (it.syntax() for it in trivia if it.kind == TriviaKind.Directive)
    return [it for it in directives if it.kind in (*IFDEFS, SyntaxKind.IfNDefDirective)]


def verifying_macros(tree: Slang) -> dict[str, str]:
    """As definitions, those that some `ifdef` asks for."""
    tests = (it for it in tests_of_macros(tree) if it.kind in IFDEFS)
    names = (word.valueText for it in tests for word in tokens_of(it.expr))
    return dict.fromkeys(filter(VERIFYING.fullmatch, names), "1")


def differences(ours: View, simulated: View) -> Notes:
    """What a simulator would check, or might, since it sees more than synthesis does."""
    notes = {(it, "hidden assertion") for it in simulated.assertions() - ours.assertions()}
    checkers = simulated.checkers()
    lost = simulated.instances(checkers) - ours.instances(checkers)
    notes |= {(it, "hidden checker") for it in lost}
    if not ours.assertions():
        return notes
    theirs = simulated.switches()
    for key, own in ours.switches().items():
        texts = [text for _, text in theirs.get(key, own)]
        notes |= {(place, "hidden switch") for place, text in own if text not in texts}
    names = ours.names()
    more = simulated.results(names) - ours.results(names)
    places = [place for place, _ in more] + list(only_in(ours, simulated))
    named = {place for place, _ in notes}
    return notes | {(it, "hidden switch") for it in places if it not in named}


def only_in(ours: View, simulated: View) -> Iterator[Place]:
    """Where each stretch of words starts that a simulator does not see."""
    left, was_seen = Counter(simulated.words()), True
    for word in ours.words():
        left[word] -= 1
        if was_seen and left[word] < 0:
            yield word[0]
        was_seen = left[word] >= 0
