"""The value of a net that has tri-state drivers, or is pulled to a level."""

import functools
from typing import Protocol

import graph as g
import selects
from floating import bitwise
from graph import Node
from problems import Problem, Slang
from processes import Processes
from pyslang.ast import NetType, SymbolKind
from selects import Change
from variables import Driver, Process, Segment, Variable, reads_of, segments_of

PULLED = {NetType.NetKind.Tri0: 0, NetType.NetKind.Tri1: -1}
SHARED = (NetType.NetKind.Wire, NetType.NetKind.Tri, *PULLED)


def net_kind(variable: Variable) -> Slang:
    return variable.symbol.netType.netKind if variable.symbol.kind == SymbolKind.Net else None


def is_pulled(variable: Variable) -> bool:
    return net_kind(variable) in PULLED or any(it.process.is_pull for it in variable.drivers)


def overlaid(old: Node, new: Node, enable: Node) -> Node:
    return selects.applied(Change(new, enable), old)


def contended(one: Node, other: Node) -> Node:
    """Any value in the bits where they differ."""
    return g.differ(one, g.both(g.differ(one, other), g.anything(one.width)))


class Drivers(Protocol):
    """What a bus needs of the circuit that it is in."""

    design: Processes
    inputs: dict[Variable, Node]

    def variables(self) -> list[Variable]: ...
    def resolve(self, node: Node) -> Node: ...
    def driven(self, driver: Driver, low: int, width: int) -> Node: ...


class Buses:
    def __init__(self, circuit: Drivers) -> None:
        self.circuit = circuit

    def has(self, segment: Segment) -> bool:
        """Whether it is a bus: a net on which at most one driver of a bit can never let go."""
        variable, drivers = segment.variable, segment.drivers
        if net_kind(variable) not in SHARED or variable in self.circuit.inputs:
            return False
        if len(drivers) < 2 and not is_pulled(variable):
            return False
        if any(it.process.kind != "continuous" or it.process.failure for it in drivers):
            return False
        taken = 0
        for driver in (it for it in drivers if not it.process.is_pull):
            free = self.released(variable, driver, segment.low, segment.width, ever=True)
            firm = ~selects.touched(free) & ((1 << segment.width) - 1)
            if firm & taken:
                return False
            taken |= firm
        return True

    def released(
        self, variable: Variable, driver: Driver, low: int, width: int, ever: bool = False
    ) -> Node:
        mask = self.circuit.design.floating(driver.process, variable, ever)
        return self.circuit.resolve(g.bits(mask, low, width))

    def floats(self, segment: Segment, low: int, width: int, ever: bool) -> Node:
        """The bits that are `z` to what reads them."""
        variable, kind = segment.variable, net_kind(segment.variable)
        is_plain = kind in SHARED or (kind is None and segment.drivers)
        is_level = is_pulled(variable) or variable in self.circuit.inputs
        if is_level or not (is_plain and variable.element.isFourState):
            return g.const(width, 0)
        masks = (self.released(variable, it, low, width, ever) for it in segment.drivers)
        return functools.reduce(functools.partial(bitwise, g.both), masks, g.const(width, -1))

    def value(self, segment: Segment, low: int, width: int) -> Node:
        variable = segment.variable
        pulls = [g.const(width, PULLED[it]) for it in [net_kind(variable)] if it in PULLED]
        value, is_free = g.unknown(width), g.const(width, -1)
        for driver in segment.drivers:
            level = self.circuit.driven(driver, low, width)
            if driver.process.is_pull:
                pulls.append(level)
                continue
            off, level = self.released(variable, driver, low, width), g.chosen(level)
            value = overlaid(overlaid(contended(level, value), level, is_free), value, off)
            is_free = bitwise(g.both, is_free, off)
        return overlaid(value, functools.reduce(contended, pulls), is_free) if pulls else value

    def segments(self) -> list[Segment]:
        variables = (it for it in self.circuit.variables() if it.drivers)
        return [it for each in variables for it in segments_of(each) if it.drivers and self.has(it)]

    def obstacles(self) -> list[Problem]:
        found = (
            self.obstacle(bus.variable, it.process) for bus in self.segments() for it in bus.drivers
        )
        return [it for it in found if it]

    def obstacle(self, bus: Variable, process: Process) -> Problem | None:
        """A port makes one net of two, but here it only drives one from the other."""
        inner, what = process.port_of, None
        if process.has_strength:
            what = "a drive strength"
        elif process.is_input:
            what = "an input port that is also driven or pulled from inside"
        elif inner is None or net_kind(inner) is None:
            return None
        elif net_kind(inner) not in SHARED or is_pulled(inner):
            what = f"the pulled or wired net `{inner.name}` behind a port"
        elif any(it is not process for it in self.readers.get(inner, ())):
            what = f"a reader of `{inner.name}`, which is no `inout` port on a whole net,"
        else:
            found = (self.obstacle(bus, it.process) for it in inner.drivers)
            return next(filter(None, found), None)
        message = f"the proof cannot take {what} on the bus `{bus.name}`"
        return Problem("unsupported", process.place, message)

    @functools.cached_property
    def readers(self) -> dict[Variable, set[Process]]:
        code: list[tuple[Process, list[Node]]] = []
        for variable in self.circuit.variables():
            code += [(it.process, it.values()) for it in variable.drivers]
            code += [(it.process, [it.address, *it.change]) for it in variable.writes]
        for process in self.circuit.design.all:
            code.append((process, [it for it, _ in (*process.edges, *process.stops)]))
        found: dict[Variable, set[Process]] = {}
        for process, values in code:
            for variable in reads_of(values, "signal"):
                found.setdefault(variable, set()).add(process)
        return found
