"""Turns a simple concurrent assertion into wires and a few registers, as text."""

from typing import NamedTuple

from effects import names_in
from problems import Slang, Unsupported
from pyslang import ast
from pyslang.ast import BinaryAssertionOperator as Binary
from pyslang.ast import ExpressionKind, StatementKind, VisitAction
from pyslang.parsing import TokenKind
from pyslang.syntax import SyntaxKind
from tokens import joined, spelled, text_of, tokens_of

LONGEST = 64
STATEMENTS = (StatementKind.ImmediateAssertion, StatementKind.ConcurrentAssertion)
SAMPLED = {
    "$past": "{old}",
    "$sampled": "({new})",
    "$stable": "({old} == ({new}))",
    "$changed": "({old} != ({new}))",
    "$rose": "(!1'({old}) && 1'({new}))",
    "$fell": "(1'({old}) && !1'({new}))",
}


class Value(NamedTuple):
    text: str
    # How many cycles it looks back.
    depth: int


class Term(NamedTuple):
    """A condition that is to hold in some cycle from `first` to `last` of an attempt."""

    first: int
    last: int
    value: Value


class Monitor:
    """The logic of one assertion. Its names start with `prefix`."""

    def __init__(self, prefix: str, owner: Slang) -> None:
        self.prefix, self.scope, self.context = prefix, owner.parentScope, ast.EvalContext(owner)
        self.clock: str | None = None
        self.disables: list[Value] = []
        self.registers: dict[tuple[str, bool], str] = {}

    def declarations(self) -> str:
        if self.clock is None:
            return ""
        registers = (
            f"logic {'signed ' * is_signed}[$bits({new})-1:0] {name}; "
            f"always @(posedge {self.clock}) {name} <= {new}; "
            for (new, is_signed), name in self.registers.items()
        )
        return f"wire {self.prefix}_clock = {self.clock}; {''.join(registers)}"

    def borrow(self, syntax: Slang) -> None:
        """Text from an outer scope must mean the same where the assertion stands."""
        start = syntax.sourceRange.start.offset
        for word in (it.valueText for it in tokens_of(syntax) if it.kind == TokenKind.Identifier):
            block = getattr(self.scope.lookupName(spelled(word)), "syntax", None)
            while block is not None and block.kind != SyntaxKind.GenerateBlock:
                block = block.parent
            span = block and block.sourceRange
            if span and not span.start.offset <= start < span.end.offset:
                raise Unsupported(f"a property or a default whose `{word}` is hidden here")

    def set_clock(self, event: Slang) -> None:
        is_rise = getattr(event, "edge", None) == ast.EdgeKind.PosEdge and not event.iffCondition
        if not is_rise or self.clock not in (None, text_of(event.expr.syntax)):
            raise Unsupported("a clock other than one rising edge")
        self.clock = text_of(event.expr.syntax)

    def delayed(self, value: Value, cycles: int, is_signed: bool = False) -> Value:
        if self.clock is None or value.depth + cycles > LONGEST:
            raise Unsupported(f"a past with no clock of its own, or of over {LONGEST} cycles")
        text = value.text
        for _ in range(cycles):
            name = f"{self.prefix}_past{len(self.registers)}"
            text = self.registers.setdefault((text, is_signed), name)
        return Value(text, value.depth + cycles)

    def value(self, expr: Slang) -> Value:
        """`expr` with registers in place of the functions that look back."""

        def refuse(_: Slang) -> None:
            raise Unsupported("a sequence inside an expression")

        expr.visit(lookup_table={ExpressionKind.AssertionInstance: refuse})
        calls = sampled_calls(expr)
        while expr.syntax is None:
            expr = expr.operand
        tokens, text, depth = tokens_of(expr.syntax), "", 0
        for call in sorted(calls, key=lambda it: it.syntax.sourceRange.start.offset):
            start, end = call.syntax.sourceRange.start.offset, call.syntax.sourceRange.end.offset
            inner = self.sampled(call)
            text += f"{joined([it for it in tokens if it.location.offset < start])} {inner.text} "
            tokens, depth = (
                [it for it in tokens if it.location.offset >= end],
                max(depth, inner.depth),
            )
        return Value(text + joined(tokens), depth)

    def sampled(self, call: Slang) -> Value:
        name, (argument, *more) = call.subroutineName, call.arguments
        count = more[0].eval(self.context) if more else None
        if len(more) > (name == "$past") or (more and not count):
            raise Unsupported(f"these arguments of `{name}`")
        if any(it.parentScope.isProceduralContext for it in names_in(argument)):
            raise Unsupported(f"`{name}` of a local variable")
        new, cycles = self.value(argument), int(count.value) if count else int(name != "$sampled")
        old = self.delayed(new, cycles, argument.type.isSigned)
        text = SAMPLED[name].format(old=old.text, new=new.text)
        # slang counts any parentheses around a call as a part of it.
        is_enclosed = call.syntax.kind == SyntaxKind.ParenthesizedExpression
        return Value(f"({text})" if is_enclosed else text, old.depth)

    def truth(self, expr: Slang) -> Value:
        value = self.value(expr)
        return Value(f"(|({value.text}))", value.depth)

    def unwrapped(self, node: Slang) -> Slang:
        """What is inside any clocks, `disable iff`s and names."""
        if isinstance(node, ast.ClockingAssertionExpr):
            self.set_clock(node.clocking)
        elif isinstance(node, ast.DisableIffAssertionExpr):
            self.disables.append(self.truth(node.condition))
        elif (
            isinstance(node, ast.SimpleAssertionExpr)
            and node.expr.kind == ExpressionKind.AssertionInstance
        ):
            named = node.expr
            is_local = named.symbol.declaringDefinition is not None
            if node.repetition or named.symbol.ports or named.localVars or not is_local:
                raise Unsupported("a property with arguments, with variables or from a package")
            self.borrow(named.symbol.syntax)
            return self.unwrapped(named.body)
        else:
            return node
        return self.unwrapped(node.expr)

    def terms(self, node: Slang, start: int) -> list[Term]:
        node = self.unwrapped(node)
        if isinstance(node, ast.SimpleAssertionExpr):
            times = node.repetition.range if node.repetition else None
            is_plain = not times or (
                times.min == times.max and node.repetition.kind.name == "Consecutive"
            )
            if not is_plain or (times and not 0 < times.min <= LONGEST):
                raise Unsupported("this repetition")
            cycles = range(start, start + (times.min if times else 1))
            return [Term(it, it, self.truth(node.expr)) for it in cycles]
        if not isinstance(node, ast.SequenceConcatExpr):
            raise Unsupported(f"`{text_of(node.syntax)[:60]}`")
        terms: list[Term] = []
        for element in node.elements:
            delay = element.delay
            own = self.terms(element.sequence, (terms[-1].last if terms else start) + delay.min)
            if delay.max is None or is_open(terms) or (delay.max != delay.min and len(own) > 1):
                raise Unsupported(
                    "a range of delays, but for a bounded one before its last condition"
                )
            terms += [Term(it.first, it.last + delay.max - delay.min, it.value) for it in own]
        return terms

    def failures(self, node: Slang) -> list[Value]:
        """Each is high in a cycle in which an attempt fails."""
        node, given, start = self.unwrapped(node), [], 0
        implications = (Binary.OverlappedImplication, Binary.NonOverlappedImplication)
        while isinstance(node, ast.BinaryAssertionExpr) and node.op in implications:
            given += self.terms(node.left, start)
            start = given[-1].last + (node.op == Binary.NonOverlappedImplication)
            node = self.unwrapped(node.right)
        is_negated = isinstance(node, ast.UnaryAssertionExpr) and node.op.name == "Not"
        terms = self.terms(node.expr if is_negated else node, start)
        if is_open(given) or (is_negated and is_open(terms)):
            raise Unsupported("a range of delays before an implication or under `not`")
        if is_negated:
            return [self.failure(given + terms, [], terms[-1].last)]
        return [self.failure(given, [it], it.last) for it in terms]

    def failure(self, high: list[Term], low: list[Term], now: int) -> Value:
        low = low + [Term(0, now, it) for it in self.disables]
        parts = [
            (sign, self.delayed(term.value, now - cycle))
            for sign, terms in (("", high), ("!", low))
            for term in terms
            for cycle in range(term.first, term.last + 1)
        ]
        return Value(
            " && ".join(sign + it.text for sign, it in parts), max(it.depth for _, it in parts)
        )


def sampled_calls(code: Slang) -> list[Slang]:
    """The outermost calls that look back, but for those inside an assertion statement."""
    calls: list[Slang] = []

    def note(call: Slang) -> Slang:
        if call.subroutineName in SAMPLED:
            calls.append(call)
            return VisitAction.Skip
        return None

    skips = dict.fromkeys(STATEMENTS, lambda _: VisitAction.Skip)
    code.visit(lookup_table={ExpressionKind.Call: note, **skips})
    return calls


def is_open(terms: list[Term]) -> bool:
    return any(it.first != it.last for it in terms)
