"""The variables of a design, and the processes that give them values."""

import functools
import itertools
import math
from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

import graph as g
import selects
from graph import Node
from hierarchy import Key, Path
from problems import Place, Problem, Slang
from selects import Change
from shapes import unpacked, width_of
from sizes import refuse_huge


class Driver(NamedTuple):
    """What one process gives some bits of a variable: now, or if it is clocked at its next edge."""

    process: "Process"
    mask: int
    value: Node
    # The bits that it assigns with `=`.
    blocking: int

    def values(self) -> list[Node]:
        """Of the bits that it drives."""
        runs = selects.runs(g.const(self.value.width, self.mask))
        return [g.bits(self.value, low, width) for low, width, is_set in runs if is_set]


class Write(NamedTuple):
    """A write port of a memory."""

    process: "Process"
    address: Node
    change: Change


class Variable:
    """A net or a variable. `path` is None if it keeps no value from one activation to the next."""

    def __init__(self, symbol: Slang, path: Path | None, place: Place) -> None:
        refuse_huge(symbol, place)
        self.symbol, self.path, self.place = symbol, path, place
        self.name: str = path.name if path else symbol.name
        self.width = width_of(symbol.type)
        self.dimensions, self.element = unpacked(symbol.type)
        self.words = math.prod(dimension.size for dimension in self.dimensions)
        self.word_width = self.width // self.words
        self.address_bits = max(1, (self.words - 1).bit_length())
        # A memory is read and written a word at a time. Any other array is one long value.
        self.is_memory = False
        self.drivers: list[Driver] = []
        self.writes: list[Write] = []
        self.initial = g.unknown(self.width)
        self.initial_words: dict[int, Node] = {}
        # Whether it is a memory whose initial words are ignored.
        self.loses_initial = False
        # The initial value that is ignored, of any other variable.
        self.declared: Node | None = None
        # The bits that `power_up` has made zero, and those of the words with an initial value.
        self.zeroed = 0
        self.zeroed_words: dict[int, int] = {}
        # What `initial` blocks have set: bits, or for a memory words. No two may disagree.
        self.initialised_bits = 0
        # Whether `initial` code sets it to something that skipref cannot work out.
        self.is_unsettled = False
        self.initialised_words: set[int] = set()

    @property
    def is_reachable(self) -> bool:
        """Whether a name leads to it from the top."""
        return bool(self.path and self.path.verilog)

    def signal(self) -> Node:
        """Its settled value."""
        return g.shared("signal", self.width, (), self)

    def held(self, process: "Process") -> Node:
        """Its value before `process` has assigned it."""
        return g.shared("held", self.width, (), (self, process))

    def pending(self) -> Node:
        """Where no non-blocking assignment has given it a value, in a block that has both kinds."""
        return g.shared("pending", self.width, (), self)

    def word(self, address: Node) -> Node:
        return g.shared("read", self.word_width, (g.chosen(address),), self)


@dataclass(eq=False)
class Process:
    """An `always` or `initial` block, a continuous assignment or a port's connection."""

    kind: str  # clocked, combinational, continuous or initial
    place: Place
    # What its text assigns, with whether any assignment to it is blocking.
    targets: dict[Variable, bool] = field(default_factory=dict)
    # Each with whether it is a rising one.
    edges: list[tuple[Node, bool]] = field(default_factory=list)
    has_several_events: bool = False
    # The bits whose change wakes a combinational block, if it has a list.
    wakes_on: dict[Variable, int] | None = None
    # The values in that list that are more than some bits of a variable.
    wakes_on_values: set[Node] = field(default_factory=set)
    # For each signal that a clocked block reads, what it has assigned with `=` by then.
    reads_after: dict[Variable, set[Variable]] = field(default_factory=dict)
    # Of each variable that a combinational block assigns in part, the other bits that it reads.
    reads_beside: dict[Variable, int] = field(default_factory=dict)
    # For the connection of an output port, the variable inside.
    port_of: Variable | None = None
    # Whether it is the connection of an input port, a `pullup` or `pulldown`, or states a strength.
    is_input: bool = False
    is_pull: bool = False
    has_strength: bool = False
    # When it ends the simulation, and where.
    stops: list[tuple[Node, Place]] = field(default_factory=list)
    # Each statement whose promise about its conditions constants do not show, and which promise.
    promises: set[tuple[Key, Place, str]] = field(default_factory=set)
    # Why it could not be made into a circuit.
    failure: Problem | None = None


def refused(width: int, problem: Problem) -> Node:
    """A value on which no proof may depend."""
    return g.shared("refused", width, (), problem)


class Segment(NamedTuple):
    """Neighbouring bits of a variable that have the same drivers."""

    variable: Variable
    low: int
    width: int
    drivers: tuple[Driver, ...]

    @property
    def is_register(self) -> bool:
        return len(self.drivers) == 1 and self.drivers[0].process.kind == "clocked"

    @property
    def mask(self) -> int:
        return ((1 << self.width) - 1) << self.low

    def of(self, value: Node) -> Node:
        return g.bits(value, self.low, self.width)

    def state(self) -> Node:
        return g.shared("state", self.width, (), self)


@functools.cache
def segments_of(variable: Variable) -> list[Segment]:
    runs = (selects.runs(g.const(variable.width, driver.mask)) for driver in variable.drivers)
    cuts = sorted({0, variable.width}.union(low for each in runs for low, _, _ in each))
    return [
        Segment(
            variable, low, high - low, tuple(it for it in variable.drivers if it.mask >> low & 1)
        )
        for low, high in itertools.pairwise(cuts)
    ]


def reads_of(roots: list[Node], *leaves: str, beyond: Container[Node] = ()) -> dict[Variable, int]:
    """The bits of each variable that `roots` read directly, through these kinds of leaf.

    What lies `beyond` those nodes does not count.
    """
    masks: dict[Variable, int] = {}

    def is_cut(node: Node) -> bool:
        return node.op == "slice" and not node.args[0].args

    found = g.below(roots, lambda it: () if is_cut(it) or it in beyond else it.args)
    for node in (it for it in found if it not in beyond):
        leaf = node.args[0] if is_cut(node) else node
        if leaf.op in leaves or leaf.op == "read":
            variable = leaf.value[0] if leaf.op == "held" else leaf.value
            mask = ((1 << node.width) - 1) << node.value if is_cut(node) else -1
            masks[variable] = masks.get(variable, 0) | mask
    return masks


class Slot(NamedTuple):
    """A variable as blocking assignments leave it, or as non-blocking ones will."""

    variable: Variable
    is_blocking: bool
