"""A circuit as a graph of two-valued operations on words.

Equal operations are one node, and constants are folded as it is built. An `x` becomes a value of
its own for each operation that uses it, so no rule here or in a later tool can choose it.
"""

import bisect
import itertools
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from problems import Place

# What else a node needs: a constant's value, the offsets of parts, or what a leaf stands for.
Detail = Any


class Node:
    __slots__ = ("args", "op", "place", "value", "width")
    # The place of the nodes that are made now.
    current: Place | None = None

    def __init__(
        self, op: str, width: int, args: tuple["Node", ...] = (), value: Detail = None
    ) -> None:
        self.op, self.width, self.args, self.value = op, width, args, value
        self.place = Node.current


_shared: dict[tuple[str, int, tuple[Node, ...], Detail], Node] = {}


def shared(op: str, width: int, args: tuple[Node, ...] = (), value: Detail = None) -> Node:
    key = (op, width, args, value)
    node = _shared.get(key)
    if node is None:
        node = _shared[key] = Node(op, width, args, value)
    return node


def const(width: int, value: int) -> Node:
    return shared("const", width, (), value & ((1 << width) - 1))


FALSE, TRUE = const(1, 0), const(1, 1)


def unknown(width: int) -> Node:
    return shared("x", width)


def anything(width: int) -> Node:
    """A value that the solver chooses anew in each cycle."""
    return Node("any", width)


def is_zero(node: Node) -> bool:
    return node.op == "const" and node.value == 0


def is_ones(node: Node) -> bool:
    return node.op == "const" and node.value == (1 << node.width) - 1


def signed_value(node: Node) -> int:
    value: int = node.value
    return value - (value >> (node.width - 1) << node.width)


def parts(node: Node) -> tuple[Node, ...]:
    return node.args if node.op == "concat" else (node,)


def digits(node: Node) -> str:
    """In binary, with `x` for each bit that is not constant."""
    return "".join(
        format(it.value, f"0{it.width}b") if it.op == "const" else "x" * it.width
        for it in reversed(parts(node))
    )


def chosen(node: Node) -> Node:
    """`node` as an operand: with a new free value for each `x`."""
    if node.op == "x":
        return anything(node.width)
    if node.op == "concat" and any(part.op == "x" for part in node.args):
        return concat(chosen(part) for part in node.args)
    return node


def concat(pieces: Iterable[Node]) -> Node:
    """The first piece is the least significant."""
    merged: list[Node] = []
    for piece in pieces:
        if not piece.width:
            continue
        first, *rest = parts(piece)
        joined = _joined(merged[-1], first) if merged else None
        if joined:
            merged[-1] = joined
        else:
            merged.append(first)
        merged += rest
    if len(merged) < 2:
        return merged[0] if merged else const(0, 0)
    starts = (0, *itertools.accumulate(part.width for part in merged))
    return shared("concat", starts[-1], tuple(merged), starts)


def _joined(low: Node, high: Node) -> Node | None:
    width = low.width + high.width
    if low.op != high.op:
        return None
    if low.op == "const":
        return const(width, high.value << low.width | low.value)
    if low.op == "x":
        return unknown(width)
    if low.op == "repeat" and low.args == high.args:
        return repeat(low.args[0], width)
    if low.op == "slice" and low.args == high.args and low.value + low.width == high.value:
        return bits(low.args[0], low.value, width)
    return None


def bits(node: Node, low: int, width: int) -> Node:
    """Bits that are all within `node`."""
    if width == node.width:
        return node
    if node.op == "const" or not width:
        return const(width, node.value >> low if width else 0)
    if node.op == "x":
        return unknown(width)
    if node.op == "repeat":
        return repeat(node.args[0], width)
    if node.op == "slice":
        return bits(node.args[0], node.value + low, width)
    if node.op != "concat":
        return shared("slice", width, (node,), low)
    starts, end = node.value, low + width
    first, last = bisect.bisect_right(starts, low) - 1, bisect.bisect_left(starts, end) - 1
    if first == last:
        return bits(node.args[first], low - starts[first], width)
    head = bits(node.args[first], low - starts[first], starts[first + 1] - low)
    return concat(
        [head, *node.args[first + 1 : last], bits(node.args[last], 0, end - starts[last])]
    )


def top(node: Node) -> Node:
    return bits(node, node.width - 1, 1)


def repeat(bit: Node, width: int) -> Node:
    if bit.op == "const" or not width:
        return const(width, -bit.value if width else 0)
    if bit.op == "x":
        return unknown(width)
    return bit if width == 1 else shared("repeat", width, (bit,))


def resize(node: Node, width: int, signed: bool = False) -> Node:
    if width <= node.width:
        return bits(node, 0, width)
    return concat([node, repeat(top(node) if signed else FALSE, width - node.width)])


def aligned(*nodes: Node) -> list[list[Node]]:
    """Equally wide nodes, cut wherever one of them has a seam."""
    cuts = sorted({0, nodes[0].width}.union(*(it.value for it in nodes if it.op == "concat")))
    return [[bits(it, low, high - low) for it in nodes] for low, high in itertools.pairwise(cuts)]


def invert(node: Node) -> Node:
    node = chosen(node)
    if node.op == "const":
        return const(node.width, ~node.value)
    if node.op == "not":
        return node.args[0]
    return shared("not", node.width, (node,))


def both(left: Node, right: Node) -> Node:
    return _bitwise("and", operator.and_, is_ones, is_zero, left, right)


def either(left: Node, right: Node) -> Node:
    return _bitwise("or", operator.or_, is_zero, is_ones, left, right)


def differ(left: Node, right: Node) -> Node:
    return _bitwise("xor", operator.xor, is_zero, lambda _: False, left, right)


def _bitwise(
    op: str,
    fold: Callable[[int, int], int],
    is_neutral: Callable[[Node], bool],
    decides: Callable[[Node], bool],
    left: Node,
    right: Node,
) -> Node:
    def build(left: Node, right: Node) -> Node:
        if left.op == right.op == "const":
            return const(left.width, fold(left.value, right.value))
        if is_neutral(right) or decides(left):
            return left
        if is_neutral(left) or decides(right):
            return right
        return shared(op, left.width, (chosen(left), chosen(right)))

    if "const" in (left.op, right.op) or all(map(_is_mask, (left, right))):
        return concat(build(*pair) for pair in aligned(left, right))
    return build(left, right)


def _is_mask(node: Node) -> bool:
    return all(part.op in ("const", "repeat") or part.width == 1 for part in parts(node))


def mux(select: Node, yes: Node, no: Node) -> Node:
    if select.op == "const":
        return yes if select.value else no
    if yes is no:
        return yes
    if select.op == "not":
        return mux(select.args[0], no, yes)
    if yes.op == "mux" and yes.args[0] is select:
        return mux(select, yes.args[1], no)
    if no.op == "mux" and no.args[0] is select:
        return mux(select, yes, no.args[2])
    if yes is TRUE and no is FALSE:
        return select
    return shared("mux", yes.width, (chosen(select), chosen(yes), chosen(no)))


def merge(select: Node, yes: Node, no: Node) -> Node:
    """A `mux` that keeps the seams of its inputs, so bits that agree do not pass through it."""
    if yes is no:
        return yes
    select = chosen(select)
    return concat(mux(select, *pair) for pair in aligned(yes, no))


def nonzero(node: Node) -> Node:
    variable = [part for part in parts(node) if part.op != "const"]
    if any(part.op == "const" and part.value for part in parts(node)):
        return TRUE
    node = concat(part.args[0] if part.op == "repeat" else part for part in variable)
    return shared("nonzero", 1, (chosen(node),)) if node.width > 1 else resize(node, 1)


def parity(node: Node) -> Node:
    if node.op == "const":
        return const(1, node.value.bit_count())
    return shared("parity", 1, (chosen(node),))


def equal(left: Node, right: Node) -> Node:
    pairs = aligned(left, right)
    if any(a.op == b.op == "const" and a is not b for a, b in pairs):
        return FALSE
    pairs = [pair for pair in pairs if not pair[0].op == pair[1].op == "const"]
    left, right = (concat(pair[side] for pair in pairs) for side in (0, 1))
    if not pairs:
        return TRUE
    if left.width == 1 and "const" in (left.op, right.op):
        fixed, other = (left, right) if left.op == "const" else (right, left)
        return other if fixed.value else invert(other)
    return shared("eq", 1, (chosen(left), chosen(right)))


def limits(node: Node, depth: int = 4) -> tuple[int, int]:
    """An unsigned value is never outside these."""
    most = (1 << node.width) - 1
    if node.op == "const":
        return node.value, node.value
    if depth and node.op == "concat":
        each = [(limits(it, depth - 1), at) for it, at in zip(node.args, node.value, strict=False)]
        return sum(low << at for (low, _), at in each), sum(high << at for (_, high), at in each)
    if depth and node.op in ("add", "sub", "mul"):
        (a, b), (c, d) = (limits(it, depth - 1) for it in node.args)
        low, high = {"add": (a + c, b + d), "sub": (a - d, b - c), "mul": (a * c, b * d)}[node.op]
        if low >= 0 and high <= most:
            return low, high
    return 0, most


def less(left: Node, right: Node, signed: bool = False) -> Node:
    if signed and left.op == right.op == "const":
        return const(1, signed_value(left) < signed_value(right))
    (a, b), (c, d) = limits(left), limits(right)
    if signed and max(b, d) >> (left.width - 1):
        return shared("slt", 1, (chosen(left), chosen(right)))
    if b < c or a >= d:
        return const(1, b < c)
    return shared("ult", 1, (chosen(left), chosen(right)))


def _quotient(left: int, right: int) -> int:
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


_ARITHMETIC: dict[str, Callable[[Node, Node], int]] = {
    "add": lambda a, b: a.value + b.value,
    "sub": lambda a, b: a.value - b.value,
    "mul": lambda a, b: a.value * b.value,
    "udiv": lambda a, b: a.value // b.value,
    "umod": lambda a, b: a.value % b.value,
    "sdiv": lambda a, b: _quotient(signed_value(a), signed_value(b)),
    "smod": lambda a, b: a.value - b.value * _quotient(signed_value(a), signed_value(b)),
}


def arithmetic(op: str, left: Node, right: Node) -> Node:
    """A divisor must not be zero."""
    if left.op == right.op == "const":
        return const(left.width, _ARITHMETIC[op](left, right))
    if op in ("add", "mul") and left.op == "const":
        left, right = right, left
    if op in ("add", "sub") and is_zero(right):
        return left
    if op == "mul" and is_zero(right):
        return right
    if op in ("mul", "udiv", "umod") and right.op == "const" and right.value.bit_count() == 1:
        places = right.value.bit_length() - 1
        if op == "umod":
            return resize(bits(left, 0, places), left.width)
        return shift("shl" if op == "mul" else "lshr", left, const(32, places))
    return shared(op, left.width, (chosen(left), chosen(right)))


def shift(op: str, node: Node, amount: Node) -> Node:
    if is_zero(node):
        return node
    if amount.op != "const":
        return shared(op, node.width, (chosen(node), chosen(amount)))
    places = min(amount.value, node.width)
    if op == "shl":
        return concat([const(places, 0), bits(node, 0, node.width - places)])
    fill = repeat(top(node) if op == "ashr" else FALSE, places)
    return concat([bits(node, places, node.width - places), fill])


def pick(address: Node, words: Sequence[Node]) -> Node:
    """The word at `address`, or any of them if there is none."""
    level = list(words)
    for bit in (chosen(bits(address, at, 1)) for at in range((len(words) - 1).bit_length())):
        pairs = [mux(bit, level[at + 1], level[at]) for at in range(0, len(level) - 1, 2)]
        level = pairs + level[2 * len(pairs) :]
    return level[0]


_BUILDERS: dict[str, Callable[..., Node]] = {
    "concat": lambda *pieces: concat(pieces),
    "not": invert,
    "and": both,
    "or": either,
    "xor": differ,
    "mux": mux,
    "nonzero": nonzero,
    "parity": parity,
    "eq": equal,
    "ult": less,
    "slt": lambda left, right: less(left, right, True),
}


def rebuilt(node: Node, args: Sequence[Node]) -> Node:
    """The operation of `node` on other operands."""
    Node.current = node.place
    if node.op == "slice":
        return bits(args[0], node.value, node.width)
    if node.op == "repeat":
        return repeat(args[0], node.width)
    if node.op in _ARITHMETIC:
        return arithmetic(node.op, *args)
    if node.op in ("shl", "lshr", "ashr"):
        return shift(node.op, *args)
    return _BUILDERS[node.op](*args)


def below(
    roots: Iterable[Node], inputs: Callable[[Node], Iterable[Node]] | None = None
) -> list[Node]:
    """`roots` and all that they depend on."""
    found = dict.fromkeys(roots)
    pending = list(found)
    while pending:
        node = pending.pop()
        for arg in inputs(node) if inputs else node.args:
            if arg not in found:
                found[arg] = None
                pending.append(arg)
    return list(found)
