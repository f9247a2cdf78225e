"""Builds many mutants into one text. A free input says which of them is switched on."""

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Iterator

from circuit import SELECTOR, Circuit
from compilation import Parsed
from cuts import cut
from edits import Edits
from effects import Effects, names_in
from first_look import FirstLook, declaration_of
from hierarchy import key_of
from problems import Json, Place, Slang
from processes import NO_EDGE, events_of
from pyslang import ast
from pyslang.ast import ProceduralBlockKind as Block
from pyslang.ast import SymbolKind
from pyslang.syntax import SyntaxKind
from selection import needed
from sites import Finder, Site, syntax_of
from variables import reads_of

INSTANCE, PORT = SELECTOR.split(".")
MODULE = f"\nmodule skipref_selector (output logic [15:0] {PORT}); endmodule\n"
AT_THE_ENDS = (Block.Initial, Block.Final)
CODE = (SyntaxKind.ContinuousAssign, SyntaxKind.NetDeclaration, SyntaxKind.FunctionDeclaration)


def mutate(request: Json) -> Json:
    """Mutant N of those that are returned, from 1, is on while the selector is N."""
    module = request["module"]
    look = FirstLook(Parsed([module["text"]]), module)
    look.elaborate()
    sources = look.parsed.sources
    found: dict[tuple[int, int, str], Site] = {}
    spared: list[Slang] = []
    trusted: set[str] = set()
    for site in sites_of(look, request["shared"], spared, trusted):
        span = site.syntax.sourceRange
        found.setdefault((span.start.offset, span.end.offset, site.change), site)
    placed = [(sources.place(it.syntax.sourceRange.start), it) for it in found.values()]
    chosen = sorted(spread(placed, request["seed"])[: request["count"]], key=order)
    edits = Edits()
    header = declaration_of(look.parsed, module).header
    edits.insert(header.sourceRange.end, f" skipref_selector {INSTANCE} ();")
    switch_in([site for _, site in chosen], edits)
    return {
        "text": edits.applied(look.parsed.buffers[0], module["text"]) + MODULE,
        "mutants": [{**place._asdict(), "change": site.change} for place, site in chosen],
        "possible": len(placed),
        "trusted": sorted(trusted),
        "spared": [
            str(it) for it in sorted({sources.place(it.sourceRange.start) for it in spared})
        ],
    }


def order(entry: tuple[Place, Site]) -> tuple[Place, int, str]:
    return entry[0], entry[1].syntax.sourceRange.start.offset, entry[1].change


def spread(sites: list[tuple[Place, Site]], seed: int) -> list[tuple[Place, Site]]:
    """From each line in turn, a plain one and one of a corner, wherever the files lie."""

    def lot(*parts: object) -> bytes:
        return hashlib.sha256(repr((seed, *parts)).encode()).digest()

    lines: dict[tuple[Place, bool], list[tuple[Place, Site]]] = defaultdict(list)
    for entry in sites:
        lines[entry[0], bool(entry[1].guard)].append(entry)
    rows = [
        [it for _, it in sorted(enumerate(row), key=lambda it: lot(number, it[0]))]
        for number, row in sorted(enumerate(lines.values()), key=lambda it: lot(it[0]))
    ]
    return [it for turn in itertools.zip_longest(*rows) for it in turn if it]


def switch_in(sites: list[Site], edits: Edits) -> None:
    """Sites nest, so at one offset the ends come first, and the outer of two starts."""
    inserts = []
    for number, (syntax, text, _, guard) in enumerate(sites, 1):
        span, is_on = syntax.sourceRange, f"{SELECTOR} == 16'd{number}"
        is_on += f" && ({guard})" if guard else ""
        opens, closes = f"({is_on} ? ({text}) : (", " ))"
        if text is None:
            opens, closes = f"begin if (!({is_on})) ", " end "
        size = span.end.offset - span.start.offset
        inserts += [((span.start.offset, 1, -size), span.start, opens)]
        inserts += [((span.end.offset, 0, size), span.end, closes)]
    for _, location, text in sorted(inserts, key=lambda it: it[0]):
        edits.insert(location, text)


def timing(look: FirstLook) -> set[Slang]:
    """The variables that make clocks and asynchronous resets. A gate's enable is not among them."""
    design = Circuit.of(look.parsed.sources, look.hierarchy, look.outer, None).design
    found = list(
        reads_of([signal for it in design.all for signal, _ in it.edges], "signal", "held")
    )
    for variable in found:
        values = [it.value for it in variable.drivers if it.process.kind != "clocked"]
        if not reads_of(values, "held"):
            found += [it for it in reads_of(values, "signal") if it not in found]
    return {it.symbol for it in found}


def sites_of(
    look: FirstLook, shared: list[str], spared: list[Slang], trusted: set[str]
) -> Iterator[Site]:
    """Code that the specification uses, through the names in `shared`, is left alone.

    `spared` gets the code that should have a site and has none. `trusted` gets the modules,
    interfaces and functions of packages that the design runs, and that are left alone.
    """
    roots = set(shared) - {look.module["top"]}
    theirs = {key_of(it) for it in needed(look.parsed.tree, roots)[0]}
    gone, frozen = cut(look, look.module["pins"]["cuts"], Edits())[1], timing(look)
    for symbol, _, scope in look.hierarchy.walk(look.inner):
        definition = symbol.declaringDefinition
        if definition is None or any(f"{scope.name}.".startswith(f"{it}.") for it in gone):
            continue
        is_module = definition.syntax.kind == SyntaxKind.ModuleDeclaration
        if is_module and key_of(definition.syntax) not in theirs:
            yield from sites_in(symbol, finder := Finder(symbol, frozen))
            spared += finder.spared
        elif logic_of(symbol):
            trusted.add(definition.name)
        trusted.update(package_calls(symbol))


def logic_of(symbol: Slang) -> Slang:
    """What a member of a module runs, if anything."""
    if symbol.kind == SymbolKind.ContinuousAssign:
        return symbol.assignment
    if symbol.kind == SymbolKind.Net:
        return symbol.initializer
    is_block = symbol.kind == SymbolKind.ProceduralBlock
    return symbol.body if is_block and symbol.procedureKind not in AT_THE_ENDS else None


def package_calls(symbol: Slang) -> list[str]:
    calls: list[Slang] = []
    if logic := logic_of(symbol):
        logic.visit(lookup_table={ast.ExpressionKind.Call: calls.append})
    functions = (it.subroutine for it in calls if not it.isSystemCall)
    return [it.lexicalPath for it in functions if it.declaringDefinition is None]


def sites_in(symbol: Slang, finder: Finder) -> Iterator[Site]:
    if symbol.kind == SymbolKind.ContinuousAssign:
        yield from finder.assignment(symbol.assignment)
    elif symbol.kind == SymbolKind.Net and symbol.initializer and symbol not in finder.frozen:
        yield from finder.value(f"`{symbol.name}`", symbol.type, symbol.initializer)
    elif symbol.kind == SymbolKind.ProceduralBlock:
        if symbol.procedureKind not in AT_THE_ENDS:
            edges = (getattr(it, "edge", NO_EDGE) for it in events_of(symbol.body))
            yield from finder.block(symbol.body, sum(it != NO_EDGE for it in edges))
    elif symbol.kind == SymbolKind.Subroutine and only_runs(symbol):
        yield from finder.block(symbol.body, edges=0)
    elif symbol.kind == SymbolKind.PrimitiveInstance:
        pins = symbol.portConnections
        if not any(finder.frozen.intersection(Effects(it).targets) for it in pins):
            for pin in (it for it in pins if not isinstance(it, ast.AssignmentExpression)):
                yield from finder.condition(pin)
    elif symbol.kind == SymbolKind.Instance and not symbol.arrayPath:
        for pin in (it for it in symbol.portConnections if is_logic(it)):
            if pin.port.internalSymbol not in finder.frozen:
                yield from finder.expression(pin.expression)


def is_logic(pin: Slang) -> bool:
    is_input = getattr(pin.port, "direction", None) == ast.ArgumentDirection.In
    return is_input and bool(
        pin.expression and names_in(pin.expression) and syntax_of(pin.expression)
    )


def only_runs(function: Slang) -> bool:
    """Whether no constant is worked out by it, or by any other function of its module."""
    calls: list[Slang] = []
    module = function.declaringDefinition.syntax
    module.visit(lookup_table={SyntaxKind.InvocationExpression: calls.append})
    for call in (it for it in calls if it.left.kind != SyntaxKind.SystemName):
        while not (call.kind in CODE or call.kind.name.startswith("Always")):
            call = call.parent
            if call is None or call.kind in CONSTANT:
                return False
    return True


CONSTANT = (
    SyntaxKind.ParameterDeclaration,
    SyntaxKind.VariableDimension,
    SyntaxKind.SimpleRangeSelect,
    SyntaxKind.ForLoopStatement,
)
