"""Gives each of the design's own checks a signal that is high when it fails.

Those are its assertions, its calls of `$error` and the like, and the promises of its statements.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import graph as g
import notes
import promises
from cases import FULL, PARALLEL
from circuit import Circuit
from domains import CYCLE
from edits import Edits
from effects import STOPS, Effects
from first_look import FirstLook
from graph import Node
from guards import guard_depth
from hierarchy import Hierarchy, Key, key_of
from problems import Json, Place, Problem, Slang, Unsupported
from processes import events_of
from promises import Promise, Pruned, open_promises
from properties import STATEMENTS, Monitor, Value, sampled_calls
from pyslang import ast
from pyslang.ast import ExpressionKind, StatementKind, SymbolKind
from pyslang.ast import ProceduralBlockKind as Block
from pyslang.syntax import SyntaxKind
from tokens import text_of, tokens_of
from variables import Variable, reads_of

PREFIX = "skipref_assert"
FLAG = re.compile(rf"(.*{PREFIX}\d+)_fails\d+")
PROMISE = re.compile(r"\b(?:unique0?|priority|full_case|parallel_case)\b")
CHECK = re.compile(
    rf"{PROMISE.pattern}|\b(?:assert|bind|checker)\b|\$(?:error|fatal|finish|stop)\b"
)
IN_A_FUNCTION = "skipref cannot take one in a function or a task"
IN_AN_ACTION = "it is in the action of a `cover`, or of an assertion that holds"
MEMBERS = (SyntaxKind.ConcurrentAssertionMember, SyntaxKind.ImmediateAssertionMember)
ONCE = (Block.Initial, Block.Final)
LISTS = (
    SyntaxKind.ModuleDeclaration,
    SyntaxKind.InterfaceDeclaration,
    SyntaxKind.GenerateBlock,
    SyntaxKind.GenerateRegion,
)


class Flag(NamedTuple):
    place: Place
    # How many cycles it looks back.
    depth: int
    # Whether that is more than the cycle by which a clocked block reports.
    looks_back: bool
    # What has happened if it is high, with `{}` for its place.
    complaint: str


@dataclass
class Found:
    flags: dict[str, Flag] = field(default_factory=dict)
    # Those that cannot be checked, and why.
    left_out: dict[Place, str] = field(default_factory=dict)


@dataclass
class Lowering:
    """The text for one assertion."""

    declarations: str
    # What stands in its place, and what its block starts with, if it is inside one.
    statement: str
    start: str
    flags: dict[str, int]
    # For the calls of its block that look back, outside any assertion: their registers, and the
    # text in place of each. All the assertions of a block share them.
    registers: str = ""
    samples: list[str] = field(default_factory=list)
    is_clocked: bool = False


def lower(look: FirstLook, edits: Edits, skipped: list[str], asserts: bool) -> Found:
    """`skipped` are instances that are gone. Unless it `asserts`, assertions are passed over."""
    sources, hierarchy = look.parsed.sources, Pruned(look.outer, skipped)
    found = Found(left_out=out_of_reach(look, hierarchy) if asserts else {})
    promised = open_promises(look, hierarchy) if PROMISE.search(look.parsed.texts[0]) else {}
    numbers: dict[Key, int] = {}
    chosen: dict[Key, tuple[Slang, Slang, Place, Lowering]] = {}
    refused: set[Key] = set()
    for owner, *_ in hierarchy.walk(look.outer):
        for statement in (assertions_in(owner) if asserts else []) + claims_in(owner, promised):
            key, place = key_of(statement.syntax), sources.place(statement.sourceRange.start)
            if statement.kind == StatementKind.ExpressionStatement and is_in_an_action(
                statement.syntax
            ):
                found.left_out |= {place: IN_AN_ACTION} if asserts else {}
                continue
            monitor, shared = (
                Monitor(f"{PREFIX}{numbers.setdefault(it, len(numbers))}", owner)
                for it in (key, key_of(owner.syntax))
            )
            try:
                lowering = (
                    lowered(owner, statement, monitor, shared)
                    if statement.kind in STATEMENTS
                    else in_block(owner, statement, monitor, shared, promised.get(key))
                )
                if (
                    lowering
                    and chosen.setdefault(key, (owner, statement, place, lowering))[3] != lowering
                ):
                    raise Unsupported("delays that differ between instances")
            except Unsupported as cause:
                # A call that stays as it is still ends a simulation, and the proof rules it out.
                if statement.kind != StatementKind.ExpressionStatement:
                    found.left_out[place] = f"skipref cannot take {cause.what}"
                refused.add(key)
    found.left_out |= {
        it.place: IN_A_FUNCTION for key, it in promised.items() if key not in numbers
    }
    blocks: dict[Key, list[tuple[Slang, Slang, Lowering]]] = {}
    for key, (owner, statement, place, lowering) in chosen.items():
        if key not in refused:
            complaint = complaint_of(statement, promised.get(key))
            for name, depth in lowering.flags.items():
                found.flags[name] = Flag(place, depth, depth > lowering.is_clocked, complaint)
            blocks.setdefault(key_of(owner.syntax), []).append((owner, statement, lowering))
    for block in blocks.values():
        write(block, edits)
    return found


def out_of_reach(look: FirstLook, hierarchy: Hierarchy) -> dict[Place, str]:
    """The assertions that belong to no block of the design."""
    sources, tree = look.parsed.sources, look.parsed.tree
    found = {sources.place(it.sourceRange.start): IN_A_FUNCTION for it in in_shared_functions(tree)}
    symbols = [it for it, *_ in hierarchy.walk(look.outer)]
    live = {it.definition.name for it in symbols if it.kind == SymbolKind.Instance}
    for bind in notes.stray_binds(tree, live):
        cause = notes.ASSERTIONS["stray bind"].removeprefix(notes.UNCHECKED)
        found[sources.place(bind.sourceRange.start)] = cause
    for checker in (it for it in symbols if it.kind == SymbolKind.CheckerInstance):
        found[sources.place(checker.location)] = "it is in a checker"
    return found


def complaint_of(statement: Slang, promise: Promise | None) -> str:
    if promise:
        breaches = {FULL: "none of its conditions holds", PARALLEL: "two of its conditions hold"}
        breach = ", or ".join(breaches[it] for it in sorted(promise.kinds))
        return f"the statement at {{}} breaks its promise to synthesis: {breach}"
    if statement.kind == StatementKind.ExpressionStatement:
        return f"the design calls `{statement.expr.subroutineName}` at {{}}"
    return "the assertion at {} fails"


def in_shared_functions(tree: Slang) -> list[Slang]:
    """The assertions of the functions and tasks that no module declares, if anything names them."""
    found: list[Slang] = []
    words = Counter(it.valueText for it in tokens_of(tree.root))
    packages = [it for it in tree.root.members if it.kind == SyntaxKind.PackageDeclaration]
    for member in (it for owner in (tree.root, *packages) for it in owner.members):
        if member.kind in (SyntaxKind.FunctionDeclaration, SyntaxKind.TaskDeclaration):
            name = member.prototype.name.getLastToken().valueText
            if words[name] > sum(it.valueText == name for it in tokens_of(member)):
                found += notes.within(member, SyntaxKind.ImmediateAssertStatement)
    return found


def assertions_in(owner: Slang) -> list[Slang]:
    found: list[Slang] = []
    if owner.kind in (SymbolKind.ProceduralBlock, SymbolKind.Subroutine):
        owner.body.visit(lookup_table=dict.fromkeys(STATEMENTS, found.append))
    return [it for it in found if it.assertionKind == ast.AssertionKind.Assert]


def claims_in(owner: Slang, promised: dict[Key, Promise]) -> list[Slang]:
    """The statements of a block that make an open promise, or that end a simulation."""
    found: list[Slang] = []
    if owner.kind == SymbolKind.ProceduralBlock and owner.procedureKind not in ONCE:
        kinds = (*promises.STATEMENTS, StatementKind.ExpressionStatement)
        owner.body.visit(lookup_table=dict.fromkeys(kinds, found.append))
        for routine in own_routines(owner):
            routine.body.visit(lookup_table={StatementKind.ExpressionStatement: found.append})

    def is_claim(it: Slang) -> bool:
        if it.kind != StatementKind.ExpressionStatement:
            return key_of(it.syntax) in promised
        is_task = it.expr.kind == ExpressionKind.Call and it.expr.isSystemCall
        return bool(is_task and it.expr.subroutineName in STOPS and not reports_failure(it.syntax))

    return [it for it in found if it.syntax is not None and is_claim(it)]


def own_routines(block: Slang) -> list[Slang]:
    """The tasks and functions beside a block that nothing else calls."""
    parent = block.syntax.parent
    if parent.kind not in LISTS or not any(it.rawText in STOPS for it in tokens_of(parent)):
        return []
    called = (it for it in Effects(block.body).called if it.syntax is not None)
    own = [it for it in called if key_of(it.syntax.parent) == key_of(parent)]
    while True:
        inside = {key_of(it.syntax) for it in (block, *own)}
        others = (it for it in parent.members if key_of(it) not in inside)
        names = {token.valueText for it in others for token in tokens_of(it)}
        if all(it.name not in names for it in own):
            return sorted(own, key=lambda it: key_of(it.syntax))
        own = [it for it in own if it.name not in names]


def lowered(owner: Slang, statement: Slang, monitor: Monitor, shared: Monitor) -> Lowering | None:
    """None if it is plainly true. `shared` is the monitor of its block."""
    is_immediate = statement.kind == StatementKind.ImmediateAssertion
    if is_immediate and statement.cond.eval(monitor.context).isTrue():
        return None
    if owner.kind == SymbolKind.Subroutine or owner.procedureKind in ONCE:
        raise Unsupported("an assertion in a function, a task or an `initial` or `final` block")
    if is_in_an_action(statement.syntax):
        raise Unsupported("an assertion in the action of another, of an `assume` or of a `cover`")
    if owner.syntax.kind not in MEMBERS:
        if not is_immediate:
            raise Unsupported("a concurrent assertion inside a block")
        return in_block(owner, statement, monitor, shared)
    if is_immediate:
        holds = monitor.truth(statement.cond)
        failures = [holds._replace(text=f"!{holds.text}")]
    else:
        inner = monitor.unwrapped(statement.propertySpec)
        if not monitor.disables:
            monitor.disables += default_disables(owner.syntax, monitor)
        if monitor.clock is None:
            monitor.set_clock(event := default_clock(owner))
            monitor.borrow(event.expr.syntax)
        failures = monitor.failures(inner)
    flags = {f"{monitor.prefix}_fails{at}": it for at, it in enumerate(failures)}
    wires = "".join(f"wire {name} = {it.text}; " for name, it in flags.items())
    return Lowering(
        monitor.declarations() + wires, "", "", {name: it.depth for name, it in flags.items()}
    )


def is_in_an_action(syntax: Slang) -> bool:
    while syntax := syntax.parent:
        if syntax.kind == SyntaxKind.ActionBlock:
            return True
    return False


def reports_failure(syntax: Slang) -> bool:
    """Whether it is in the `else` of an assertion or an `assume`."""
    while (syntax := syntax.parent) and syntax.parent:
        if (syntax.kind, syntax.parent.kind) == (SyntaxKind.ElseClause, SyntaxKind.ActionBlock):
            return True
    return False


def default_disables(syntax: Slang, monitor: Monitor) -> list[Value]:
    while syntax := syntax.parent:
        for member in getattr(syntax, "members", ()):
            if member.kind == SyntaxKind.DefaultDisableDeclaration:
                monitor.borrow(member)
                return [Value(f"(|({text_of(member.expr)}))", 0)]
    return []


def default_clock(owner: Slang) -> Slang:
    """The event of the `default clocking` that reaches `owner`."""
    syntax = owner.syntax
    while syntax := syntax.parent:
        for member in getattr(syntax, "members", ()):
            if member.kind == SyntaxKind.DefaultClockingReference:
                return owner.parentScope.lookupName(member.name.valueText).event
            if member.kind == SyntaxKind.ClockingDeclaration and member.globalOrDefault:
                blocks = (it for it in owner.parentScope.containingInstance if it.syntax is member)
                return next((it.event for it in blocks), None)
    return None


def in_block(
    block: Slang,
    statement: Slang,
    monitor: Monitor,
    shared: Monitor,
    promise: Promise | None = None,
) -> Lowering:
    edges = [
        it
        for it in events_of(block.body)
        if getattr(it, "edge", ast.EdgeKind.None_) != ast.EdgeKind.None_
    ]
    if edges:
        clocks = (it for it in edges if re.search("(?i)clk|clock", text_of(it.expr.syntax)))
        monitor.set_clock(next(clocks, edges[0]))
    elif block.procedureKind == Block.Always and not events_of(block.body):
        raise Unsupported("a block that does not start with its events")
    flag, becomes = f"{monitor.prefix}_fails0", "<=" if edges else "="
    text, depth, shared.clock = f"{flag} {becomes} 1'b1; ", 0, monitor.clock
    samples = [(it, shared.sampled(it)) for it in sampled_calls(block.body)]
    if promise and sampled_calls(statement):
        raise Unsupported("a promise about conditions that look back")
    if promise:
        text = promises.test_of(statement, promise.kinds, text)
    elif statement.kind in STATEMENTS:
        holds = monitor.truth(statement.cond)
        text, depth = f"begin if (!{holds.text}) {text}end ", holds.depth
    depths = {key_of(call.syntax): value.depth for call, value in samples}
    return Lowering(
        f"{monitor.declarations()}logic {flag}; ",
        text,
        f"{flag} {becomes} 1'b0; ",
        {flag: max(depth, guard_depth(statement.syntax, depths)) + bool(edges)},
        shared.declarations() if samples else "",
        [value.text for _, value in samples],
        bool(edges),
    )


def write(block: list[tuple[Slang, Slang, Lowering]], edits: Edits) -> None:
    """The assertions of one block, or one that stands alone."""
    owner, _, first = block[0]
    syntax = owner.syntax
    opens, closes = ("", "") if syntax.parent.kind in LISTS else ("begin ", " end ")
    declarations = first.registers + "".join(it.declarations for *_, it in block)
    routines = [] if syntax.kind in MEMBERS else [it.syntax for it in own_routines(owner)]
    start = min((it.sourceRange.start for it in (syntax, *routines)), key=lambda it: it.offset)
    edits.insert(start, opens + declarations)
    if syntax.kind in MEMBERS:
        edits.remove(syntax)
    else:
        body = syntax.statement
        body = body.statement if body.kind == SyntaxKind.TimingControlStatement else body
        edits.insert(body.sourceRange.start, "begin " + "".join(it.start for *_, it in block))
        closes = " end " + closes
        for _, statement, lowering in block:
            if statement.kind in promises.STATEMENTS:
                edits.insert(statement.syntax.sourceRange.start, f"begin {lowering.statement}")
                edits.insert(statement.syntax.sourceRange.end, " end ")
            else:
                edits.rewrite(statement.syntax, lowering.statement)
        for call, text in zip(sampled_calls(owner.body), first.samples, strict=True):
            edits.rewrite(call.syntax, text)
    edits.insert(syntax.sourceRange.end, closes)


def reads_reset(circuit: Circuit, flag: Variable, reset: Node) -> bool:
    """Whether it does so in its own words, in any of the cycles that it looks at."""
    plain, found = circuit.while_reset(None), [flag]
    for variable in found:
        values = [it.value for it in variable.drivers]
        if reset in g.below([plain.resolve(it) for it in values]):
            return True
        found += [it for it in reads_of(values, "signal") if PREFIX in it.name and it not in found]
    return False


def checks_in(circuit: Circuit, found: Found, reset: tuple[str, bool] | None) -> list[Json]:
    """`reset` is that port, and whether it is active high. It warns of those that are left out."""
    named, checked = {it.name: it for it in circuit.variables()}, []
    port = next((it for own, it in circuit.inputs.items() if reset and own.name == reset[0]), None)
    running = circuit.while_reset((port, not reset[1]) if port and reset else None)
    for name, variable in named.items():
        if not (
            (match := FLAG.fullmatch(name)) and (flag := found.flags.get(name.rpartition(".")[2]))
        ):
            continue
        clock = named.get(f"{match[1]}_clock")
        knows_reset = port is not None and reads_reset(circuit, variable, port)
        runs = running.gates.enable(running.resolve(clock.signal()), True) if clock else g.TRUE
        # One of several clocks is a gate that an input opens.
        tick = runs.value.name if runs and runs.op == "input" and circuit.clock == CYCLE else None
        if runs is not g.TRUE and not tick:
            found.left_out[flag.place] = "its clock is gated, or is not the design's"
        elif knows_reset and g.is_zero(running.resolve(variable.signal())):
            found.left_out[flag.place] = "it can fail only during reset"
        else:
            known = {"place": flag.place._asdict(), "signal": name, "knows_reset": knows_reset}
            checked.append(flag._asdict() | known | {"clock": tick})
    for place, cause in found.left_out.items():
        circuit.design.warn(Problem("assertion", place, notes.UNCHECKED + cause))
    return checked
