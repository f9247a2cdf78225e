"""Writes a circuit in Yosys's netlist format. No logic has an `x`: each has become `$anyseq`."""

from collections.abc import Iterable

import graph as g
from circuit import Circuit
from graph import Node
from problems import Place
from shapes import positions
from state import leaves_of
from variables import Variable

# The cell, and whether its first operand is signed.
CELLS = {
    "not": ("not", False),
    "and": ("and", False),
    "or": ("or", False),
    "xor": ("xor", False),
    "nonzero": ("reduce_or", False),
    "parity": ("reduce_xor", False),
    "eq": ("eq", False),
    "ult": ("lt", False),
    "slt": ("lt", True),
    "add": ("add", False),
    "sub": ("sub", False),
    "mul": ("mul", False),
    "udiv": ("div", False),
    "umod": ("mod", False),
    "sdiv": ("div", True),
    "smod": ("mod", True),
    "shl": ("shl", False),
    "lshr": ("shr", False),
    "ashr": ("sshr", True),
}
Values = dict[str, object]


def public(name: str) -> str:
    return "\\" + "".join(letter if " " < letter <= "~" else "_" for letter in name)


def binary(node: Node) -> str:
    """Of constant and unknown bits."""
    return f"{node.width}'{g.digits(node)}"


class Netlist:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.wires: list[str] = []
        self.cells: list[str] = []
        self.signals: dict[Node, str] = {}
        self.clock = public(circuit.clock or "")
        self.stateful: list[Node] = []

    def text(self, module: str, outputs: dict[Variable, Node]) -> str:
        circuit = self.circuit
        for number, (variable, node) in enumerate(circuit.inputs.items(), 1):
            self.signals[node] = self.wire(public(variable.name), node.width, f"input {number} ")
        for number, (variable, node) in enumerate(outputs.items(), len(circuit.inputs) + 1):
            self.name(variable.name, node, f"output {number} ")
        for variable in circuit.variables():
            if variable.writes:
                self.write_ports(variable)
            elif not (variable.is_memory or variable in outputs or variable in circuit.inputs):
                self.show(variable)
        while self.stateful:
            self.register(self.stateful.pop())
        for memory in (it for it in circuit.variables() if it.writes):
            self.memory(memory)
        return "\n".join([f"module \\{module}", *self.wires, *self.cells, "end\n"])

    def show(self, variable: Variable) -> None:
        """Gives a variable wires in which each word has the place of its index."""
        value = self.circuit.resolve(variable.signal())
        if not variable.is_reachable:
            return
        for leaf in leaves_of(variable):
            words = (leaf.low + at * leaf.width for at in positions(leaf.dimensions))
            self.name(leaf.path.name, g.concat([g.bits(value, low, leaf.width) for low in words]))

    def name(self, name: str, node: Node, role: str = "") -> None:
        wire = self.wire(public(name), node.width, role)
        self.cells.append(f"  connect {wire} {self.signal(g.chosen(node))}")

    def wire(self, name: str, width: int, role: str = "") -> str:
        self.wires.append(f"  wire width {width} {role}{name}")
        return name

    def cell(self, kind: str, place: Place | None, parameters: Values, pins: Values) -> None:
        lines = [f'  attribute \\src "{public(str(place))[1:]}"'] if place else []
        lines.append(f"  cell ${kind} $cell{len(self.cells)}")
        lines += [f"    parameter \\{name} {value}" for name, value in parameters.items()]
        lines += [f"    connect \\{name} {value}" for name, value in pins.items()]
        self.cells.append("\n".join([*lines, "  end"]))

    def signal(self, node: Node) -> str:
        if node not in self.signals:
            self.signals[node] = self.write(node)
        return self.signals[node]

    def write(self, node: Node) -> str:
        op, width = node.op, node.width
        args = [self.signal(it) for it in node.args]
        if op == "const":
            return binary(node)
        if op == "slice":
            return f"{args[0]} [{node.value + width - 1}:{node.value}]"
        if op in ("concat", "repeat"):
            return f"{{ {' '.join(reversed(args) if op == 'concat' else args * width)} }}"
        if op == "state":
            self.stateful.append(node)
            initial = self.circuit.constant(node.value.of(node.value.variable.initial))
            if initial.op != "x":
                self.wires.append(f"  attribute \\init {binary(initial)}")
        wire = self.wire(f"$net{len(self.wires)}", width)
        if op in ("any", "refused"):
            self.cell("anyseq", node.place, {"WIDTH": width}, {"Y": wire})
        elif op == "mux":
            pins: Values = {"S": args[0], "B": args[1], "A": args[2], "Y": wire}
            self.cell("mux", node.place, {"WIDTH": width}, pins)
        elif op == "read":
            parameters = {
                **self.port(node.value),
                "CLK_ENABLE": 0,
                "CLK_POLARITY": 0,
                "TRANSPARENT": 0,
            }
            pins = {"ADDR": args[0], "DATA": wire, "EN": "1'1", "CLK": "1'0"}
            self.cell("memrd", node.place, parameters, pins)
        elif op != "state":
            kind, signed = CELLS[op]
            parameters = {"Y_WIDTH": width}
            for pin, operand in zip("AB", node.args, strict=False):
                is_signed = signed and not (op == "ashr" and pin == "B")
                parameters |= {f"{pin}_WIDTH": operand.width, f"{pin}_SIGNED": int(is_signed)}
            self.cell(
                kind, node.place, parameters, {**dict(zip("AB", args, strict=False)), "Y": wire}
            )
        return wire

    def register(self, state: Node) -> None:
        data = self.signal(g.chosen(self.circuit.next_value(state.value)))
        pins: Values = {"CLK": self.clock, "D": data, "Q": self.signals[state]}
        self.cell(
            "dff", state.value.variable.place, {"WIDTH": state.width, "CLK_POLARITY": 1}, pins
        )

    def port(self, memory: Variable) -> Values:
        name = public(memory.name).replace("\\", "\\\\").replace('"', '\\"')
        return {"MEMID": f'"{name}"', "ABITS": memory.address_bits, "WIDTH": memory.word_width}

    def is_chained(self, memory: Variable) -> bool:
        """Whether one of its reads gives the address of another, as in a linked list."""

        def addresses(nodes: Iterable[Node]) -> list[Node]:
            return [it.args[0] for it in nodes if it.op == "read" and it.value is memory]

        return bool(addresses(g.below(addresses(self.signals))))

    def memory(self, memory: Variable) -> None:
        width, shared = memory.word_width, self.port(memory)
        # Yosys makes a missing word an input with no name, on which sby cannot build a trace.
        size = 1 << memory.address_bits
        if self.is_chained(memory):
            self.wires.append("  attribute \\chained 1")
        self.wires.append(f"  memory width {width} size {size} {public(memory.name)}")
        if memory.initial_words:
            words = [self.circuit.initial_word(memory, at) for at in reversed(range(memory.words))]
            data = f"{memory.width}'" + "".join(binary(it).partition("'")[2] for it in words)
            pins: Values = {"ADDR": binary(g.const(memory.address_bits, 0)), "DATA": data}
            self.cell(
                "meminit", memory.place, {**shared, "WORDS": memory.words, "PRIORITY": 0}, pins
            )

    def write_ports(self, memory: Variable) -> None:
        shared = self.port(memory)
        for number, (process, address, change) in enumerate(self.circuit.ports(memory)):
            priority = {"PORTID": number, "PRIORITY_MASK": f"{number}'{'1' * number}"}
            parameters = {**shared, **priority, "CLK_ENABLE": 1, "CLK_POLARITY": 1}
            nodes = {"ADDR": address, "DATA": change.data, "EN": change.enable}
            pins = {pin: self.signal(node) for pin, node in nodes.items()}
            self.cell("memwr_v2", process.place, parameters, {"CLK": self.clock, **pins})
