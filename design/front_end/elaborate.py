"""The two jobs that need the design elaborated."""

import describe
import edits
import review
from circuit import Circuit
from compilation import Parsed
from dependence import Dependence
from doubts import Doubts
from hierarchy import Hierarchy
from initial import initial_state
from parameters import TOP, Parameters, instantiation
from problems import Json, Problem, Refusal, Slang
from pyslang.ast import ArgumentDirection, SymbolKind
from pyslang.syntax import SyntaxKind
from rtlil import Netlist
from state import forget_initial_values, state_of
from variables import Variable


def elaborate(request: Json) -> Json:
    """Each of `modules` has a `text`, a `top` and `parameters`, and may use those before it."""
    modules = request["modules"]
    parsed = without_repeats(Parsed([it["text"] for it in modules]))
    values = [parameters_of(parsed, module) for module in modules]
    lines = [instantiation(it["top"], values[at], f"it{at}") for at, it in enumerate(modules)]
    parsed = Parsed(
        [*parsed.texts, f"`default_nettype wire\nmodule {TOP};\n{''.join(lines)}endmodule\n"]
    )
    compilation = parsed.compile(TOP)
    instances = [
        it for it in compilation.getRoot().topInstances[0].body if it.kind == SymbolKind.Instance
    ]
    types = describe.Types()
    for instance in instances:
        for port in (it for it in instance.body.portList if it.kind == SymbolKind.InterfacePort):
            describe.check_port(parsed.sources, instance, port)
    errors, warnings = parsed.findings(compilation)
    for location, problem in errors:
        if location.buffer == parsed.buffers[-1].id and problem.place:
            module = modules[problem.place.line - 3]
            raise Refusal(Problem("elaboration", None, problem.message, module["role"]))
        raise Refusal(problem)

    warnings += dict.fromkeys(Doubts(parsed.sources, compilation).warnings)
    hierarchy, changes = Hierarchy(instances, edits.dotted_names(parsed.tree)), edits.Edits()
    edits.simplify(parsed.tree, changes)
    edits.label_blocks(hierarchy, changes)
    designs = []
    for at, (module, instance) in enumerate(zip(modules, instances, strict=True)):
        design = {
            "text": changes.applied(parsed.buffers[at], parsed.texts[at]),
            "parameters": list(values[at].items()),
            "ports": describe.ports_of(parsed.sources, instance, types),
            "names": describe.names_of(compilation, hierarchy, instance, types),
        }
        circuit = Circuit.of(parsed.sources, hierarchy, instance, module["clock"])
        designs.append(design | behaviour(circuit, module))
    return {"types": types.table, "designs": designs, "warnings": [it.json() for it in warnings]}


def without_repeats(parsed: Parsed) -> Parsed:
    changes = edits.Edits()
    edits.drop_repeats(parsed.sources, parsed.tree, changes)
    if not changes.spans:
        return parsed
    return Parsed([changes.applied(*it) for it in zip(parsed.buffers, parsed.texts, strict=True)])


def parameters_of(parsed: Parsed, module: Json) -> dict[str, str]:
    members = parsed.tree.root.members
    known = {
        it.header.name.valueText: it for it in members if it.kind == SyntaxKind.ModuleDeclaration
    }
    if module["top"] not in known:
        raise Refusal(Problem("module", None, " ".join(known), module["role"]))
    try:
        return Parameters(parsed, known[module["top"]]).literals(dict(module["parameters"]))
    except Refusal as refusal:
        if refusal.problem.code != "parameter":
            raise
        subject = f"{module['role']}.{refusal.problem.subject}"
        raise Refusal(Problem("parameter", None, refusal.problem.message, subject)) from None


def outputs_of(circuit: Circuit) -> list[Variable]:
    ports = (it for it in circuit.instance.body.portList if it.direction == ArgumentDirection.Out)
    return [circuit.design.variables[port.internalSymbol] for port in ports]


def behaviour(circuit: Circuit, module: Json) -> Json:
    if not module["has_initial_values"]:
        forget_initial_values(circuit)
    outputs, clock = outputs_of(circuit), review.ClockUse(circuit)
    as_data = clock.as_data(outputs)
    review.warn(circuit, outputs, module["reset"], module["has_initial_values"])
    return {
        "state": state_of(circuit),
        "dependence": Dependence(circuit).json(),
        "initial_state": initial_state(circuit, outputs),
        "clocked_blocks": review.clocked_blocks(circuit),
        "clock_followers": clock.followers(),
        "clock_as_data": as_data and as_data._asdict(),
        "can_stop": bool(circuit.stops(at_start=False)),
        "warnings": [it.json() for it in circuit.design.warnings],
    }


def netlist(request: Json) -> Json:
    """The top's own blocks only watch the design. Its wire `stop` is driven here, if it has one."""
    parsed = Parsed(request["texts"])
    compilation = parsed.compile(request["top"])
    for _, problem in parsed.findings(compilation)[0]:
        raise Refusal(problem)
    for problem in Doubts(parsed.sources, compilation).refusals:
        raise Refusal(problem)
    instance: Slang = compilation.getRoot().topInstances[0]
    hierarchy = Hierarchy([instance], set())
    wires = (request[key] for key in ("clock", "stop", "coming"))
    circuit = Circuit.of(parsed.sources, hierarchy, instance, *wires)
    if not request["has_initial_values"]:
        forget_initial_values(circuit)
    outputs = {it: circuit.resolve(it.signal()) for it in outputs_of(circuit)}
    relied_on = [it.value for it in circuit.cone(outputs.values()) if it.op == "refused"]
    message = "the design stops itself here as it starts, so there is nothing to prove"
    at_start = [Problem("stop", place, message) for place in circuit.stops(at_start=True)]
    for problem in (*circuit.design.obstacles, *at_start, *circuit.conflicts(), *relied_on):
        raise Refusal(problem)
    return {"rtlil": Netlist(circuit).text(request["top"], outputs)}
