"""Reading and writing part of a value at an index that may be out of range.

Such a read gives anything. The language drops such a write, but hardware and Verilator tend to
ignore the high bits of its index, so either may happen.
"""

from typing import NamedTuple

import graph as g
from graph import Node
from shapes import Dimension


class Change(NamedTuple):
    """New bits for a value, and which of them count."""

    data: Node
    enable: Node


def offset_of(index: Node, signed: bool, origin: int, size: int, backwards: bool = False) -> Node:
    """`index - origin`, or the reverse. It is so wide that a negative one is far above `size`."""
    width = max(index.width, abs(origin).bit_length(), size.bit_length()) + 3
    pair = g.resize(g.chosen(index), width, signed), g.const(width, origin)
    return g.arithmetic("sub", *(pair[::-1] if backwards else pair))


def is_below(offset: Node, size: int) -> Node:
    return g.less(offset, g.const(offset.width, size))


def truncated(offset: Node, size: int) -> Node:
    return g.resize(g.bits(offset, 0, (size - 1).bit_length()), offset.width)


def may_write(offset: Node, size: int) -> Node:
    """Whether a write goes to the element at the `truncated` offset."""
    happens = g.either(is_below(offset, size), g.anything(1))
    return g.both(happens, is_below(truncated(offset, size), size))


def read_element(value: Node, dimension: Dimension, offset: Node) -> Node:
    size = dimension.size
    width = value.width // size
    if offset.op == "const":
        is_inside = offset.value < size
        low = dimension.position(offset.value) * width
        return g.bits(value, low, width) if is_inside else g.unknown(width)
    words = [g.bits(value, dimension.position(at) * width, width) for at in range(size)]
    return g.mux(is_below(offset, size), g.pick(offset, words), g.unknown(width))


def write_element(change: Change, dimension: Dimension, offset: Node) -> Change:
    size, width = dimension.size, change.data.width
    if offset.op == "const" and offset.value < size:
        return write_at(change, size * width, dimension.position(offset.value) * width)
    happens, address = may_write(offset, size), truncated(offset, size)
    hits = [g.equal(address, g.const(offset.width, dimension.position(at))) for at in range(size)]
    enables = [g.both(change.enable, g.repeat(g.both(happens, hit), width)) for hit in hits]
    return Change(g.concat([change.data] * size), g.concat(enables))


def read_at(value: Node, low: int, width: int, fill: Node | None = None) -> Node:
    """Bits of `value` that may reach past either end."""
    start, end = max(low, 0), min(low + width, value.width)
    fill = fill or g.unknown(1)
    if start >= end:
        return g.repeat(fill, width)
    inside = g.bits(value, start, end - start)
    return g.concat([g.repeat(fill, start - low), inside, g.repeat(fill, low + width - end)])


def write_at(change: Change, total: int, low: int) -> Change:
    return Change(*(read_at(part, -low, total, g.FALSE) for part in change))


def _shift_of(offset: Node, element: int, margin: int) -> Node:
    """In bits, from `margin` bits below the value."""
    width = max(offset.width + element.bit_length(), margin.bit_length() + 2) + 1
    scaled = g.arithmetic("mul", g.resize(offset, width, True), g.const(width, element))
    return g.arithmetic("add", scaled, g.const(width, margin))


def read_part(value: Node, element: int, offset: Node, width: int) -> Node:
    """`width` bits, from the element that has `offset` others below it.

    If that element is not there, tools differ even on the bits that are.
    """
    size = value.width // element
    if offset.op == "const":
        is_inside = offset.value < size
        return read_at(value, offset.value * element, width) if is_inside else g.unknown(width)
    amount = _shift_of(offset, element, 0)
    data, known = (
        g.bits(g.shift("lshr", g.resize(part, max(width, value.width)), amount), 0, width)
        for part in (value, g.const(value.width, -1))
    )
    if g.limits(offset)[1] * element + width <= value.width:
        return data
    data = g.either(data, g.both(g.anything(width), g.invert(known)))
    return g.mux(is_below(offset, size), data, g.unknown(width))


def write_part(change: Change, total: int, element: int, offset: Node) -> Change:
    if offset.op == "const":
        return write_at(change, total, g.signed_value(offset) * element)
    size, width = total // element, change.data.width
    wraps = g.both(g.invert(is_below(offset, size)), g.anything(1))
    amount = _shift_of(g.mux(wraps, truncated(offset, size), offset), element, width)
    moved = (g.shift("shl", g.resize(part, width + total), amount) for part in change)
    return Change(*(g.bits(part, width, total) for part in moved))


def applied(change: Change, old: Node) -> Node:
    """`old` after the change."""
    pieces, low = [], 0
    for enable in g.parts(change.enable):
        data, kept = g.bits(change.data, low, enable.width), g.bits(old, low, enable.width)
        if enable.op == "const":
            pieces += [
                g.bits(data if is_set else kept, at, width) for at, width, is_set in runs(enable)
            ]
        elif enable.op == "repeat" or enable.width == 1:
            pieces.append(g.merge(g.bits(enable, 0, 1), data, kept))
        else:
            pieces.append(g.either(g.both(data, enable), g.both(kept, g.invert(enable))))
        low += enable.width
    return g.concat(pieces)


def touched(enable: Node) -> int:
    """The bits that may be set."""
    masks = (it.value if it.op == "const" else (1 << it.width) - 1 for it in g.parts(enable))
    starts = enable.value if enable.op == "concat" else (0,)
    return sum(mask << start for mask, start in zip(masks, starts, strict=False))


def runs(mask: Node) -> list[tuple[int, int, bool]]:
    """The lowest bit, the width and the level of each run of equal bits in a constant."""
    found, low = [], 0
    while low < mask.width:
        rest = mask.value >> low
        ends = ~rest if rest & 1 else rest
        width = (ends & -ends).bit_length() - 1 if ends else mask.width - low
        found.append((low, width, bool(rest & 1)))
        low += width
    return found
