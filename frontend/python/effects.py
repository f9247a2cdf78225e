"""What a piece of code names, assigns and calls, whether or not that part of it can run."""

from problems import Problem, Refusal, Slang, Sources
from pyslang import ast
from pyslang.ast import ExpressionKind, SymbolKind, UnaryOperator
from tokens import text_of

COUNTING = (
    UnaryOperator.Preincrement,
    UnaryOperator.Predecrement,
    UnaryOperator.Postincrement,
    UnaryOperator.Postdecrement,
)
STOPS = ("$error", "$fatal", "$finish", "$stop")


class Effects:
    """Of some code, and of all that it calls."""

    def __init__(self, code: Slang) -> None:
        # With whether any assignment to it is blocking.
        self.targets: dict[Slang, bool] = {}
        self.assignments: list[Slang] = []
        self.calls: list[Slang] = []
        self.called: set[Slang] = set()
        self.scan(code)

    def scan(self, code: Slang) -> None:
        table = {
            ExpressionKind.Assignment: self.assignment,
            ExpressionKind.UnaryOp: self.count,
            ExpressionKind.Call: self.call,
        }
        code.visit(lookup_table=table)

    def assignment(self, assignment: Slang) -> None:
        self.assignments.append(assignment)
        self.assign(assignment.left, not assignment.isNonBlocking)

    def count(self, operation: Slang) -> None:
        if operation.op in COUNTING:
            self.assign(operation.operand, True)

    def assign(self, target: Slang, is_blocking: bool) -> None:
        if isinstance(target, ast.ValueExpressionBase):
            symbol = target.symbol
            if symbol.kind == SymbolKind.ModportPort and symbol.explicitConnection:
                return self.assign(symbol.explicitConnection, is_blocking)
            self.targets[symbol] = self.targets.get(symbol, False) or is_blocking
        for inner in inner_targets(target):
            self.assign(inner, is_blocking)

    def call(self, call: Slang) -> None:
        self.calls.append(call)
        if call.isSystemCall:
            return
        for formal, actual in zip(call.subroutine.arguments, call.arguments, strict=True):
            if formal.direction == ast.ArgumentDirection.Ref:
                self.assign(actual, True)
        if call.subroutine not in self.called:
            self.called.add(call.subroutine)
            self.scan(call.subroutine.body)

    def stops(self) -> bool:
        return any(call.isSystemCall and call.subroutineName in STOPS for call in self.calls)

    def refuse_foreign_calls(self, sources: Sources) -> None:
        for call in self.calls:
            refuse_foreign_call(sources, call)


def inner_targets(target: Slang) -> list[Slang]:
    if isinstance(target, ast.ConcatenationExpression):
        return list(target.operands)
    if isinstance(target, ast.StreamingConcatenationExpression):
        return [it.operand for it in target.streams]
    if isinstance(target, ast.ConversionExpression):
        return [target.operand]
    selects = (ast.ElementSelectExpression, ast.RangeSelectExpression, ast.MemberAccessExpression)
    return [target.value] if isinstance(target, selects) else []


def refuse_foreign_call(sources: Sources, call: Slang) -> None:
    """What lies outside the Verilog is in no reproducer, and no proof sees it."""
    name = call.subroutineName
    if name in ("$readmemh", "$readmemb"):
        message = (
            f"cannot load `{text_of(call.syntax)}`. That needs a constant name of a file beside "
            "the manifest, beside this file or in an include folder, an array of one dimension, "
            "and an `initial` block with no delay"
        )
    elif not call.isSystemCall and "DPIImport" in str(call.subroutine.syntax.kind):
        message = f"`{name}` is a DPI import, and skipref links no C code; write it in Verilog"
    else:
        return
    raise Refusal(Problem("foreign_code", sources.place(call.sourceRange.start), message))


def names_in(code: Slang) -> list[Slang]:
    """The symbols that `code` itself names. What a function reads inside is not among them."""
    found: list[Slang] = []
    kinds = (ExpressionKind.NamedValue, ExpressionKind.HierarchicalValue)
    code.visit(lookup_table={kind: lambda it: found.append(it.symbol) for kind in kinds})
    return found


def unconverted(expr: Slang) -> Slang:
    while isinstance(expr, ast.ConversionExpression):
        expr = expr.operand
    return expr
