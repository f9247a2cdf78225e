"""Elaborates some modules, and says all that the checkers need to know of each."""

import dataclasses
import re
from typing import NamedTuple

import describe
import edits
import notes
import review
from adaptation import Top, adapted
from assertions import checks_in
from bus_edits import keep_drivers
from circuit import Circuit
from compilation import Parsed
from dependence import Dependence
from doubts import Doubts
from first_look import declaration_of
from hierarchy import Hierarchy
from initial import initial_state
from lowering import lowered
from marks import Marks
from parameters import TOP, instantiation
from problems import Json, Problem, Refusal, Slang
from pyslang.ast import ArgumentDirection, SymbolKind
from pyslang.syntax import SyntaxKind
from rereads import reread
from reversals import Dropped, dropped_code
from state import power_up, state_of
from variables import Variable

from netlist import Netlist

UNSET_TYPE = (
    ". If that type is a parameter, set it. `init --within` takes them all from a larger design"
)


class Compiled(NamedTuple):
    parsed: Parsed
    compilation: Slang
    tops: list[Top]
    instances: list[Slang]
    warnings: list[Problem]


def compiled(modules: list[Json]) -> Compiled:
    """Each of `modules` has a `text`, a `top` and `parameters`, and may use those before it."""
    parsed = without_repeats(Parsed([it["text"] for it in modules]))
    parsed, tops = adapted(parsed, modules)
    lines = [instantiation(it.module, it.values, f"it{at}") for at, it in enumerate(tops)]
    parsed = Parsed(
        [*parsed.texts, f"`default_nettype wire\nmodule {TOP};\n{''.join(lines)}endmodule\n"]
    )
    parsed, compilation = lowered(parsed)
    instances = [
        it for it in compilation.getRoot().topInstances[0].body if it.kind == SymbolKind.Instance
    ]
    errors, warnings = parsed.findings(compilation)
    for location, problem in errors:
        if location.buffer == parsed.buffers[-1].id and problem.place:
            module = modules[problem.place.line - 3]
            place = parsed.sources.place(declaration_of(parsed, module).header.name.location)
            raise Refusal(
                Problem("elaboration", None, f"{problem.message}; see {place}", module["role"])
            )
        if re.search(r"for type '\w+' \(aka 'logic'\)", problem.message):
            raise Refusal(Problem(problem.code, problem.place, problem.message + UNSET_TYPE))
        raise Refusal(problem)
    if code := dropped_code(compilation):
        raise Dropped(parsed, code)
    return Compiled(parsed, compilation, tops, instances, warnings)


def elaborate(request: Json) -> Json:
    modules = request["modules"]
    parsed, compilation, tops, instances, warnings = compiled(modules)
    doubts = Doubts(parsed.sources, compilation)
    warnings += dict.fromkeys(doubts.warnings)
    hierarchy, changes = Hierarchy(instances, edits.dotted_names(parsed.tree)), edits.Edits()
    edits.simplify(parsed.tree, changes)
    edits.label_blocks(hierarchy, changes)
    edits.veil_defaults([it for top in instances for it, *_ in hierarchy.walk(top)], changes)
    warnings += notes.read(modules[0]["text"], "redefinition", notes.MODULES)
    if modules[0]["checks"] == "all":
        warnings += notes.read(modules[0]["text"], "assertion", notes.ASSERTIONS)
    marks = Marks([it["text"] for it in modules])
    for config in notes.within(parsed.tree.root, SyntaxKind.ConfigDeclaration):
        message = "this `config` is not applied, so each instance is the module that it names"
        start = config.sourceRange.start
        warnings.append(Problem("unsupported", parsed.sources.place(start), message))
    designs, types = [], describe.Types()
    for at, (top, instance) in enumerate(zip(tops, instances, strict=True)):
        for port in instance.body.portList:
            describe.check_port(parsed.sources, instance, port)
        circuit = Circuit.of(parsed.sources, hierarchy, instance, top.clock)
        reread(circuit, changes)
        keep_drivers(circuit, changes)
        named = {it.name: it for it in circuit.variables()}
        outputs = outputs_of(circuit) + [named[it] for it in top.outputs]
        design = {
            "top": top.module,
            "parameters": list(top.values.items()),
            "ports": describe.ports_of(list(circuit.inputs), outputs, types),
            "names": describe.names_of(compilation, hierarchy, instance, types),
            "assertions": checks_in(circuit, top.assertions, top.reset),
            "cut_outputs": top.cut_outputs,
        }
        design |= behaviour(circuit, outputs, top, modules[at])
        problems = [*circuit.design.warnings, *(warnings if at == 0 else ())]
        # With no clock, nothing says what a cycle of the RTL is.
        if top.clock or modules[at]["role"] != "rtl":
            design["netlist"] = Netlist(circuit).json(
                compilation, modules[at]["calls"], doubts.refusals
            )
        designs.append(design | {"warnings": [marked(it, marks).json() for it in problems]})
    for at, design in enumerate(designs):
        design["text"] = changes.applied(parsed.buffers[at], parsed.texts[at])
    return {"types": types.table, "designs": designs}


def marked(problem: Problem, marks: Marks) -> Problem:
    mark = problem.mark or problem.subject or (problem.place and marks.at(problem.place))
    return dataclasses.replace(problem, mark=mark)


def without_repeats(parsed: Parsed) -> Parsed:
    changes = edits.Edits()
    edits.drop_repeats(parsed.sources, parsed.tree, changes)
    if not changes.spans:
        return parsed
    return Parsed([changes.applied(*it) for it in zip(parsed.buffers, parsed.texts, strict=True)])


def outputs_of(circuit: Circuit) -> list[Variable]:
    ports = (it for it in circuit.instance.body.portList if it.direction == ArgumentDirection.Out)
    return [circuit.design.variables[port.internalSymbol] for port in ports]


def behaviour(circuit: Circuit, outputs: list[Variable], top: Top, module: Json) -> Json:
    power_up(circuit, module["power_up"])
    clock = review.ClockUse(circuit)
    as_data = clock.as_data(outputs)
    # Until the clock is known, no latch can be told from a gate.
    if top.clock or module["role"] != "rtl":
        review.refuse_latches(circuit, outputs)
    review.warn(circuit, outputs, top.reset, module["power_up"] != "any")
    return {
        "state": state_of(circuit),
        "dependence": Dependence(circuit).json(),
        "initial_state": initial_state(circuit, outputs),
        **review.clocking(circuit, top.reset[0] if top.reset else None, top.resets),
        "cleared_bits": review.cleared_bits(circuit) if top.clock is None else {},
        "edges_behind": review.edges_behind(circuit) if top.clock is None else {},
        "clock_followers": clock.followers(),
        "clock_as_data": as_data and as_data._asdict(),
        "can_stop": bool(circuit.stops(at_start=False)),
    }
