"""Finds every process of an instance, and works out what each gives the variables it drives."""

import contextlib
import functools
from collections.abc import Callable
from typing import NamedTuple

import graph as g
import selects
from caller import Surroundings
from effects import Effects, names_in
from floating import Floating
from graph import Node
from hierarchy import Hierarchy, Path
from primitives import PULLS, TRI_STATES, gate
from problems import Place, Problem, Slang, Sources, Unsupported
from pyslang import ast
from pyslang.ast import ProceduralBlockKind as Block
from pyslang.ast import SymbolKind, TimingControlKind
from selects import Change
from shapes import digits_of, has_width, node_of, width_of
from statements import Executor
from variables import Driver, Process, Slot, Variable, Write, reads_of, refused

# Up to here, an array under an asynchronous reset is taken for registers without a trial.
FEW_WORDS = 64
OUT_OF_REACH = "skipref cannot reach this register, so cosimulation always starts it at zero"
DRIVERS = (SymbolKind.ContinuousAssign, SymbolKind.Net, SymbolKind.PrimitiveInstance)


class Job(NamedTuple):
    """A process that has yet to run."""

    process: Process
    effects: list[Effects]
    run: Callable[[Executor], object]


class Processes:
    def __init__(
        self,
        sources: Sources,
        hierarchy: Hierarchy,
        instance: Slang,
        registers: set[Slang],
        executor: type[Executor] = Executor,
    ) -> None:
        """The arrays among `registers` are not to be memories."""
        self.executor = executor
        self.sources, self.context = sources, ast.EvalContext(instance)
        self.variables: dict[Slang, Variable] = {}
        self.warnings: dict[Problem, None] = {}
        # What no proof of this design can get round.
        self.obstacles: list[Problem] = []
        # Where it has an `always_latch`.
        self.latches: list[Place] = []
        self.jobs: list[Job] = []
        # How each continuous process that may drive a `z` assigns its masks in place of its values.
        self.releases: dict[Process, Callable[[Floating], object]] = {}
        # The statement of each combinational block, after any list of events.
        self.bodies: dict[Process, Slang] = {}
        # The right side of each `assign` and net declaration, and its syntax.
        self.sources_of: dict[Process, tuple[Slang, Slang]] = {}
        self.partial_inouts: list[tuple[Slang, Variable, Slang]] = []
        # What the declaration of an output port gives its variable.
        self.port_values: dict[Slang, Slang] = {}
        self.all: list[Process] = []
        symbols = list(hierarchy.walk(instance))
        for symbol, path, _ in symbols:
            self.declare(symbol, path)
        for symbol, _, _ in symbols:
            self.find(symbol)
        for inout in reversed(self.partial_inouts):
            self.connect_inout(*inout)
        self.all = [job.process for job in self.jobs]
        self.choose_memories(registers)
        for variable in list(self.variables.values()):
            self.initialise(variable)
        for job in self.jobs:
            self.execute(job)

    def declare(self, symbol: Slang, path: Path) -> Variable | None:
        is_static = symbol.kind == SymbolKind.Net or (
            symbol.kind == SymbolKind.Variable and symbol.lifetime == ast.VariableLifetime.Static
        )
        if is_static and has_width(symbol.type):
            self.variables[symbol] = Variable(symbol, path, self.place(symbol))
        return self.variables.get(symbol)

    def variable(self, symbol: Slang) -> Variable | None:
        """None for a local variable."""
        known = self.variables.get(symbol)
        if known or symbol.kind not in (SymbolKind.ModportPort, SymbolKind.Variable):
            return known
        if symbol.kind == SymbolKind.ModportPort:
            return None if symbol.internalSymbol is None else self.variable(symbol.internalSymbol)
        if symbol.declaringDefinition is not None or symbol.parentScope.isProceduralContext:
            return None
        in_package = self.declare(symbol, Path(symbol.lexicalPath, None))
        if in_package:
            self.initialise(in_package)
        return in_package

    def place(self, symbol: Slang) -> Place:
        return self.sources.place(symbol.location)

    def warn(self, problem: Problem) -> None:
        self.warnings[problem] = None

    def add(
        self, kind: str, symbol: Slang, code: list[Slang], run: Callable[[Executor], object]
    ) -> Process:
        job = Job(Process(kind, self.place(symbol)), [Effects(it) for it in code], run)
        for target, is_blocking in (it for each in job.effects for it in each.targets.items()):
            if variable := self.variable(target):
                job.process.targets[variable] = job.process.targets.get(variable) or is_blocking
            elif kind == "clocked" and target.type.isAggregate and not has_width(target.type):
                self.warn(Problem("power_up", self.place(target), OUT_OF_REACH, target.name))
        if kind == "continuous" and any(it.called for it in job.effects):
            job.process.wakes_on = named_in(self, code)
        job.process.has_strength = bool(strength := strength_of(symbol))
        if "highz" in strength:
            self.obstacles.append(unsupported(job.process.place, "the strength `highz`"))
        self.jobs.append(job)
        return job.process

    def drive(self, symbol: Slang, target: Slang, source: Slang) -> None:
        """Has the variable `target` follow an expression."""
        if variable := self.variable(target):
            process = self.add(
                "continuous", symbol, [source], lambda it: it.set_whole(variable, it.value(source))
            )
            process.targets[variable] = True
            process.is_input = symbol.kind != SymbolKind.Net
            if not process.is_input:
                self.sources_of[process] = source, source.syntax
            self.releases[process] = lambda it: it.executor.set_whole(variable, it.mask(source))

    def drive_out(self, process: Process, port: Slang, send: Callable[..., object]) -> None:
        """Notes that `process` has an executor `send` the value of a port outside."""
        if inner := self.variable(port.internalSymbol):
            process.port_of = inner
            self.releases[process] = lambda it: send(it.executor, it.variable(inner))

    @functools.cache  # noqa: B019 (a design lives as long as the process)
    def floating(self, process: Process, variable: Variable, ever: bool) -> Node:
        """The mask of `Floating` for what `process` gives `variable`."""
        if process in self.releases and not process.failure:
            executor = Executor(self, Process("continuous", process.place))
            with contextlib.suppress(Unsupported):
                self.releases[process](Floating(executor, ever))
                slot = Slot(variable, True)
                known = g.const(variable.width, executor.assigned.get(slot, 0))
                nothing = g.const(variable.width, 0)
                return selects.applied(Change(executor.store.get(slot), known), nothing)
        return g.const(variable.width, 0)

    def find(self, symbol: Slang) -> None:
        kind = symbol.kind
        if kind == SymbolKind.ContinuousAssign:
            code = symbol.assignment
            process = self.add("continuous", symbol, [code], lambda it: it.value(code))
            self.releases[process] = lambda it: it.assignment(code)
            self.sources_of[process] = code.right, symbol.syntax.right
        elif kind == SymbolKind.Net and symbol.initializer is not None:
            self.drive(symbol, symbol, symbol.initializer)
        elif kind == SymbolKind.Port and symbol.direction == ast.ArgumentDirection.Out:
            self.port_values[symbol.internalSymbol] = symbol.initializer
        elif kind == SymbolKind.ProceduralBlock:
            self.find_block(symbol)
        elif kind == SymbolKind.Instance:
            for connection in symbol.portConnections:
                self.find_connection(symbol, connection)
        elif kind == SymbolKind.PrimitiveInstance:
            run = functools.partial(gate, symbol)
            process = self.add("continuous", symbol, symbol.portConnections, run)
            process.is_pull = symbol.primitiveType.name in PULLS
            if symbol.primitiveType.name in TRI_STATES:
                self.releases[process] = lambda it: it.gate(symbol)
        elif kind == SymbolKind.NetAlias:
            self.obstacles.append(unsupported(self.place(symbol), "`alias`"))

    def find_connection(self, instance: Slang, connection: Slang) -> None:
        port, outer = connection.port, connection.expression
        if outer is None or port.kind == SymbolKind.InterfacePort:
            return
        if port.kind != SymbolKind.Port or port.internalExpr is not None:
            self.obstacles.append(unsupported(self.place(port), "a port that is an expression"))
        elif port.internalSymbol is None:
            pass
        elif port.direction == ast.ArgumentDirection.In:
            self.drive(instance, port.internalSymbol, outer)
        elif port.direction == ast.ArgumentDirection.Out:
            run = functools.partial(output, port, outer)
            process = self.add("continuous", instance, [outer], run)
            self.drive_out(process, port, lambda it, mask: it.connect(outer, mask))
        else:
            self.share(port, outer.left if isinstance(outer, ast.AssignmentExpression) else outer)

    def share(self, port: Slang, outer: Slang) -> None:
        """An `inout` port and the net outside it are one."""
        inner = self.variable(port.internalSymbol)
        net = isinstance(outer, ast.ValueExpressionBase) and self.variable(outer.symbol)
        if inner and net and inner.width == net.width:
            self.variables[port.internalSymbol] = net
        elif inner:
            self.partial_inouts.append((port, inner, outer))

    def connect_inout(self, port: Slang, inner: Variable, outer: Slang) -> None:
        """On a part of a net, it is an output if its module drives it, and else an input."""
        if not has_width(outer.type) or width_of(outer.type) != inner.width:
            self.obstacles.append(unsupported(self.place(port), "an `inout` port of another width"))
        elif any(inner in job.process.targets for job in self.jobs):
            process = self.add("continuous", port, [], lambda it: it.assign(outer, it.whole(inner)))
            process.targets = dict.fromkeys(named_in(self, [outer]), True)
            self.drive_out(process, port, lambda it, mask: it.assign(outer, mask))
        else:
            self.drive(port, port.internalSymbol, outer)

    def find_block(self, block: Slang) -> None:
        kind, body = block.procedureKind, block.body
        if kind in (Block.Initial, Block.AlwaysComb, Block.AlwaysLatch):
            role = "initial" if kind == Block.Initial else "combinational"
            process = self.add(role, block, [body], lambda it: it.run(body))
            self.latches += [process.place] if kind == Block.AlwaysLatch else []
            if kind != Block.Initial:
                self.bodies[process] = body
        elif kind != Block.Final:
            while isinstance(body, ast.BlockStatement) and isinstance(
                body.body, ast.TimedStatement
            ):
                body = body.body
            events = events_of(body)
            is_clocked = any(getattr(it, "edge", None) not in (None, NO_EDGE) for it in events)
            run = functools.partial(clocked if is_clocked else triggered, body, events)
            process = self.add("clocked" if is_clocked else "combinational", block, [body], run)
            process.has_several_events = len(events) > 1
            if events and not is_clocked:
                self.bodies[process] = body.stmt

    def choose_memories(self, registers: set[Slang]) -> None:
        for variable in self.variables.values():
            variable.is_memory = (
                variable.symbol.kind == SymbolKind.Variable
                and variable.symbol not in registers
                and variable.words > 1
                and variable.element.isIntegral
            )
        for process in self.all:
            for variable, is_blocking in process.targets.items():
                fits = process.kind == "clocked" and not is_blocking
                fits &= not (process.has_several_events and variable.words <= FEW_WORDS)
                variable.is_memory &= fits or process.kind == "initial"

    def initialise(self, variable: Variable) -> None:
        symbol = variable.symbol
        if symbol.kind != SymbolKind.Variable:
            return
        initializer = symbol.initializer or self.port_values.get(symbol)
        if initializer is None:
            if has_member_defaults(symbol.type):
                variable.initial = node_of(digits_of(symbol.type.defaultValue))
            return

        def run(executor: Executor) -> None:
            executor.set_whole(variable, executor.value(initializer))

        process = Process("initial", variable.place, {variable: True})
        self.execute(Job(process, [Effects(initializer)], run))

    def execute(self, job: Job) -> None:
        process, executor = job.process, self.executor(self, job.process)
        try:
            job.run(executor)
        except Unsupported as cause:
            for effects in job.effects:
                effects.refuse_foreign_calls(self.sources)
            return self.give_up(job, unsupported(executor.place, cause.what))
        if process.kind == "initial":
            return self.take_initial_values(executor)
        for memory, write in executor.writes:
            memory.writes.append(write)
        for variable in dict.fromkeys(slot.variable for slot in executor.assigned):
            now, later = Slot(variable, True), Slot(variable, False)
            blocking, delayed = (executor.assigned.get(slot, 0) for slot in (now, later))
            value = executor.store.get(later if delayed else now)
            if delayed and process.targets.get(variable):
                value = substituted(value, variable.pending(), executor.store.get(now))
            if blocking | delayed:
                variable.drivers.append(Driver(process, blocking | delayed, value, blocking))
        if process.kind == "combinational":
            process.reads_beside = reads_beside(executor)

    def take_initial_values(self, executor: Executor) -> None:
        """Declarations come first. Among `initial` blocks, any order may happen."""
        is_block = executor.process in self.all
        for slot, mask in executor.assigned.items():
            variable, new = slot.variable, executor.store.get(slot)
            if contested := mask & variable.initialised_bits:
                pieces = g.aligned(variable.initial, new)
                agreed = g.concat(it if it is old else g.unknown(it.width) for old, it in pieces)
                variable.is_unsettled |= agreed is not new
                new = selects.applied(Change(agreed, g.const(new.width, contested)), new)
            variable.initial = new
            variable.initialised_bits |= mask if is_block else 0
        for memory, words in executor.words_set.items():
            for address in memory.initialised_words.intersection(words):
                if words[address] is not memory.initial_words.get(address):
                    words[address], memory.is_unsettled = g.unknown(memory.word_width), True
            memory.initial_words.update(words)
            memory.initialised_words.update(words if is_block else ())

    def give_up(self, job: Job, problem: Problem) -> None:
        process = job.process
        process.stops.clear()
        if process.kind == "initial":
            message = f"{problem.message}, so what this block assigns may start with any value"
            self.warn(Problem("initial_value", problem.place, message))
            for variable in process.targets:
                variable.initial, variable.initial_words = g.unknown(variable.width), {}
                variable.is_unsettled = True
            return
        process.failure = problem
        if any(effects.stops() for effects in job.effects):
            self.obstacles.append(problem)
        for variable in process.targets:
            value = refused(variable.word_width if variable.is_memory else variable.width, problem)
            if variable.is_memory:
                variable.writes.append(failed_write(process, variable, value))
            else:
                variable.drivers.append(Driver(process, (1 << variable.width) - 1, value, 0))


NO_EDGE = ast.EdgeKind.None_


def has_member_defaults(declared: Slang) -> bool:
    """Whether it holds a struct that gives one of its members a value."""
    declared = declared.canonicalType
    if declared.isUnpackedArray:
        return has_member_defaults(declared.arrayElementType)
    members = (it for it in declared if it.kind == SymbolKind.Field) if declared.isStruct else ()
    return any(it.initializer is not None or has_member_defaults(it.type) for it in members)


def failed_write(process: Process, memory: Variable, value: Node) -> Write:
    return Write(process, g.anything(memory.address_bits), Change(value, g.const(value.width, -1)))


def unsupported(place: Place, what: str) -> Problem:
    return Problem("unsupported", place, f"the proof cannot take {what}")


def substituted(node: Node, old: Node, new: Node) -> Node:
    """`node` with `new` wherever a path leaves it at `old`."""

    @functools.cache
    def within(node: Node) -> Node:
        if node is old:
            return new
        if node.op == "mux":
            return g.mux(node.args[0], within(node.args[1]), within(node.args[2]))
        is_transparent = node.op in ("concat", "slice", "and", "or")
        return g.rebuilt(node, [within(it) for it in node.args]) if is_transparent else node

    return within(node)


def reads_beside(executor: Executor) -> dict[Variable, int]:
    """Of the variables that it has assigned, the other bits on which its results depend."""
    process, values = executor.process, [it for it, _ in executor.process.stops]
    assigned: dict[Variable, int] = {}
    for slot, mask in executor.assigned.items():
        assigned[slot.variable] = assigned.get(slot.variable, 0) | mask
        values += Driver(process, mask, executor.store.get(slot), 0).values()
    others = {it: ~assigned.get(it, 0) & ((1 << it.width) - 1) for it in process.targets}
    read = reads_of(values, "held", "signal") if any(others.values()) else {}
    return {it: mask & others[it] for it, mask in read.items() if mask & others.get(it, 0)}


def output(port: Slang, outer: Slang, executor: Executor) -> None:
    executor.connect(outer, executor.whole(executor.variable(port.internalSymbol)))


def strength_of(symbol: Slang) -> str:
    """As written, since pyslang cannot return one."""
    is_driver = symbol.kind in DRIVERS and symbol.syntax is not None
    strength = getattr(symbol.syntax.parent, "strength", None) if is_driver else None
    return "" if strength is None else str(strength)


def events_of(body: Slang) -> list[Slang]:
    if not isinstance(body, ast.TimedStatement):
        return []
    return (
        list(body.timing.events)
        if body.timing.kind == TimingControlKind.EventList
        else [body.timing]
    )


def clocked(body: Slang, events: list[Slang], executor: Executor) -> None:
    process, enables = executor.process, []
    for event in events:
        signal = g.bits(executor.value(event.expr), 0, 1)
        levels = {ast.EdgeKind.PosEdge: [True], ast.EdgeKind.NegEdge: [False]}
        process.edges += [(signal, rising) for rising in levels.get(event.edge, [True, False])]
        enables += [event.iffCondition] if event.iffCondition is not None else []
    if enables and len(events) > 1:
        raise Unsupported("`iff` in a block with an asynchronous reset")
    select = executor.condition(enables[0]) if enables else g.TRUE
    executor.branch(select, lambda: executor.run(body.stmt), lambda: None)


def named_in(design: Surroundings, code: list[Slang]) -> dict[Variable, int]:
    """What wakes code that has no list of its own. A signal that only a function reads does not."""
    symbols = (symbol for part in code for symbol in names_in(part))
    return dict.fromkeys(filter(None, map(design.variable, symbols)), -1)


def wake_on(executor: Executor, expr: Slang, wakes_on: dict[Variable, int]) -> None:
    """A block wakes when the value of `expr` changes, and not when any signal in it does."""
    words = executor.words(expr)
    if words and not words.offsets:
        wakes_on[words.memory] = -1
    elif words:
        executor.process.wakes_on_values.update(map(words.memory.word, words.addresses()))
    for part in () if words else g.parts(executor.value(expr)):
        if (part.args[0] if part.op == "slice" else part).op not in ("signal", "held"):
            executor.process.wakes_on_values.add(part)
            continue
        for variable, mask in reads_of([part], "signal", "held").items():
            wakes_on[variable] = wakes_on.get(variable, 0) | mask


def triggered(body: Slang, events: list[Slang], executor: Executor) -> None:
    """An `always` block with no edge. A concurrent assertion is one too."""
    if not events:
        executor.run(body)
        if executor.assigned:
            raise Unsupported("an `always` block that waits for nothing")
        return
    wakes_on: dict[Variable, int] = {}
    for event in events:
        if event.kind == TimingControlKind.ImplicitEvent:
            wakes_on.update(named_in(executor.design, [body.stmt]))
        elif event.kind == TimingControlKind.SignalEvent and event.iffCondition is None:
            wake_on(executor, event.expr, wakes_on)
        else:
            raise Unsupported("an `always` block that waits for a delay or a condition")
    process = executor.process
    process.wakes_on = wakes_on
    executor.run(body.stmt)
    is_implicit = events[0].kind == TimingControlKind.ImplicitEvent
    if is_implicit and wakes_on.keys() <= process.targets.keys() and not reads_beside(executor):
        message = "this block reads no signal, so a simulator never runs it"
        executor.design.warn(Problem("ambiguous", process.place, message))
