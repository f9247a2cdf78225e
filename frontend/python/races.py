"""Results that depend on the order in which a simulator runs the blocks of one clock edge."""

import functools

import graph as g
import selects
from graph import Node
from variables import Process, Variable, Write, reads_of, segments_of


@functools.cache
def blocking_sources(node: Node) -> dict[tuple[Process, Variable], None]:
    """The blocking assignments of clocked processes that reach `node` through logic alone."""
    found: dict[tuple[Process, Variable], None] = {}
    pending, seen = [node], {node}
    while pending:
        for variable, mask in reads_of([pending.pop()], "signal", "held").items():
            for segment in (it for it in segments_of(variable) if it.mask & mask):
                for driver in segment.drivers:
                    value = segment.of(driver.value)
                    if segment.is_register and driver.blocking & segment.mask & mask:
                        found[driver.process, variable] = None
                    elif driver.process.kind != "clocked" and value not in seen:
                        seen.add(value)
                        pending.append(value)
    return found


def race_in(process: Process, node: Node) -> str | None:
    """Why the value that a clocked process gives `node` depends on that order, if it does."""
    for writer, variable in blocking_sources(node):
        if writer is not process:
            return (
                f"this block races with the one at {writer.place}, which assigns "
                f"`{variable.name}` with `=` at the same edge; write `<=` there"
            )
    for wire in reads_of([node], "signal"):
        for _, variable in blocking_sources(wire.signal()):
            if variable in process.reads_after.get(wire, ()):
                return (
                    f"this block assigns `{variable.name}` with `=` and then reads `{wire.name}`, "
                    "which may or may not have followed; write `<=`"
                )
    return None


def contested_bits(port: Write, others: list[Write]) -> Node:
    """The bits of its word to which another process writes something else at the same edge."""
    data, enable = port.change
    contested = g.const(data.width, 0)
    for other in (it for it in others if it.process is not port.process):
        collides = g.equal(port.address, other.address)
        if collides is not g.FALSE and selects.touched(enable) & selects.touched(
            other.change.enable
        ):
            clash = g.both(other.change.enable, g.differ(data, other.change.data))
            contested = g.either(contested, g.both(clash, g.repeat(collides, data.width)))
    return contested
