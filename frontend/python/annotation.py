"""A netlist that keeps each assignment and each condition, so that a value can be traced to lines.

The proof's netlist shares equal operations and has none for a plain copy, so it cannot say which
statement gave a value. Here each process runs a second time, with a `statement` node round what
each one works out. Those nodes read signals by name, and the first run gives each signal its value.
"""

from dataclasses import dataclass

import edits
import graph as g
from circuit import Circuit
from elaborate import compiled
from expressions import NAMES
from graph import Node
from hierarchy import HIDDEN, Hierarchy
from marks import Marks
from problems import Json, Place, Slang
from processes import Processes
from selects import Change
from state import power_up
from statements import Executor
from variables import Process, Variable

from netlist import Netlist


@dataclass(eq=False)
class Statement:
    place: Place
    role: str  # assignment, condition or read
    # The variable that it gives its whole value, if it does, or that it reads.
    target: Variable | None = None
    is_clocked: bool = False


def name_of(variable: Variable) -> str:
    return variable.name.removesuffix(HIDDEN)


class Annotator(Executor):
    def noted(self, value: Node, role: str, variable: Variable | None = None) -> Node:
        if self.process.kind == "initial" or (value.op == "const" and role != "assignment"):
            return value
        statement = Statement(self.place, role, variable)
        return Node("statement", value.width, (g.chosen(value),), statement)

    def read(self, variable: Variable) -> Node:
        """What this process has assigned so far would otherwise lose its name."""
        value = super().read(variable)
        return value if value.op in ("signal", "held") else self.noted(value, "read", variable)

    def assigned_value(self, value: Node) -> Node:
        """A plain connection of a port decides nothing."""
        is_port = self.process.is_input or self.process.port_of is not None
        is_wiring = all(it.op in ("signal", "slice", "const") for it in g.parts(value))
        return value if is_port and is_wiring else self.noted(value, "assignment")

    def may_count(self, target: Slang) -> bool:
        if self.process.kind == "continuous" and len(self.frames) == 1:
            return False
        if not isinstance(target, NAMES):
            return False
        return bool(target.type.isPredefinedInteger) or self.variable(target.symbol).path is None

    def assign(self, target: Slang, value: Node, is_blocking: bool = True) -> None:
        # A loop is unrolled only if its index stays a constant. That may be any local or integer.
        is_index = value.op == "const" and is_blocking and self.may_count(target)
        super().assign(target, value if is_index else self.assigned_value(value), is_blocking)

    def set_whole(self, variable: Variable, value: Node) -> None:
        super().set_whole(variable, self.assigned_value(value))

    def write(self, variable: Variable, change: Change, is_blocking: bool) -> None:
        is_noted = change.data.op == "statement" and change.data.value.role == "assignment"
        if is_noted and g.is_ones(change.enable):
            change.data.value.target, change.data.value.is_clocked = variable, not is_blocking
        super().write(variable, change, is_blocking)

    def write_word(
        self, memory: Variable, address: Node, change: Change, is_blocking: bool
    ) -> None:
        super().write_word(memory, self.noted(address, "condition"), change, is_blocking)

    def predicate(self, conditions: list[Slang]) -> Node:
        return self.noted(super().predicate(conditions), "condition")

    def matches(self, value: Node, pattern: Slang, wildcards: str) -> Node:
        return self.noted(super().matches(value, pattern, wildcards), "condition")


class Annotated(Netlist):
    """Each statement and each signal is a free node, which stands for the node of its value."""

    def __init__(self, circuit: Circuit, annotated: Processes, marks: Marks) -> None:
        super().__init__(circuit)
        self.annotated, self.marks = annotated, marks
        self.statements: list[Json] = []
        self.signals: dict[Variable, int] = {}
        # Both runs find the processes in the same order.
        self.processes = dict(zip(annotated.all, circuit.design.all, strict=True))

    def original(self, variable: Variable) -> Variable:
        return self.circuit.design.variable(variable.symbol) or variable

    def write(self, node: Node) -> int:
        if node.op == "statement":
            return self.statement(node.value, node.args[0])
        if node.op in ("signal", "pending", "held"):
            return self.signal(node.value[0] if node.op == "held" else node.value)
        if node.op == "read" and node.value not in self.memories:
            return self.number(self.circuit.word(self.original(node.value), node.args[0]))
        return super().write(node)

    def statement(self, statement: Statement, value: Node) -> int:
        (file, line), target = statement.place, statement.target
        sent = {
            "value": self.number(value),
            "leaf": self.add("free", value.width, [], None, None),
            "file": file,
            "line": line,
            "text": self.marks.files[file].get(line, "").strip(),
            "role": statement.role,
            "is_clocked": statement.is_clocked,
            "target": target and name_of(target),
        }
        self.statements.append(sent)
        return len(self.nodes) - 1

    def signal(self, variable: Variable) -> int:
        if variable not in self.signals:
            self.signals[variable] = self.add("free", variable.width, [], None, None)
        return self.signals[variable]

    def ticks(self, process: Process) -> int | None:
        is_clocked = process.kind == "clocked"
        return self.number(self.circuit.ticks(self.processes[process])) if is_clocked else None

    def sent_signal(self, variable: Variable) -> Json:
        return {
            "name": name_of(variable),
            "leaf": self.signal(variable),
            "value": self.number(self.circuit.resolve(self.original(variable).signal())),
            "drivers": [
                {"mask": f"{it.mask:x}", "value": self.number(it.value)}
                | {"ticks": self.ticks(it.process)}
                for it in variable.drivers
            ],
        }

    def sent_writes(self, memory: Variable) -> list[Json]:
        return [
            {
                "memory": self.memories[self.original(memory)],
                "address": self.number(address),
                "data": self.number(change.data),
                "mask": self.number(change.enable),
                "ticks": self.ticks(process),
            }
            for process, address, change in memory.writes
        ]

    def annotations(self) -> Json:
        variables = list(dict.fromkeys(self.annotated.variables.values()))
        plain = [it for it in variables if not it.is_memory]
        named = (it for it in plain if it.is_reachable)
        return {
            "signals": [self.sent_signal(it) for it in plain],
            "writes": [write for it in variables for write in self.sent_writes(it)],
            "named": dict(wire for it in named for wire in self.wires_of(it, it.signal())),
            "statements": self.statements,
        }


def annotate(request: Json) -> Json:
    """Of the one module of `modules`."""
    [module] = request["modules"]
    parsed, compilation, [top], [instance], _ = compiled([module])
    hierarchy = Hierarchy([instance], edits.dotted_names(parsed.tree))
    circuit = Circuit.of(parsed.sources, hierarchy, instance, top.clock)
    power_up(circuit, module["power_up"])
    registers = {it.symbol for it in circuit.variables() if not it.is_memory}
    annotated = Processes(parsed.sources, hierarchy, instance, registers, Annotator)
    netlist = Annotated(circuit, annotated, Marks([module["text"]]))
    # The netlist comes last, since it sends only the registers that something has read.
    return netlist.annotations() | {"netlist": netlist.json(compilation, [], [])}
