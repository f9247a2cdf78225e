"""How far back the conditions around an immediate assertion must look before it can run.

It is not checked while that reaches into a reset, so every doubt is settled toward 0.
"""

from hierarchy import Key, key_of
from problems import Slang
from pyslang.syntax import SyntaxKind

ANDS = (SyntaxKind.LogicalAndExpression, SyntaxKind.BinaryAndExpression)
ORS = (SyntaxKind.LogicalOrExpression, SyntaxKind.BinaryOrExpression)
NOTS = (SyntaxKind.UnaryLogicalNotExpression, SyntaxKind.UnaryBitwiseNotExpression)
CHOICES = (SyntaxKind.ConditionalExpression, SyntaxKind.LogicalImplicationExpression)


def guard_depth(statement: Slang, depths: dict[Key, int]) -> int:
    """`depths` are those of the calls that look back."""
    depth, inner = 0, statement
    while depths and (outer := inner.parent):
        if outer.kind == SyntaxKind.ConditionalStatement:
            is_then = inner.kind != SyntaxKind.ElseClause
            depth = max(depth, needed(outer.predicate.conditions[0].expr, is_then, depths))
        elif outer.kind == SyntaxKind.CaseStatement:
            depth = max(depth, needed(outer.expr, True, depths))
        inner = outer
    return depth


def needed(condition: Slang, outcome: bool, depths: dict[Key, int]) -> int:
    """The least that `condition` must look back to have that `outcome`."""
    kind = condition.kind
    if kind == SyntaxKind.ParenthesizedExpression and key_of(condition) not in depths:
        return needed(condition.expression, outcome, depths)
    if kind in NOTS:
        return needed(condition.operand, not outcome, depths)
    if kind in ANDS + ORS:
        sides = (needed(it, outcome, depths) for it in (condition.left, condition.right))
        return max(sides) if (kind in ANDS) == outcome else min(sides)
    span = condition.sourceRange
    inside = (it for (_, at), it in depths.items() if span.start.offset <= at < span.end.offset)
    return 0 if kind in CHOICES else max(inside, default=0)
