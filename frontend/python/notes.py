"""Finds what preprocessing leaves out although it may matter, and notes it after the text."""

import re
from collections.abc import Callable, Iterator

from effects import STOPS
from problems import Place, Problem, Refusal, Slang, Sources
from pyslang.parsing import TriviaKind
from pyslang.syntax import SyntaxKind
from selection import names_in
from tokens import is_same, tokens_of

# A stored text may lack the mark at the end.
NOTE = re.compile(r'^// (\w+ \w+) (\d+) "(.*)" ?(\w*)$', re.MULTILINE)
UNCHECKED = "this check of the design's own is not run: "
LEFT_OUT = "`translate_off` or a macro {}. For a macro, see `undefine` and `defines` in [rtl]"
ASSERTIONS = {
    "hidden assertion": UNCHECKED + LEFT_OUT.format("leaves it out"),
    "hidden checker": LEFT_OUT.format("leaves out this file or module, which may hold assertions"),
    "hidden switch": LEFT_OUT.format("changes this line, which may weaken an assertion"),
    "stray bind": UNCHECKED + "it is bound in a module that is no part of this design",
}
MODULES = {
    "second definition": "this module differs from an earlier one of its name, and only that one "
    "is checked. Take one of the two out of the list"
}
# Chisel's switches for its assertions end in `_COND_`.
MACRO = re.compile(r"`\w*(?:ASSERT|assert)\w*(?<!_COND)(?<!_COND_)")
WORD = re.compile(r'"(?:\\.|[^"\\])*"|[`$]?\w+|[;(]')
Words = list[tuple[Place, str]]
Notes = set[tuple[Place, str]]


def written(notes: Notes, mark: Callable[[Place], str]) -> str:
    return "".join(f'// {kind} {it.line} "{it.file}" {mark(it)}\n' for it, kind in sorted(notes))


def read(text: str, code: str, causes: dict[str, str]) -> list[Problem]:
    found = (it for it in NOTE.findall(text) if it[0] in causes)
    return [
        Problem(code, Place(file, int(line)), causes[kind], mark=mark or None)
        for kind, line, file, mark in found
    ]


def checks_among(words: Words, has_macros: bool = False) -> list[Place]:
    """Each `assert`, and each `$error` or its like that is not the action of one."""
    found, is_in_action = [], False
    for (place, word), (_, after) in zip(words, [*words[1:], (None, "")], strict=False):
        is_macro = has_macros and after == "(" and MACRO.fullmatch(word)
        if word == "assert" or is_macro or (word in STOPS and not is_in_action):
            found.append(place)
        is_in_action = word in ("assert", "assume") or (is_in_action and word != ";")
    return found


def name_of(member: Slang) -> str:
    return str(member.header.name.valueText)


def modules_in(members: list[Slang]) -> list[Slang]:
    kinds = (SyntaxKind.ModuleDeclaration, SyntaxKind.InterfaceDeclaration)
    return [it for it in members if it.kind in kinds]


def within(member: Slang, kind: Slang) -> list[Slang]:
    found: list[Slang] = []
    member.visit(lookup_table={kind: found.append})
    return found


def stray_defparams(tree: Slang, kept: list[Slang]) -> Iterator[tuple[Slang, Slang]]:
    """Those in a module that a simulator would take for another top."""
    for module in (it for it in modules_in(tree.root.members) if not has_ports(it)):
        if found := within(module, SyntaxKind.DefParamAssignment):
            users = (it for it in kept if it.sourceRange.start != module.sourceRange.start)
            if not any(name_of(module) in names_in(it) for it in users):
                yield from ((module, it) for it in found)


def has_ports(module: Slang) -> bool:
    return module.header.ports is not None and len(tokens_of(module.header.ports)) > len("()")


def refuse_stray_defparams(sources: Sources, tree: Slang, kept: list[Slang]) -> None:
    for module, setting in stray_defparams(tree, kept):
        first = setting.getFirstToken().valueText
        is_own = any(first in names_in(it) for it in within(module, SyntaxKind.InstanceName))
        if not is_own and first != name_of(module) and first in map(name_of, modules_in(kept)):
            message = (
                f"this `defparam` reaches into `{first}` from outside, and skipref would not apply "
                "it. Move it into the design or to `parameters`, or leave its file out"
            )
            raise Refusal(Problem("elaboration", sources.place(setting.sourceRange.start), message))


def repeats(sources: Sources, tree: Slang, kept: list[Slang]) -> Notes:
    used = {name_of(it): it for it in modules_in(kept)}
    return {
        (sources.place(it.sourceRange.start), "second definition")
        for it in modules_in(tree.root.members)
        if (first := used.get(name_of(it))) and first is not it and not is_same(first, it)
    }


def assertions(
    sources: Sources,
    tree: Slang,
    kept: list[Slang],
    blanked: Words,
    may_check: Callable[[Place, str], bool],
) -> Notes:
    """Those in `blanked` lines and in branches that are not taken, and macros that come to none.

    `may_check` says whether the file that some place includes may hold one.
    """

    def words_of(tokens: list[Slang]) -> Words:
        return [(sources.place(it.location), it.rawText) for it in tokens]

    tokens, hidden, macros = tokens_of(tree.root), list(blanked), Words()
    for trivia in (it for token in tokens for it in token.trivia):
        if trivia.kind == TriviaKind.Directive and (directive := trivia.syntax()):
            hidden += words_of(list(getattr(directive, "disabledTokens", ())))
            if directive.kind == SyntaxKind.MacroUsage:
                macros += words_of(tokens_of(directive)[:2])
    files = {sources.place(it.location).file for part in kept for it in tokens_of(part)}
    modules = set(map(name_of, modules_in(kept)))
    live = checks_among(words_of([it for it in tokens if it.rawText in ("assert", *STOPS)]))
    silent = {*checks_among(hidden, True), *set(checks_among(macros, True)).difference(live)}
    definitions = (it for it in tree.root.members if it.kind == SyntaxKind.ModuleDeclaration)
    checkers = {name_of(it) for it in definitions if checks(it)}
    notes = {(it, "hidden assertion") for it in silent if it.file in files}
    for (at, word), (_, after) in zip(hidden, [*hidden[1:], (None, "")], strict=False):
        is_checker = word in checkers or (word == "`include" and may_check(at, after))
        if (is_checker and at.file in files) or (word == "bind" and after in modules):
            notes.add((at, "hidden checker"))
    binds = stray_binds(tree, modules)
    return notes | {(sources.place(it.sourceRange.start), "stray bind") for it in binds}


def stray_binds(tree: Slang, live: set[str]) -> Iterator[Slang]:
    """Those that other modules aim at the `live` ones, by a module's name or an instance's."""
    others = (it for it in modules_in(tree.root.members) if name_of(it) not in live)
    if binds := [bind for it in others for bind in within(it, SyntaxKind.BindDirective)]:
        uses = within(tree.root, SyntaxKind.HierarchyInstantiation)
        uses = [it for it in uses if it.type.valueText in live]
        instances = (name for it in uses for name in within(it, SyntaxKind.InstanceName))
        targets = live | {it.name.valueText for it in instances}
        yield from (it for it in binds if names_in(it.target) & targets)


def checks(module: Slang) -> bool:
    """One with no output can only watch, whatever a macro has left of its body."""
    words = {it.rawText for it in tokens_of(module)}
    return not words.isdisjoint(("assert", *STOPS)) or "output" not in words
