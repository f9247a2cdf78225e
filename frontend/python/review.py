"""What a design does with its clock, and what its user should hear before trusting a pass."""

import re

import graph as g
import selects
from buses import net_kind
from circuit import WIRED, Circuit
from domains import reset_wire
from graph import Node
from problems import Json, Place, Problem, Refusal
from state import unknown_bits
from variables import Process, Variable, reads_of, segments_of

# Simulation and synthesis read these differently. The proof refuses them where they matter.
HAZARDS = ("latch", "race", "sensitivity", "drivers")
RESET = re.compile("(?i)reset|rst")


def clocking(circuit: Circuit, reset: str | None, in_shell: list[str]) -> Json:
    """A gated clock is given as the clock, and a reset that the design makes is left out.

    Those that are made `in_shell` are given as ports that are active high.
    """
    wires = {reset_wire(at): name for at, name in enumerate(in_shell)}
    plain, made = circuit.while_reset(None), (it for it in circuit.variables() if it.name in wires)
    ports = {plain.resolve(it.signal()): wires[it.name] for it in made}
    blocks = [it for it in circuit.design.all if it.kind == "clocked" and (it.targets or it.stops)]
    found: dict[tuple[tuple[Node, bool], ...], Process] = {}
    for process in blocks:
        found.setdefault(tuple(circuit.edges(process)), process)
    described, made_resets, has_gates = [], set(), False
    for edges, process in found.items():
        listed = []
        has_clock = any(circuit.gates.follows(it) for it, _ in edges)
        for (signal, rising), (written, _) in zip(edges, process.edges, strict=True):
            inputs = {it.value.name for it in g.below([signal]) if it.op == "input"}
            if signal.op != "input" and circuit.gates.follows(signal):
                if circuit.gates.enable(signal, rising):
                    signal, rising, has_gates = circuit.gates.clock or signal, True, True
            elif signal.op not in ("input", "const") and has_clock and inputs <= {reset}:
                made_resets.add(bool(inputs))
                if signal not in ports:
                    continue
            if signal in ports:
                listed.append({"signal": ports[signal], "is_port": True, "rising": rising})
            elif signal.op != "const":
                name, is_port = source_of(signal, written), signal.op == "input"
                listed.append({"signal": name, "is_port": is_port, "rising": rising})
        is_stopped = any(it.op == "const" for it, _ in edges)
        described.append(
            {"place": process.place._asdict(), "edges": listed, "is_stopped": is_stopped}
        )
    return {
        "clocked_blocks": described,
        "has_gates": has_gates,
        "makes_resets": bool(made_resets),
        "passes_reset_on": True in made_resets,
    }


def cleared_bits(circuit: Circuit) -> dict[str, list[int]]:
    """For each input that may be a reset: the bits of state that it fixes, when low and high."""

    def count(port: Node, level: bool) -> int:
        held = circuit.while_reset((port, level))
        loaded = (held.resolve(it.of(it.drivers[0].value)) for it in circuit.registers())
        return sum(it.width for value in loaded for it in g.parts(value) if it.op == "const")

    ports = (it for it in circuit.inputs.items() if it[0].width == 1 and RESET.search(it[0].name))
    return {it.name: [count(port, False), count(port, True)] for it, port in ports}


def edges_behind(circuit: Circuit) -> dict[str, list[str]]:
    """For each input that may be a reset: the inputs that wake the registers which read it."""

    def inputs(nodes: list[Node]) -> set[str]:
        return {it.value.name for it in g.below(nodes) if it.op == "input" and it.width == 1}

    loaded: dict[Process, list[Node]] = {}
    for it in circuit.registers():
        loaded.setdefault(it.drivers[0].process, []).append(it.of(it.drivers[0].value))
    found: dict[str, set[str]] = {}
    for process, values in loaded.items():
        edges = inputs([it for it, _ in circuit.edges(process)])
        read = filter(RESET.search, inputs([circuit.resolve(it) for it in values]))
        for name in edges.union(read):
            found.setdefault(name, set()).update(edges)
    return {name: sorted(edges) for name, edges in found.items()}


def source_of(resolved: Node, written: Node) -> str:
    if resolved.op == "input":
        return str(resolved.value.name)
    if written.op == "slice" and written.args[0].op == "signal":
        return f"{written.args[0].value.name}[...]"
    return ", ".join(variable.name for variable in reads_of([written], "signal", "held"))


class ClockUse:
    """A proof knows the clock's rising edge, and nothing of its level."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.follows: dict[Node, Node | None] = {}

    def logic(self, node: Node) -> Node | None:
        """If `node` follows the clock: the first logic on the way, or else the clock itself."""
        if node not in self.follows:
            is_clock = node.op == "input" and node.value.name == self.circuit.clock
            found = node if is_clock else next(filter(None, map(self.logic, node.args)), None)
            is_wire = node.op in ("input", "not", "concat", "slice", "repeat")
            self.follows[node] = node if found and found.op == "input" and not is_wire else found
        return self.follows[node]

    def followers(self) -> list[str]:
        plain = (it for it in self.circuit.variables() if not it.is_memory)
        return [it.name for it in plain if self.logic(self.circuit.resolve(it.signal()))]

    def as_data(self, outputs: list[Variable]) -> Place | None:
        """Where its level sets out for a register, or through logic for an output."""
        circuit = self.circuit
        stored = [(it.drivers[0].process, circuit.next_value(it)) for it in circuit.registers()]
        for port in (port for memory in circuit.memories() for port in circuit.ports(memory)):
            stored += [(port.process, node) for node in (port.address, *port.change)]
        for process, node in stored:
            if found := self.logic(node):
                return process.place if found.op == "input" else found.place
        shown = (self.logic(circuit.resolve(it.signal())) for it in outputs if not it.is_memory)
        return next((it.place for it in shown if it and it.op != "input"), None)


def hazards(circuit: Circuit, outputs: list[Variable]) -> list[Problem]:
    """Those that matter to an output or to the state. The latch of a clock gate is none."""
    roots = [circuit.resolve(it.signal()) for it in outputs if not it.is_memory]
    roots += [it.state() for it in circuit.registers() if not it.drivers[0].blocking]
    roots += [g.shared("contents", 0, (), it) for it in circuit.memories()]
    found = (it for it in circuit.cone(roots) if it.op == "refused" and it.value.code in HAZARDS)
    return [it.value for it in found if not circuit.gates.follows(it)]


def refuse_latches(circuit: Circuit, outputs: list[Variable]) -> None:
    for hazard in hazards(circuit, outputs) if circuit.design.latches else ():
        if hazard.place in circuit.design.latches:
            message = "this latch is no clock gate, and skipref checks flip-flops only"
            raise Refusal(Problem("latch", hazard.place, message))


def warn(
    circuit: Circuit, outputs: list[Variable], reset: tuple[str, bool] | None, has_initial: bool
) -> None:
    design = circuit.design
    for hazard in hazards(circuit, outputs):
        design.warn(hazard)
    read = reads_of(values_of(circuit), "signal", "held")
    for variable in circuit.variables():
        if net_kind(variable) in WIRED and any(len(it.drivers) > 1 for it in segments_of(variable)):
            message = "Verilator may drop a driver of this wired net, which misleads cosimulation"
            design.warn(Problem("misread", variable.place, message, variable.name))
        if variable not in circuit.inputs:
            warn_of_undriven(
                circuit, variable, -1 if variable in outputs else read.get(variable, 0)
            )
    port = next((it for it in circuit.inputs if reset and it.name == reset[0]), None)
    if reset and port and port.width == 1:
        # Where initial values count, so does that of a variable which only a manifest reads.
        shown = circuit.variables() if has_initial else outputs
        in_reset = circuit.while_reset((circuit.inputs[port], reset[1]))
        warn_of_initial_values(circuit, in_reset, dict.fromkeys(shown, -1) | read)


def values_of(circuit: Circuit) -> list[Node]:
    """All that the processes compute."""
    values = []
    for variable in circuit.variables():
        values += [it.of(driver.value) for it in segments_of(variable) for driver in it.drivers]
        values += [node for it in variable.writes for node in (it.address, *it.change)]
    return values


def warn_of_undriven(circuit: Circuit, variable: Variable, read: int) -> None:
    if variable.is_memory:
        is_undriven = read and not variable.writes and len(variable.initial_words) < variable.words
    else:
        loose = [it for it in segments_of(variable) if not it.drivers and it.mask & read]
        values = ((it.low, circuit.bits_of(variable, it.low, it.width)) for it in loose)
        is_undriven = any(unknown_bits(value) << low & read for low, value in values)
    if is_undriven:
        message = (
            "nothing drives all of this. The proof lets it be anything, and Verilator makes it 0"
        )
        circuit.design.warn(Problem("undriven", variable.place, message, variable.name))


def warn_of_initial_values(circuit: Circuit, in_reset: Circuit, read: dict[Variable, int]) -> None:
    """A table that nothing writes is a constant, and so is not among them."""
    for variable in circuit.variables():
        given = (
            ~unknown_bits(circuit.constant(variable.initial)) if variable.initial.op != "x" else 0
        )
        is_trusted = bool(variable.writes and variable.initial_words)
        for segment in (it for it in segments_of(variable) if it.mask & given):
            if segment.is_register:
                loaded = in_reset.resolve(segment.of(segment.drivers[0].value))
                kept = g.concat([g.const(it.width, -(it.op != "const")) for it in g.parts(loaded)])
                is_trusted |= bool(selects.touched(kept) << segment.low & given)
            elif not segment.drivers and not variable.dimensions and variable.is_reachable:
                is_trusted |= bool(segment.mask & read.get(variable, 0))
        if is_trusted:
            message = (
                "only its initial value sets this, and an ASIC has none. Make it a `localparam`, "
                'or for an FPGA write `power_up = "initial"` in [rtl]'
            )
            circuit.design.warn(Problem("initial_value", variable.place, message, variable.name))
