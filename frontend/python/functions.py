"""The system functions that have a meaning in a circuit."""

import functools
from collections.abc import Callable

import graph as g
from graph import Node


def count_ones(value: Node) -> Node:
    width = value.width.bit_length()
    # From the top, as the checker counts, so that solvers see equal counts as one.
    ones = [g.resize(g.bits(value, at, 1), width) for at in reversed(range(value.width))]
    return g.resize(functools.reduce(functools.partial(g.arithmetic, "add"), ones), 32)


def one_less(value: Node) -> Node:
    return g.arithmetic("sub", value, g.const(value.width, 1))


def at_most_one(value: Node) -> Node:
    return g.invert(g.nonzero(g.both(value, one_less(value))))


def ceiling_log(value: Node) -> Node:
    result, below = g.const(32, 0), one_less(value)
    for at in range(value.width):
        result = g.mux(g.bits(below, at, 1), g.const(32, at + 1), result)
    return g.mux(g.nonzero(value), result, g.const(32, 0))


OF_ONE_VALUE: dict[str, Callable[[Node], Node]] = {
    "$countones": count_ones,
    "$onehot0": at_most_one,
    "$onehot": lambda value: g.both(g.nonzero(value), at_most_one(value)),
    "$clog2": ceiling_log,
}
# A simulator gives them values that are none of the circuit's.
ARBITRARY = ("$random", "$urandom", "$urandom_range", "$time", "$stime", "$fopen")
# The tasks that only print.
SILENT = (
    "$display",
    "$dump",
    "$fclose",
    "$fdisplay",
    "$fflush",
    "$fmonitor",
    "$fstrobe",
    "$fwrite",
    "$info",
    "$monitor",
    "$printtimescale",
    "$strobe",
    "$timeformat",
    "$warning",
    "$write",
)
