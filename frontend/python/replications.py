"""Lets a replication have no copies, or fewer, in code that the parameters rule out.

slang refuses that wherever it stands. So on a line with an error, each replication is guarded:
it is one bit wide if its count is not allowed, and else as it was. None such may be reached.
"""

from collections.abc import Callable

from compilation import Parsed
from edits import Edits
from effects import unconverted
from problems import Problem, Refusal, Slang
from pyslang import ast
from pyslang.ast import BinaryOperator, ExpressionKind, StatementKind, SymbolKind, VisitAction
from pyslang.syntax import ExpressionSyntax, SyntaxKind
from tokens import text_of

MARK = "skipref_no_copies"
# The value of one operand that decides the result.
DECIDERS = {BinaryOperator.LogicalAnd: False, BinaryOperator.LogicalOr: True}


def guard(syntax: Slang, edits: Edits) -> None:
    count, around = text_of(syntax.expression), syntax.parent
    if MARK in count:
        return
    # Beside something else in a concatenation, it may have no copies.
    has_company = around.kind == SyntaxKind.ConcatenationExpression and any(
        isinstance(it, ExpressionSyntax) and it.kind != syntax.kind for it in around.expressions
    )
    is_bad = f"({count}) < {int(not has_company)}"
    if not has_company:
        width = f"({count}) * $bits({text_of(syntax.concatenation)})"
        edits.insert(syntax.sourceRange.start, f"({is_bad} ? 1 : {width})'(")
        edits.insert(syntax.sourceRange.end, ")")
    edits.rewrite(syntax.expression, f"({is_bad} ? (* {MARK} *) 1 : ({count}))")


def refuse_live(parsed: Parsed, compilation: Slang) -> None:
    if not any(MARK in it for it in parsed.texts):
        return
    context = ast.EvalContext(compilation.getRoot())

    def truth(expr: Slang) -> bool | None:
        """If constants decide it."""
        decider = DECIDERS.get(expr.op) if isinstance(expr, ast.BinaryExpression) else None
        if decider is not None and decider in (truth(expr.left), truth(expr.right)):
            return decider
        value = expr.eval(context)
        return True if value.isTrue() else False if value.isFalse() else None

    def only(*parts: Slang) -> VisitAction:
        for part in (it for it in parts if it is not None):
            part.visit(lookup_table=table)
        return VisitAction.Skip

    def choice(conditions: list[Slang], yes: Slang, no: Slang) -> VisitAction | None:
        known = truth(conditions[0].expr) if len(conditions) == 1 else None
        return None if known is None else only(conditions[0].expr, yes if known else no)

    def case(statement: Slang) -> VisitAction | None:
        """The first item that is a constant equal to a constant selector."""
        values = [[it.eval(context) for it in item.expressions] for item in statement.items]
        wanted = statement.expr.eval(context)
        known = [wanted, *(it for each in values for it in each)]
        if any(it.value is None or it.hasUnknown() for it in known):
            return None
        taken = (it.stmt for it, own in zip(statement.items, values, strict=True) if wanted in own)
        return only(statement.expr, next(taken, statement.defaultCase))

    def replication(expr: Slang) -> None:
        count = unconverted(expr.count)
        is_guarded = isinstance(count, ast.ConditionalExpression) and MARK in text_of(count.syntax)
        if is_guarded and truth(count.conditions[0].expr):
            message = (
                "the count of this replication is negative, or is zero outside a concatenation, "
                "and no constant condition rules it out"
            )
            raise Refusal(
                Problem("elaboration", parsed.sources.place(expr.sourceRange.start), message)
            )

    table: dict[Slang, Callable[[Slang], VisitAction | None]] = {
        StatementKind.Conditional: lambda it: choice(it.conditions, it.ifTrue, it.ifFalse),
        ExpressionKind.ConditionalOp: lambda it: choice(it.conditions, it.left, it.right),
        StatementKind.Case: case,
        ExpressionKind.Replication: replication,
        SymbolKind.GenerateBlock: lambda it: only() if it.isUninstantiated else None,
    }
    only(compilation.getRoot())
