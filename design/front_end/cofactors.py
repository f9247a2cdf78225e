"""Writes the logic that says whether some output bits would change with one input bit, as Verilog.

It reads only the inputs and the state of the design, so both checkers can put it beside that.
"""

import functools
import itertools

import graph as g
from circuit import Circuit
from compilation import Parsed
from expressions import any_of
from graph import Node
from hierarchy import Hierarchy
from parameters import TOP, instantiation
from problems import Json, Unsupported
from shapes import positions
from state import leaves_of
from variables import Variable

FORMS = {
    "not": "~{0}",
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "xor": "{0} ^ {1}",
    "mux": "{0} ? {1} : {2}",
    "nonzero": "|{0}",
    "parity": "^{0}",
    "eq": "{0} == {1}",
    "ult": "{0} < {1}",
    "slt": "$signed({0}) < $signed({1})",
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "udiv": "{0} / {1}",
    "umod": "{0} % {1}",
    "sdiv": "$signed({0}) / $signed({1})",
    "smod": "$signed({0}) % $signed({1})",
    "shl": "{0} << {1}",
    "lshr": "{0} >> {1}",
    "ashr": "$signed({0}) >>> {1}",
    # What is undefined is the same with either level.
    "any": "'0",
    "x": "'0",
}


def cofactors(request: Json) -> Json:
    """Each of `paths` has a `wire` to drive, an `input` bit and some `outputs`."""
    line = instantiation(request["top"], dict(request["parameters"]), "it")
    parsed = Parsed([request["text"], f"`default_nettype wire\nmodule {TOP};\n{line}endmodule\n"])
    instance = parsed.compile(TOP).getRoot().topInstances[0].body.find("it")
    circuit = Circuit.of(parsed.sources, Hierarchy([instance], set()), instance, request["clock"])
    return {"paths": [path(circuit, it) for it in request["paths"]]}


def path(circuit: Circuit, request: Json) -> Json:
    named = {it.name: it for it in circuit.variables()}
    port, bit = named[request["input"][0]], request["input"][1]
    outputs = [
        circuit.resolve(g.bits(named[name].signal(), offset_of(named[name], at), 1))
        for name, at in request["outputs"]
    ]
    low, high = (
        with_bit(outputs, circuit.inputs[port], offset_of(port, bit), level)
        for level in (g.FALSE, g.TRUE)
    )
    changes = any_of([g.differ(a, b) for a, b in zip(low, high, strict=True) if a is not b])
    if changes is g.FALSE:
        return {"kind": "independent"}
    try:
        return {"kind": "logic", "text": Printer(request["wire"]).text(changes)}
    except Unsupported as cause:
        return {"kind": "unknown", "text": cause.what}


def offset_of(variable: Variable, bit: int) -> int:
    """A manifest counts the elements of an unpacked port from the lowest index."""
    word, inside = divmod(bit, variable.word_width)
    return positions(variable.dimensions)[word] * variable.word_width + inside


def with_bit(roots: list[Node], port: Node, at: int, level: Node) -> list[Node]:
    fixed = g.concat([g.bits(port, 0, at), level, g.bits(port, at + 1, port.width - at - 1)])

    @functools.cache
    def rebuilt(node: Node) -> Node:
        args = tuple(map(rebuilt, node.args))
        if args == node.args:
            return fixed if node is port else node
        return node.value.word(args[0]) if node.op == "read" else g.rebuilt(node, args)

    return [rebuilt(it) for it in roots]


class Printer:
    """A wire for each operation, so that each is worked out at its own width."""

    def __init__(self, wire: str) -> None:
        self.wire = wire
        self.lines: list[str] = []
        self.names: dict[Node, str] = {}

    def text(self, node: Node) -> str:
        result = self.name(node)
        return "".join(self.lines) + f"  wire {self.wire} = {result};\n"

    def name(self, node: Node) -> str:
        if node.op == "const":
            return f"{node.width}'h{node.value:x}"
        if node not in self.names:
            self.names[node] = self.declared(node.width, self.value(node))
        return self.names[node]

    def declared(self, width: int, value: str) -> str:
        name = f"{self.wire}_{len(self.lines)}"
        self.lines.append(f"  wire [{width - 1}:0] {name} = {value};\n")
        return name

    def value(self, node: Node) -> str:
        args = [self.name(it) for it in node.args]
        if node.op in FORMS:
            return FORMS[node.op].format(*args)
        if node.op == "slice":
            return f"{args[0]}[{node.value} +: {node.width}]"
        if node.op == "concat":
            return f"{{{', '.join(reversed(args))}}}"
        if node.op == "repeat":
            return f"{{{node.width}{{{args[0]}}}}}"
        if node.op == "refused":
            raise Unsupported(f"{node.value.place}: {node.value.message}")
        variable = node.value.variable if node.op == "state" else node.value
        if not variable.is_reachable:
            raise Unsupported(f"{variable.place}: no name leads to `{variable.name}`")
        if node.op == "read":
            return word_of(variable, args[0])
        whole = self.declared(variable.width, whole_of(variable))
        return f"{whole}[{node.value.low if node.op == 'state' else 0} +: {node.width}]"


def word_of(memory: Variable, address: str) -> str:
    indices, stride = "", 1
    for it in reversed(memory.dimensions):
        indices = f"[{it.lower} + int'({address} / {stride} % {it.size})]{indices}"
        stride *= it.size
    return f"dut.{next(leaves_of(memory)).path.verilog}{indices}"


def whole_of(variable: Variable) -> str:
    words: dict[int, str] = {}
    for leaf in leaves_of(variable):
        rows = itertools.product(*(range(it.lower, it.lower + it.size) for it in leaf.dimensions))
        for at, row in zip(positions(leaf.dimensions), rows, strict=True):
            indices = "".join(f"[{it}]" for it in row)
            words[leaf.low + at * leaf.width] = f"dut.{leaf.path.verilog}{indices}"
    return f"{{{', '.join(words[it] for it in sorted(words, reverse=True))}}}"
