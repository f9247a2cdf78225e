"""Sends a circuit as a list of nodes, each after its operands. Each `x` becomes a free value."""

import calls
import graph as g
from circuit import Circuit
from describe import outside
from expressions import any_of
from graph import Node
from problems import Json, Place, Problem, Slang, Unsupported
from processes import unsupported
from pyslang.ast import ArgumentDirection, SymbolKind
from shapes import has_width, positions, width_of
from state import leaves_of
from statements import Executor
from variables import Process, Segment, Variable, refused

LEAVES = ("any", "argument", "input", "refused")
# A manifest cannot read a longer array that nothing writes.
MOST_TABLE_BITS = 1 << 24
AT_START = "the design stops itself here as it starts, so there is nothing to prove"


class Netlist:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.nodes: list[list[object]] = []
        self.numbers: dict[Node, int] = {}
        self.places: dict[Place, int] = {}
        self.refused: list[tuple[int, Json]] = []
        # The flip-flops that are read, each with its segment, its offset and its initial value.
        self.open: list[tuple[int, Segment, int, Node]] = []
        self.memories = {memory: at for at, memory in enumerate(circuit.memories())}

    def json(self, compilation: Slang, called: list[str], refusals: list[Problem]) -> Json:
        """`called` are the names of the functions that a manifest may call."""
        circuit = self.circuit
        named = [it for it in circuit.variables() if it.is_reachable]
        tables = (it for it in named if it.is_memory and not it.writes)
        stops = [when for it in circuit.design.all if it.kind != "initial" for when, _ in it.stops]
        at_start = [Problem("stop", place, AT_START) for place in circuit.stops(at_start=True)]
        obstacles = [*refusals, *circuit.design.obstacles, *at_start, *circuit.conflicts()]
        sent = {
            "inputs": {port.name: self.number(it) for port, it in circuit.inputs.items()},
            "wires": dict(wire for it in named if not it.is_memory for wire in self.wires(it)),
            "tables": {it.name: self.table(it) for it in tables if it.width <= MOST_TABLE_BITS},
            "memories": [self.memory(it) for it in self.memories],
            "stops": self.number(circuit.resolve(any_of(stops))),
            "obstacle": obstacles[0].json() if obstacles else None,
            "functions": {
                path.verilog: self.function(it)
                for it, path in outside(compilation)
                if it.kind == SymbolKind.Subroutine and it.name in called and is_function(it)
            },
        }
        sent["registers"] = self.registers()
        places = [str(it) for it in self.places]
        return sent | {"nodes": self.nodes, "places": places, "refused": self.refused}

    def wires(self, variable: Variable) -> list[tuple[str, int]]:
        return self.wires_of(variable, self.circuit.resolve(variable.signal()))

    def wires_of(self, variable: Variable, value: Node) -> list[tuple[str, int]]:
        wires = []
        for leaf in leaves_of(variable):
            lows = (leaf.low + at * leaf.width for at in positions(leaf.dimensions))
            words = g.concat([g.bits(value, low, leaf.width) for low in lows])
            wires.append((leaf.path.name, self.number(words)))
        return wires

    def table(self, array: Variable) -> int:
        if not array.initial_words:
            return self.number(g.unknown(array.width))
        words = [self.circuit.initial_word(array, at) for at in range(array.words)]
        return self.number(g.concat(words))

    def memory(self, memory: Variable) -> Json:
        words = {at: self.circuit.initial_word(memory, at) for at in memory.initial_words}
        values = list(set(words.values()))
        is_filled = len(words) == memory.words and len(values) == 1 and values[0].op == "const"
        return {
            "name": memory.name,
            "width": memory.word_width,
            "address_bits": memory.address_bits,
            "ports": [
                [self.number(it) for it in (port.address, *port.change)]
                for port in self.circuit.ports(memory)
            ],
            "fill": self.number(values[0]) if is_filled else None,
            "initial": [(at, self.number(it)) for at, it in words.items() if not is_filled],
        }

    def registers(self) -> list[tuple[int, int, int | None]]:
        registers = []
        while self.open:
            number, segment, low, initial = self.open.pop()
            loaded = g.bits(self.circuit.next_value(segment), low, initial.width)
            start = self.number(initial) if initial.op == "const" else None
            registers.append((number, self.number(loaded), start))
        return registers

    def function(self, function: Slang) -> Json:
        design, formals = self.circuit.design, function.arguments
        leaves = [Node("argument", width_of(it.type)) for it in formals]
        executor = Executor(design, Process("continuous", design.place(function)))
        try:
            defaults = [it.defaultValue and executor.value(it.defaultValue) for it in formals]
            result = calls.inline(executor, function, list(leaves))[0]
        except Unsupported as cause:
            defaults = [None] * len(formals)
            result = refused(width_of(function.returnType), unsupported(executor.place, cause.what))
        return {
            "arguments": [
                {"leaf": self.number(leaf), "default": it and self.number(self.circuit.resolve(it))}
                for leaf, it in zip(leaves, defaults, strict=True)
            ],
            "result": self.number(self.circuit.resolve(result)),
        }

    def number(self, node: Node) -> int:
        node = g.chosen(node)
        if node not in self.numbers:
            self.numbers[node] = self.write(node)
        return self.numbers[node]

    def write(self, node: Node) -> int:
        if node.op == "state":
            return self.flip_flops(node.value)
        detail: object = None
        if node.op == "const":
            detail = f"{node.value:x}"
        elif node.op == "slice":
            detail = node.value
        elif node.op == "read":
            detail = self.memories[node.value]
        operands = [self.number(it) for it in node.args]
        op, place = "free" if node.op in LEAVES else node.op, node.place if operands else None
        number = self.add(op, node.width, operands, detail, place)
        if node.op == "refused":
            self.refused.append((number, node.value.json()))
        return number

    def flip_flops(self, segment: Segment) -> int:
        """A register either has an initial value in all its bits, or in none."""
        place, low, parts = segment.variable.place, 0, []
        for initial in g.parts(self.circuit.constant(segment.of(segment.variable.initial))):
            parts.append(self.add("free", initial.width, [], None, place))
            self.open.append((parts[-1], segment, low, initial))
            low += initial.width
        return self.add("concat", segment.width, parts, None, place)

    def add(
        self, op: str, width: int, operands: list[int], detail: object, place: Place | None
    ) -> int:
        origin = place and self.places.setdefault(place, len(self.places))
        self.nodes.append([op, width, operands, detail, origin])
        return len(self.nodes) - 1


def is_function(subroutine: Slang) -> bool:
    """Whether it takes some bits, and gives some."""
    formals = subroutine.arguments
    return has_width(subroutine.returnType) and all(
        it.direction == ArgumentDirection.In and has_width(it.type) for it in formals
    )
