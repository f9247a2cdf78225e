"""Which bits a continuous driver leaves at `z`.

The graph has no `z`, so this is a mask beside the value. It has a one only where the bit surely
floats. Any other `z` stays an unknown level that is driven, which covers all that it could be.
"""

from collections.abc import Callable

import graph as g
from graph import Node
from primitives import is_off
from problems import Slang
from pyslang import ast
from shapes import digits_of, node_of, width_of
from statements import Executor
from variables import Variable

SELECTS = (ast.ElementSelectExpression, ast.RangeSelectExpression, ast.MemberAccessExpression)


def has_z(expr: Slang, context: Slang) -> bool:
    """Whether a constant gives any of its bits a `z`."""
    if isinstance(expr, ast.ConditionalExpression):
        return has_z(expr.left, context) or has_z(expr.right, context)
    if isinstance(expr, ast.ConversionExpression):
        return has_z(expr.operand, context)
    if isinstance(expr, ast.ConcatenationExpression):
        return any(has_z(it, context) for it in expr.operands)
    if isinstance(expr, ast.ReplicationExpression):
        return has_z(expr.concat, context)
    value = expr.eval(context)
    return expr.type.isIntegral and value.value is not None and "z" in digits_of(value)


def bitwise(combine: Callable[..., Node], *masks: Node) -> Node:
    """Keeps a run of equal bits one bit wide, so that a bus becomes multiplexers of words."""

    def piece(parts: list[Node]) -> Node:
        if all(it.op == "repeat" or g.is_zero(it) or g.is_ones(it) for it in parts):
            return g.repeat(combine(*(g.bits(it, 0, 1) for it in parts)), parts[0].width)
        return combine(*parts)

    return g.concat(map(piece, g.aligned(*masks)))


class Floating:
    """With `ever`, the masks show what floats under some condition, even one that cannot hold."""

    def __init__(self, executor: Executor, ever: bool) -> None:
        self.executor, self.ever = executor, ever

    def variable(self, variable: Variable) -> Node:
        return g.shared("floats", variable.width, (), (variable, self.ever))

    def assignment(self, assignment: Slang) -> None:
        self.executor.assign(assignment.left, self.mask(assignment.right))

    def gate(self, instance: Slang) -> None:
        output, _, control = instance.portConnections
        off = is_off(instance.primitiveType.name, g.bits(self.executor.value(control), 0, 1))
        self.executor.connect(output, g.TRUE if self.ever else off)

    def mask(self, expr: Slang) -> Node:
        if isinstance(expr, ast.StreamingConcatenationExpression):
            return g.const(expr.bitstreamWidth, 0)
        width = width_of(expr.type)
        if not expr.type.isFourState:
            return g.const(width, 0)
        if isinstance(expr, ast.ConditionalExpression):
            select = self.executor.predicate(expr.conditions)
            combine = g.either if self.ever else lambda yes, no: g.mux(select, yes, no)
            return bitwise(combine, self.mask(expr.left), self.mask(expr.right))
        if isinstance(expr, ast.ConversionExpression) and expr.operand.type.isIntegral:
            is_propagated = expr.conversionKind == ast.ConversionKind.Propagated
            signed = (expr if is_propagated else expr.operand).type.isSigned
            return g.resize(self.mask(expr.operand), width, signed)
        if isinstance(expr, ast.ConcatenationExpression) and expr.type.isIntegral:
            return g.concat(self.mask(it) for it in reversed(expr.operands) if not it.type.isVoid)
        if isinstance(expr, ast.ReplicationExpression):
            part = self.mask(expr.concat)
            return g.concat([part] * (width // part.width))
        if digits := self.executor.digits(expr):
            return node_of("".join("01"[it == "z"] for it in digits))
        whole = expr
        while isinstance(whole, SELECTS):
            whole = whole.value
        if isinstance(whole, ast.ValueExpressionBase):
            return g.concat(map(self.follower, g.parts(self.executor.value(expr))))
        return g.const(width, 0)

    def follower(self, part: Node) -> Node:
        whole, low = (part.args[0], part.value) if part.op == "slice" else (part, 0)
        if whole.op != "signal":
            return g.const(part.width, 0)
        return g.bits(self.variable(whole.value), low, part.width)
