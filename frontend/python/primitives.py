"""Gates, and primitives that a table defines."""

import functools

import cases
import graph as g
from expressions import any_of
from graph import Node
from problems import Slang, Unsupported
from statements import Executor

GATES = {"and": g.both, "or": g.either, "xor": g.differ, "buf": g.both}
INVERTED_GATES = {"nand": "and", "nor": "or", "xnor": "xor", "not": "buf"}
# Each drives while its last pin has the level that ends its name.
TRI_STATES = ("bufif0", "bufif1", "notif0", "notif1")
PULLS = {"pulldown": g.FALSE, "pullup": g.TRUE}


def gate(instance: Slang, executor: Executor) -> None:
    name, pins = instance.primitiveType.name, instance.portConnections
    outputs = len(pins) - 1 if name in ("buf", "not") else 1
    inputs = [g.bits(executor.value(it), 0, 1) for it in pins[outputs:]]
    value = output_of(instance.primitiveType, inputs)
    for pin in pins[:outputs]:
        executor.connect(pin, value)


def output_of(primitive: Slang, inputs: list[Node]) -> Node:
    name = primitive.name
    if primitive.isSequential:
        raise Unsupported(f"the primitive `{name}`, which holds state")
    if primitive.table:
        return looked_up(primitive.table, g.chosen(g.concat(reversed(inputs))))
    if name in PULLS:
        return PULLS[name]
    if name in TRI_STATES:
        data = g.invert(inputs[0]) if name.startswith("not") else inputs[0]
        return g.mux(is_off(name, inputs[1]), g.unknown(1), data)
    if combine := GATES.get(INVERTED_GATES.get(name, name)):
        value = functools.reduce(combine, inputs)
        return g.invert(value) if name in INVERTED_GATES else value
    raise Unsupported(f"the primitive `{name}`")


def is_off(name: str, control: Node) -> Node:
    return g.invert(control) if name.endswith("1") else control


def looked_up(table: list[Slang], inputs: Node) -> Node:
    """A row for an `x` never matches. Where no row gives a level, the output is unknown."""

    def matches(cubes: list[cases.Cube]) -> Node:
        pairs = ([g.const(inputs.width, it) for it in cube] for cube in cubes)
        return any_of([g.equal(g.both(inputs, care), value) for care, value in pairs])

    rows = [it for it in table if "x" not in it.inputs]
    low, high = ([cases.cube_of(it.inputs) for it in rows if it.output == out] for out in "01")
    if any(one.meets(other) for one in low for other in high):
        raise Unsupported("a table whose rows disagree")
    if cases.covers(low + high, cases.Cube(0, 0)):
        return matches(high)
    return g.mux(matches(low + high), matches(high), g.unknown(1))
