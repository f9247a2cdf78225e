"""Which inputs and registers each signal of a design depends on."""

import graph as g
from circuit import Circuit
from graph import Node
from problems import Json
from variables import Variable

# The source that stands for all that skipref cannot see: a latch, or a register with no name.
HIDDEN = 1


class Dependence:
    """A set of sources is a mask, with a bit for each input and each variable that holds state."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.bits: dict[Variable, int] = {}
        self.masks: dict[Node, int] = {}

    def source(self, variable: Variable) -> int:
        if not variable.is_reachable:
            return HIDDEN
        return self.bits.setdefault(variable, 2 << len(self.bits))

    def mask(self, node: Node) -> int:
        if node not in self.masks:
            found = HIDDEN if node.op == "refused" else 0
            if node.op in ("input", "read", "state"):
                found = self.source(node.value.variable if node.op == "state" else node.value)
            for operand in node.args:
                found |= self.mask(operand)
            self.masks[node] = found
        return self.masks[node]

    def now(self, variable: Variable) -> int:
        if variable.is_memory:
            return self.source(variable) if variable.writes else 0
        return self.mask(self.circuit.resolve(variable.signal()))

    def json(self) -> Json:
        circuit = self.circuit
        signals = {it.name: self.now(it) for it in circuit.variables() if it.is_reachable}
        stored = [(it.variable, it.state()) for it in circuit.registers()]
        stored += [(it, g.shared("contents", 0, (), it)) for it in circuit.memories()]
        loaded: dict[Variable, int] = {}
        for variable, state in stored:
            for node in circuit.inputs_of(state):
                loaded[variable] = loaded.get(variable, 0) | self.mask(node)
        sources = [{"name": it.name, "next": f"{loaded.get(it, 0):x}"} for it in self.bits]
        return {
            "sources": [{"name": None, "next": "0"}, *sources],
            "signals": {name: f"{mask:x}" for name, mask in signals.items()},
        }
