"""The one list of a design's registers and memories."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import graph as g
import selects
from circuit import Circuit
from hierarchy import Path
from problems import Json, Problem, Slang
from processes import OUT_OF_REACH
from shapes import Dimension, members_of, offsets_of, positions, unpacked, width_of
from variables import Variable, segments_of


class Leaf(NamedTuple):
    """A vector within a variable, or an array of vectors. An unpacked struct has several."""

    path: Path
    low: int
    width: int
    dimensions: list[Dimension]


def leaves_of(variable: Variable) -> Iterator[Leaf]:
    def within(type_: Slang, path: Path, low: int) -> Iterator[Leaf]:
        dimensions, element = unpacked(type_)
        if element.isIntegral:
            yield Leaf(path, low, width_of(element), dimensions)
        elif dimensions:
            inner = type_.canonicalType.elementType
            for at in range(dimensions[0].size):
                start = low + dimensions[0].position(at) * width_of(inner)
                yield from within(inner, path.at(dimensions[0].lower + at), start)
        else:
            for member in members_of(element):
                start = low + offsets_of(element)[member.name]
                yield from within(member.type, path.child(member.name), start)

    return within(variable.symbol.type, variable.path or Path(variable.name, None), 0)


def unknown_bits(node: g.Node) -> int:
    return selects.touched(g.concat([g.const(it.width, -(it.op == "x")) for it in g.parts(node)]))


def stored_bits(variable: Variable) -> int:
    """A scratch variable that several blocks assign with `=` holds nothing."""
    mask = 0
    for segment in segments_of(variable):
        clocked = [it for it in segment.drivers if it.process.kind == "clocked"]
        if segment.is_register or any(not it.blocking for it in clocked):
            mask |= segment.mask
    return mask


def power_up(circuit: Circuit, values: str) -> None:
    """`values` is as the manifest has it."""
    if values == "any":
        forget_initial_values(circuit)
    elif values == "zero":
        zero_the_rest(circuit)


def zero_the_rest(circuit: Circuit) -> None:
    """Starts all state of the design that has no initial value at zero."""

    def zeroed(value: g.Node, mask: int) -> g.Node:
        unknown = g.const(value.width, unknown_bits(circuit.constant(value)) & mask)
        return selects.applied(selects.Change(g.const(value.width, 0), unknown), value)

    for variable in circuit.variables():
        if not variable.is_unsettled:
            unset = stored_bits(variable) & unknown_bits(circuit.constant(variable.initial))
            variable.zeroed = -1 if variable.writes else unset
            for at in variable.initial_words:
                variable.zeroed_words[at] = unknown_bits(circuit.initial_word(variable, at))
            variable.initial = zeroed(variable.initial, stored_bits(variable))
            given = {at: zeroed(it, -1) for at, it in variable.initial_words.items()}
            words = range(variable.words if variable.writes else 0)
            variable.initial_words = dict.fromkeys(words, g.const(variable.word_width, 0)) | given


def forget_initial_values(circuit: Circuit) -> None:
    """Lets all that a clocked block of the design writes start with any value."""
    for memory in circuit.memories():
        if memory.initial_words and circuit.ports(memory):
            memory.initial_words, memory.loses_initial = {}, True
    for variable in circuit.variables():
        if variable.initial.op != "x":
            stored = g.const(variable.width, stored_bits(variable))
            change = selects.Change(g.unknown(variable.width), stored)
            variable.declared = variable.initial
            variable.initial = selects.applied(change, variable.initial)


def state_of(circuit: Circuit) -> list[Json]:
    variables = [it for it in circuit.variables() if it.writes or stored_bits(it)]
    reachable = [it for it in variables if it.is_reachable]
    if len(reachable) < len(variables):
        warn_of_hidden(circuit, reachable)
    copies = copies_of(circuit)
    entries = [entry(circuit, it, leaf, copies) for it in reachable for leaf in leaves_of(it)]
    return sorted(filter(None, entries), key=lambda it: str(it["name"]))


def warn_of_hidden(circuit: Circuit, reachable: list[Variable]) -> None:
    roots = [
        g.shared("contents", 0, (), it) if it.writes else circuit.resolve(it.signal())
        for it in reachable
    ]
    for node in circuit.cone(roots):
        if node.op in ("state", "contents"):
            variable = node.value.variable if node.op == "state" else node.value
            if not variable.is_reachable:
                circuit.design.warn(
                    Problem("power_up", variable.place, OUT_OF_REACH, variable.name)
                )


def copies_of(circuit: Circuit) -> dict[Variable, list[Variable]]:
    """For each variable, those that merely follow it."""
    copies: dict[Variable, list[Variable]] = {}
    for variable in circuit.variables():
        for driver in variable.drivers:
            if driver.process.kind == "continuous" and driver.value.op == "signal":
                copies.setdefault(driver.value.value, []).append(variable)
    return copies


def declared_value(circuit: Circuit, variable: Variable, leaf: Leaf) -> str | None:
    """The ignored initial value of a register, in hexadecimal."""
    if variable.declared is None or leaf.dimensions:
        return None
    value = g.bits(circuit.constant(variable.declared), leaf.low, leaf.width)
    return f"{value.value:x}" if value.op == "const" else None


def entry(
    circuit: Circuit, variable: Variable, leaf: Leaf, copies: dict[Variable, list[Variable]]
) -> Json | None:
    ones = (1 << leaf.width) - 1
    if variable.writes and not variable.initial_words:
        runs = [(variable.words, (ones, ones, 0))]
    else:
        if variable.writes:
            initial = (circuit.initial_word(variable, at) for at in range(variable.words))
            words = [
                (ones, unknown_bits(word), variable.zeroed_words.get(at, variable.zeroed) & ones)
                for at, word in enumerate(initial)
            ]
        else:
            stored = stored_bits(variable)
            free = stored & unknown_bits(circuit.constant(variable.initial))
            lows = (leaf.low + at * leaf.width for at in positions(leaf.dimensions))
            words = [
                (stored >> low & ones, free >> low & ones, variable.zeroed >> low & ones)
                for low in lows
            ]
        runs = [(len(list(same)), masks) for masks, same in itertools.groupby(words)]
    if not any(stored for _, (stored, *_) in runs):
        return None
    aliases = [variable]
    for known in aliases:
        aliases += [it for it in copies.get(known, []) if it not in aliases]
    return {
        "name": leaf.path.name,
        "variable": variable.name,
        "loses_initial": variable.loses_initial,
        "declared": declared_value(circuit, variable, leaf),
        "verilog": leaf.path.verilog,
        "place": variable.place._asdict(),
        "width": leaf.width,
        "dimensions": [it._asdict() for it in leaf.dimensions],
        "runs": [
            {"words": count, "stored": f"{stored:x}", "free": f"{free:x}", "zeroed": f"{zero:x}"}
            for count, (stored, free, zero) in runs
        ],
        "aliases": [it.name for it in aliases[1:] if it.name.count(".") < variable.name.count(".")],
    }
