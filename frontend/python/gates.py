"""Reads a gated clock as the clock and an enable."""

import functools
import itertools
from collections.abc import Callable

import graph as g
from graph import Node

MOST_LATCHES = 8


class Gates:
    """Signals change only while the clock is high, and a latch that is open while it is low keeps
    them from the gate until then."""

    def __init__(self, clock: Node | None, output_of: Callable[[Node], Node | None]) -> None:
        """For the node of what a latch holds, `output_of` gives all that the latch shows."""
        self.clock, self.output_of = clock, output_of

    @functools.cache  # noqa: B019 (it lives as long as the process)
    def follows(self, node: Node) -> bool:
        if output := self.output_of(node):
            return self.clock in g.below([output])
        return node is self.clock or any(map(self.follows, node.args))

    def phase(self, signal: Node, level: Node, held: dict[Node, Node]) -> Node:
        """`signal` while the clock has that level, and closed latches hold those values."""

        @functools.cache
        def within(node: Node) -> Node:
            if node.args and self.follows(node):
                return g.rebuilt(node, [within(it) for it in node.args])
            return level if node is self.clock else held.get(node, node)

        return within(signal)

    def latches(self, signal: Node) -> list[Node]:
        below = g.below([signal], lambda it: it.args if self.follows(it) else ())
        return [it for it in below if it.op == "refused" and self.follows(it)]

    def enable(self, signal: Node, rising: bool) -> Node | None:
        """When `signal` has its edge along with the clock's rise, if it never has it otherwise."""
        signal = signal if rising else g.invert(signal)
        before, after = (self.phase(signal, it, {}) for it in (g.FALSE, g.TRUE))
        if g.is_ones(after):
            # A latch that opens as the clock falls could let the gate fall and rise again.
            return None if self.latches(signal) else g.invert(before)
        closed = {
            it: self.phase(self.output_of(it) or it, g.FALSE, {}) for it in self.latches(after)
        }
        if not g.is_zero(before) or any(map(self.latches, closed.values())):
            return None
        return self.phase(after, g.TRUE, closed) if self.is_steady(after) else None

    def is_steady(self, high: Node) -> bool:
        """Whether only closed latches decide `high`, so that no glitch can pass."""
        latches = self.latches(high)
        if all(it.args or it.op == "const" or it in latches for it in g.below([high])):
            return all(it.op != "read" for it in g.below([high]))
        if sum(it.width for it in latches) > MOST_LATCHES:
            return False
        values = ([g.const(it.width, value) for value in range(1 << it.width)] for it in latches)
        return all(
            self.phase(high, g.TRUE, dict(zip(latches, held, strict=True))).op == "const"
            for held in itertools.product(*values)
        )
