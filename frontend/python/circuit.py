"""Joins the processes of a design into one circuit of inputs, registers, memories and logic."""

import functools
from collections.abc import Iterable

import graph as g
import selects
from buses import PULLED, Buses, is_pulled, net_kind
from domains import CYCLE
from gates import Gates
from graph import Node
from hierarchy import Hierarchy
from problems import Place, Problem, Slang, Sources
from processes import FEW_WORDS, Processes
from pyslang.ast import ArgumentDirection, NetType, SymbolKind
from races import contested_bits, race_in
from selects import Change
from variables import Driver, Process, Segment, Variable, Write, reads_of, refused, segments_of

# The input that switches one of a design's mutants on. It never changes in a run.
SELECTOR = "skipref_mutation.chosen"
WIRED = {
    NetType.NetKind.WAnd: g.both,
    NetType.NetKind.TriAnd: g.both,
    NetType.NetKind.WOr: g.either,
    NetType.NetKind.TriOr: g.either,
}
SUPPLIES = {NetType.NetKind.Supply0: 0, NetType.NetKind.Supply1: -1}


def is_fixed(node: Node, state: Node | None = None) -> bool:
    """Whether each bit is a constant or is `state`, whichever mutant is on."""
    found = g.below([node], lambda it: () if it is state else it.args)
    leaves = [it for it in found if not it.args and it.op != "const" and it is not state]
    if not leaves:
        return node.op == "const" or node is state
    return all(it.op == "input" and it.value.name == SELECTOR for it in leaves)


def is_row(memory: Variable) -> bool:
    """Whether it is a few registers, each of which is written by its number."""
    return memory.words <= FEW_WORDS and all(it.address.op == "const" for it in memory.writes)


class Circuit:
    """`resolve` turns what a process computes into logic over inputs and state."""

    def __init__(
        self,
        design: Processes,
        instance: Slang,
        clock: str | None,
        fixed: dict[Node, Node] | None = None,
    ) -> None:
        """With `fixed`, those values have those levels, and registers follow no reset at once."""
        self.design, self.instance, self.clock, self.fixed = design, instance, clock, fixed
        self.inputs = {
            variable: g.shared("input", variable.width, (), variable)
            for port in instance.body.portList
            if port.kind == SymbolKind.Port and port.direction == ArgumentDirection.In
            if (variable := design.variable(port.internalSymbol))
        }
        tick = next((it for port, it in self.inputs.items() if port.name == clock), None)
        # For what each latch holds, the bits that show it.
        self.latched: dict[Node, Node] = {}
        self.gates = Gates(tick, self.latch_output)
        self.buses = Buses(self)
        self.resolved: dict[Node, Node] = {}
        self.pending: set[Node] = set()
        # A vector may feed its own other bits. Only if that shows are operations cut into pieces.
        self.has_loop = self.cuts_operations = False
        self.under_reset: dict[tuple[Node, bool] | None, Circuit] = {}

    @staticmethod
    def of(sources: Sources, hierarchy: Hierarchy, instance: Slang, clock: str | None) -> "Circuit":
        registers: set[Slang] = set()
        while True:
            design = Processes(sources, hierarchy, instance, registers)
            circuit = Circuit(design, instance, clock)
            circuit.resolve_all()
            # No memory can follow a reset at once.
            reset = {it.symbol for it in circuit.memories() if circuit.is_written_by_reset(it)}
            # The stages of a synchroniser may be written as an array.
            rows = {it.symbol for it in circuit.memories() if clock == CYCLE and is_row(it)}
            if not reset | rows:
                return circuit
            registers |= reset | rows

    def variables(self) -> list[Variable]:
        return list(dict.fromkeys(self.design.variables.values()))

    def memories(self) -> list[Variable]:
        return [variable for variable in self.variables() if variable.writes]

    def registers(self) -> list[Segment]:
        return [
            it for variable in self.variables() for it in segments_of(variable) if it.is_register
        ]

    def resolve_all(self) -> None:
        for self.cuts_operations in (False, True):
            self.resolved, self.under_reset = {}, {}
            for variable in self.variables():
                for driver in variable.drivers:
                    self.resolve(
                        variable.signal() if driver.process.kind != "clocked" else driver.value
                    )
            if not self.has_loop:
                break

    def resolve(self, node: Node) -> Node:
        known = self.resolved.get(node)
        if known:
            return known
        if node in self.pending:
            return self.loop(node)
        self.pending.add(node)
        result = self.compute(node)
        self.resolved[node] = result = self.fixed.get(result, result) if self.fixed else result
        self.pending.remove(node)
        return result

    def loop(self, node: Node) -> Node:
        self.has_loop = True
        message = "the design has a combinational loop, which a proof cannot take"
        return refused(node.width, Problem("loop", node.place, message))

    def compute(self, node: Node) -> Node:
        whole, low = (node.args[0], node.value) if node.op == "slice" else (node, 0)
        if whole.op == "signal":
            return self.bits_of(whole.value, low, node.width)
        if whole.op == "held":
            variable, process = whole.value
            return self.held(variable, process, low, node.width)
        if whole.op == "floats":
            variable, ever = whole.value
            pieces = self.pieces(variable, low, node.width)
            return g.concat([self.buses.floats(*it, ever) for it in pieces])
        if node.op == "read":
            address = self.resolve(node.args[0])
            Node.current = node.place
            return self.word(node.value, address)
        if self.cuts_operations and whole.op in ("and", "or", "xor", "not", "mux"):
            if node is not whole:
                fixed = whole.args[: int(whole.op == "mux")]
                cut = [g.bits(it, low, node.width) for it in whole.args[len(fixed) :]]
                return g.rebuilt(whole, [self.resolve(it) for it in (*fixed, *cut)])
            if node.width > 1:
                return g.concat([self.resolve(g.bits(node, at, 1)) for at in range(node.width)])
        if node.op == "mux" and (select := self.resolve(node.args[0])).op == "const":
            return self.resolve(node.args[1 if select.value else 2])
        return g.rebuilt(node, [self.resolve(it) for it in node.args]) if node.args else node

    def pieces(
        self, variable: Variable, low: int, width: int
    ) -> Iterable[tuple[Segment, int, int]]:
        for segment in segments_of(variable):
            start, end = max(low, segment.low), min(low + width, segment.low + segment.width)
            if start < end:
                yield segment, start, end - start

    def bits_of(self, variable: Variable, low: int, width: int) -> Node:
        return g.concat([self.piece(*it) for it in self.pieces(variable, low, width)])

    def piece(self, segment: Segment, low: int, width: int) -> Node:
        variable, drivers = segment.variable, segment.drivers
        if not drivers:
            return self.without_driver(variable, low, width)
        if self.buses.has(segment):
            return self.buses.value(segment, low, width)
        combine = WIRED.get(net_kind(variable))
        if variable in self.inputs or (is_contested(segment) and not combine):
            return refused(width, self.conflict(segment))
        if is_pulled(variable) or net_kind(variable) in SUPPLIES:
            message = f"the proof cannot take a driver on the pulled net `{variable.name}`"
            return refused(width, Problem("unsupported", drivers[0].process.place, message))
        if segment.is_register:
            return g.bits(self.visible(segment), low - segment.low, width)
        values = [self.driven(driver, low, width) for driver in drivers]
        return functools.reduce(combine, values) if combine else values[0]

    def conflict(self, segment: Segment) -> Problem:
        failures = [it.process.failure for it in segment.drivers if it.process.failure]
        places = " and ".join(str(it.process.place) for it in segment.drivers[:2])
        message = f"`{segment.variable.name}` has more than one driver: see {places}"
        return failures[0] if failures else Problem("drivers", segment.variable.place, message)

    def without_driver(self, variable: Variable, low: int, width: int) -> Node:
        if variable in self.inputs:
            return g.bits(self.inputs[variable], low, width)
        if (level := (PULLED | SUPPLIES).get(net_kind(variable))) is not None:
            return g.const(width, level)
        return self.constant(g.bits(variable.initial, low, width))

    def constant(self, initial: Node) -> Node:
        """An initial value. Where it is not constant it is unknown, as signals are at time zero."""
        pieces = g.parts(self.resolve(initial))
        return g.concat(it if it.op == "const" else g.unknown(it.width) for it in pieces)

    def driven(self, driver: Driver, low: int, width: int) -> Node:
        if missed := self.unheeded(driver):
            message = (
                f"this is not sensitive to `{missed.name}`, which it reads, so simulation and "
                "synthesis differ; write always_comb, which needs no sensitivity list"
            )
            return refused(width, Problem("sensitivity", driver.process.place, message))
        return self.resolve(g.bits(driver.value, low, width))

    @functools.cache  # noqa: B019 (a circuit lives as long as the process)
    def unheeded(self, driver: Driver) -> Variable | None:
        """A signal that a combinational block reads, and whose change does not wake it."""
        wakes_on = driver.process.wakes_on
        if wakes_on is None:
            return None
        for variable, mask in reads_of(
            [driver.value], "signal", beyond=driver.process.wakes_on_values
        ).items():
            mask &= ~wakes_on.get(variable, 0)
            runs = selects.runs(g.const(variable.width, mask)) if not variable.is_memory else []
            values = (self.bits_of(variable, low, width) for low, width, is_set in runs if is_set)
            if (mask and variable.writes) or not all(is_fixed(value) for value in values):
                return variable
        return None

    def held(self, variable: Variable, process: Process, low: int, width: int) -> Node:
        values = []
        for segment, start, length in self.pieces(variable, low, width):
            if process.kind == "clocked" or all(
                it.process is not process for it in segment.drivers
            ):
                values.append(self.resolve(g.bits(variable.signal(), start, length)))
                continue
            part = f" from bit {start}" if length < variable.width else ""
            message = (
                f"the design has a latch: this block does not always assign `{variable.name}`"
                f"{part}, or reads it first. skipref proves flip-flops only"
            )
            values.append(refused(length, Problem("latch", process.place, message)))
            self.latched[values[-1]] = g.bits(variable.signal(), start, length)
        return g.concat(values)

    def latch_output(self, held: Node) -> Node | None:
        return self.resolve(self.latched[held]) if held in self.latched else None

    def word(self, memory: Variable, address: Node) -> Node:
        if memory.writes:
            return memory.word(address)
        if address.op == "const":
            return self.initial_word(memory, address.value)
        return g.pick(address, [self.initial_word(memory, at) for at in range(memory.words)])

    def initial_word(self, memory: Variable, address: int) -> Node:
        return self.constant(memory.initial_words.get(address) or g.unknown(memory.word_width))

    def edges(self, process: Process) -> list[tuple[Node, bool]]:
        """What the process waits for, behind any inverters, and whether that is a rise.

        No register follows its reset in these, since a register may gate its own clock.
        """
        signals = [(self.while_reset(None).resolve(it), rising) for it, rising in process.edges]
        return [
            (it.args[0], not rising) if it.op == "not" else (it, rising) for it, rising in signals
        ]

    def resets(self, process: Process) -> dict[tuple[Node, bool], Node]:
        """The edges beside the clock's that the process waits for, each with when it is active."""
        if len(process.edges) < 2 or self.fixed is not None or self.clock is None:
            return {}
        return {
            edge: written if rising else g.invert(written)
            for edge, (written, rising) in zip(self.edges(process), process.edges, strict=True)
            if edge[0].op != "const" and not self.gates.follows(edge[0])
        }

    def while_reset(self, reset: tuple[Node, bool] | None) -> "Circuit":
        if reset not in self.under_reset:
            fixed = {reset[0]: g.const(1, reset[1])} if reset else {}
            self.under_reset[reset] = Circuit(self.design, self.instance, self.clock, fixed)
            self.under_reset[reset].cuts_operations = self.cuts_operations
            self.under_reset[reset].latched = self.latched
        return self.under_reset[reset]

    def is_written_by_reset(self, memory: Variable) -> bool:
        return any(
            not g.is_zero(self.while_reset(reset).resolve(write.change.enable))
            for write in memory.writes
            for reset in self.resets(write.process)
            if not write.process.failure
        )

    def visible(self, register: Segment) -> Node:
        """An asynchronous reset acts in the very cycle in which it comes."""
        driver, state = register.drivers[0], register.state()
        key = g.shared("visible", register.width, (), register)
        if key not in self.resolved:
            value = state
            for reset, is_active in self.resets(driver.process).items():
                loaded = self.while_reset(reset).resolve(register.of(driver.value))
                pieces = [self.forced(register, *pair) for pair in g.aligned(loaded, state)]
                is_active = self.resolve(is_active)
                Node.current = register.drivers[0].process.place
                value = g.merge(is_active, g.concat(pieces), value)
            self.resolved[key] = value
        return self.resolved[key]

    def forced(self, register: Segment, loaded: Node, state: Node) -> Node:
        if loaded.op == "refused" or is_fixed(loaded, state):
            return loaded
        message = (
            "an asynchronous reset gives this a value that is not constant. Simulation and "
            "synthesis differ on when, so the proof lets it be anything while the reset lasts"
        )
        place = register.drivers[0].process.place
        self.design.warn(Problem("reset_value", place, message, register.variable.name))
        return g.unknown(state.width)

    def next_value(self, register: Segment) -> Node:
        driver = register.drivers[0]
        ticks = self.ticks(driver.process)
        if ticks is g.FALSE:
            return self.visible(register)
        loaded = self.sampled(driver.process, register.of(driver.value))
        return loaded if ticks is g.TRUE else g.merge(ticks, loaded, self.visible(register))

    @functools.cache  # noqa: B019
    def ticks(self, process: Process) -> Node:
        """Whether the block runs at the next edge. One whose clock is tied off never does."""
        edges = self.edges(process)
        if process.failure:
            return g.TRUE
        for (signal, _), (written, rising) in zip(edges, process.edges, strict=True):
            if self.gates.follows(signal):
                return self.gates.enable(self.resolve(written), rising) or g.TRUE
        is_tied = any(it.op == "const" for it, _ in edges) and self.clock is not None
        return g.const(1, not is_tied and any(it.op != "const" for it, _ in edges))

    def sampled(self, process: Process, node: Node) -> Node:
        """`node` as a clocked process sees it at its edge."""
        if self.has_blocking and (message := race_in(process, node)):
            return refused(node.width, Problem("race", process.place, message))
        return self.resolve(node)

    @functools.cached_property
    def has_blocking(self) -> bool:
        return any(it.drivers[0].blocking for it in self.registers())

    @functools.cache  # noqa: B019
    def ports(self, memory: Variable) -> list[Write]:
        """Later ones win, but where two blocks write one bit at once, either may."""
        ports: list[Write] = []
        for process, address, change in memory.writes:
            address, data, enable = (
                g.chosen(self.sampled(process, it)) for it in (address, *change)
            )
            enable = g.both(enable, g.repeat(self.ticks(process), enable.width))
            contested = contested_bits(Write(process, address, Change(data, enable)), ports)
            if not g.is_zero(contested):
                message = "this block and another may write one word at once, and then either wins"
                self.design.warn(Problem("race", process.place, message, memory.name))
                data = g.differ(data, g.both(contested, g.anything(data.width)))
            if not g.is_zero(enable):
                ports.append(Write(process, address, Change(data, enable)))
        return ports

    def inputs_of(self, node: Node) -> Iterable[Node]:
        """What `node` depends on, in this cycle or an earlier one."""
        if node.op == "state":
            return [self.next_value(node.value)]
        if node.op == "read":
            return [*node.args, g.shared("contents", 0, (), node.value)]
        if node.op == "contents":
            return [it for port in self.ports(node.value) for it in (port.address, *port.change)]
        return node.args

    def cone(self, roots: Iterable[Node]) -> list[Node]:
        return g.below(roots, self.inputs_of)

    def stops(self, at_start: bool) -> list[Place]:
        """Where the design may end a simulation: in an `initial` block, or else later."""
        blocks = (it for it in self.design.all if (it.kind == "initial") == at_start)
        return [
            place for it in blocks for when, place in it.stops if self.resolve(when) is not g.FALSE
        ]

    def conflicts(self) -> list[Problem]:
        """Blocks may share a scratch variable, such as a loop's index, and drivers a bus."""
        return self.buses.obstacles() + [
            self.conflict(segment)
            for variable in self.variables()
            for segment in segments_of(variable)
            if (is_contested(segment) or (segment.drivers and variable in self.inputs))
            and net_kind(variable) not in WIRED
            and not self.buses.has(segment)
            if not any(it.process.failure for it in segment.drivers)
            if any(it.process.kind == "continuous" or not it.blocking for it in segment.drivers)
        ]


def is_contested(segment: Segment) -> bool:
    """Whether its drivers could disagree. An `assign` that is written twice cannot."""
    drivers = segment.drivers
    if all(it.process.kind == "continuous" and not it.process.failure for it in drivers):
        return len({segment.of(it.value) for it in drivers}) > 1
    return len(drivers) > 1
