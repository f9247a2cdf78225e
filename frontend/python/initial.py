"""Finds a state in which a specification's `is_initial` is high, where that is plain to see."""

import graph as g
from circuit import Circuit
from graph import Node
from variables import Variable


def initial_state(circuit: Circuit, outputs: list[Variable]) -> dict[str, str]:
    """The inputs that are not zero in it. Nothing rests on this: `reset` checks the state."""
    found: dict[str, int] = {}
    for output in (it for it in outputs if it.name == "is_initial"):
        demand(circuit.resolve(output.signal()), 1, found)
    return {name: f"{value:x}" for name, value in found.items()}


def demand(node: Node, value: int, found: dict[str, int]) -> None:
    """Sets bits of inputs so that `node` is `value`. Those that it leaves alone are zero."""
    ones = (1 << node.width) - 1
    if node.op == "input":
        found[node.value.name] = found.get(node.value.name, 0) | value
    elif node.op == "slice" and node.args[0].op == "input":
        demand(node.args[0], value << node.value, found)
    elif node.op == "concat":
        for part, low in zip(node.args, node.value, strict=False):
            demand(part, value >> low & (1 << part.width) - 1, found)
    elif node.op == "not":
        demand(node.args[0], value ^ ones, found)
    elif (node.op, value) in (("and", ones), ("or", 0)):
        for operand in node.args:
            demand(operand, value, found)
    elif node.op in ("and", "or", "nonzero"):
        demand(node.args[0], value, found)
    elif node.op == "mux":
        select, yes, no = node.args
        takes_no = yes.op == "const" and yes.value != value
        demand(select, int(not takes_no), found)
        demand(no if takes_no else yes, value, found)
    elif node.op == "eq" and value:
        for side, other in (node.args, node.args[::-1]):
            if other.op == "const" and not g.is_zero(other):
                demand(side, other.value, found)
