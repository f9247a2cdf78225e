"""Finds the small changes that could be made to a design's code."""

from collections.abc import Iterator
from typing import NamedTuple

from effects import Effects, names_in, unconverted
from floating import has_z
from problems import Slang
from pyslang import ast
from pyslang.ast import SymbolKind
from pyslang.syntax import SyntaxKind
from tokens import spelled, text_of

# Each keeps the width and the sign of the result.
OPERATORS = {
    "+": ["-"],
    "-": ["+"],
    "*": ["+"],
    "/": ["%"],
    "%": ["/"],
    "&": ["|", "^"],
    "|": ["&", "^"],
    "^": ["|", "&"],
    "&&": ["||"],
    "||": ["&&"],
    "==": ["!=", "<=", ">="],
    "!=": ["==", "<", ">"],
    "<": ["<=", ">"],
    "<=": ["<", "=="],
    ">": [">=", "<"],
    ">=": [">", "=="],
    "<<": [">>"],
    ">>": ["<<"],
    "<<<": [">>>"],
    ">>>": [">>"],
}
REDUCTIONS = {"&": "|", "|": "&", "^": "|", "~&": "~|", "~|": "~&"}
# A signed operand leaves the sign of an expression as it is.
TRUE, FALSE, ONE = "1'sb1", "1'sb0", "2'sd1"
# A wider signal is data, and no count or state.
WIDEST_CONTROL = 8
MOST_GUARDS = 4
VARIABLES = (SymbolKind.Net, SymbolKind.Variable, SymbolKind.FormalArgument, SymbolKind.ModportPort)


class Site(NamedTuple):
    syntax: Slang
    # What stands in its place. None drops a statement.
    text: str | None
    change: str
    # The change is made only while this holds.
    guard: str | None = None


Sites = Iterator[Site]


def shown(syntax: Slang) -> str:
    text = " ".join(text_of(syntax).split())
    return f"`{text}`" if len(text) <= 48 else f"`{text[:45]}...`"


def syntax_of(expr: Slang) -> Slang:
    syntax = expr.syntax
    while syntax is not None and syntax.kind == SyntaxKind.ParenthesizedExpression:
        syntax = syntax.expression
    return syntax


def is_operand(expr: Slang) -> bool:
    """A pattern or a stream takes its type from its place, and cannot stand beside an operator."""
    text = text_of(expr.syntax).replace(" ", "") if expr.syntax else "'{"
    return bool(expr.type.isIntegral) and not any(it in text for it in ("'{", "{<<", "{>>"))


class Finder:
    """`frozen` are the variables whose assignments must stay as they are."""

    def __init__(self, owner: Slang, frozen: set[Slang]) -> None:
        self.context, self.frozen = ast.EvalContext(owner), set(frozen)
        # Loops are unrolled, so these are constants too.
        self.counters: set[Slang] = set()
        self.scope, self.edges = owner.parentScope, 0
        # Code that computes something, and has no site.
        self.spared: list[Slang] = []
        # Each mention of a narrow signal in a clocked block.
        self.controls: list[Slang] = []

    def is_static(self, expr: Slang) -> bool:
        read = (it for it in names_in(expr) if it.kind in VARIABLES)
        return all(it in self.counters for it in read) or bool(expr.eval(self.context))

    def block(self, body: Slang, edges: int) -> Sites:
        """It waits for so many edges."""

        def note(loop: Slang) -> None:
            steps = [it for step in loop.steps for it in Effects(step).targets]
            self.counters.update(loop.loopVars, steps)
            self.frozen.update(steps, names_in(loop.stopExpr) if loop.stopExpr else ())

        def note_each(loop: Slang) -> None:
            self.counters.update(it.loopVar for it in loop.loopDims if it.loopVar)

        kinds = ast.StatementKind
        body.visit(lookup_table={kinds.ForLoop: note, kinds.ForeachLoop: note_each})
        self.edges = edges
        if edges:
            body.visit(lookup_table={ast.ExpressionKind.NamedValue: self.note_control})
        return self.statement(body)

    def note_control(self, name: Slang) -> None:
        symbol, type_ = name.symbol, name.type
        is_narrow = type_.isIntegral and type_.bitWidth <= WIDEST_CONTROL
        is_free = symbol.kind in VARIABLES and symbol not in self.frozen | self.counters
        if is_narrow and is_free and self.scope.lookupName(spelled(symbol.name)) is symbol:
            self.controls.append(name)

    def corners(self, expr: Slang, statement: Slang) -> Sites:
        """Real bugs often show in one corner only: work is lost while another signal is 0."""
        here = expr.sourceRange.start.offset
        nearest = sorted(self.controls, key=lambda it: abs(it.sourceRange.start.offset - here))
        sites = [Site(statement, None, f"{shown(expr.syntax)} is left out")]
        for amount in amounts_in(expr):
            change = f"{shown(syntax_of(amount))} counts as at most 1"
            sites.append(Site(amount.syntax, f"|({text_of(amount.syntax)})", change))
        for name in list(dict.fromkeys(it.symbol.name for it in nearest))[:MOST_GUARDS]:
            for syntax, text, change, _ in sites:
                if text_of(syntax).strip("() ") != name:
                    yield Site(syntax, text, f"{change} while `{name}` is 0", f"~|{spelled(name)}")

    def statement(self, node: Slang) -> Sites:
        if isinstance(node, ast.StatementList):
            for part in node.list:
                yield from self.statement(part)
        elif isinstance(node, ast.TimedStatement):
            yield from self.statement(node.stmt)
        elif isinstance(node, WITH_BODIES):
            yield from self.statement(node.body)
        elif isinstance(node, ast.ConditionalStatement):
            select = node.conditions[0].expr
            yield from self.condition(select)
            for arm in self.live(select, node.ifTrue, node.ifFalse):
                yield from self.statement(arm)
        elif isinstance(node, ast.CaseStatement):
            yield from self.case(node)
        elif isinstance(node, ast.ReturnStatement) and node.expr is not None:
            yield from self.expression(node.expr)
        elif isinstance(node, ast.ExpressionStatement):
            yield from self.assignment(node.expr, node.syntax)
        elif isinstance(node, ast.WhileLoopStatement | ast.DoWhileLoopStatement):
            # Its condition must stay constant, whatever the body has to do with that.
            self.spared.append(node.syntax)

    def case(self, node: Slang) -> Sites:
        labels = [it for item in node.items for it in item.expressions]
        arms = [*(it.stmt for it in node.items), node.defaultCase]
        known = [it.eval(self.context) for it in (node.expr, *labels)]
        if all(known) and not any(it.hasUnknown() for it in known):
            matching = (
                item.stmt
                for item in node.items
                if any(it.eval(self.context) == known[0] for it in item.expressions)
            )
            arms = [next(matching, node.defaultCase)]
        if known[0]:
            for label in (it for it in labels if unconverted(it).type.bitWidth == 1):
                yield from self.condition(label)
        for arm in arms:
            yield from self.statement(arm)

    def live(self, select: Slang, yes: Slang, no: Slang) -> list[Slang]:
        value = select.eval(self.context)
        return [yes, no] if not value else [yes] if value.isTrue() else [no]

    def assignment(self, expr: Slang, statement: Slang = None) -> Sites:
        if not isinstance(expr, ast.AssignmentExpression) or expr.syntax is None:
            return
        if self.frozen.intersection(Effects(expr).targets):
            return
        if self.edges and expr.isNonBlocking:
            yield Site(statement, None, f"{shown(expr.syntax)} is left out")
            # An asynchronous reset must go on giving a constant.
            if self.edges == 1 or not self.is_static(expr.right):
                yield from self.corners(expr, statement)
        if statement is not None:
            yield from self.indices(expr.left)
        if expr.isCompound:
            yield from self.expression(unconverted(expr.right).right)
        else:
            yield from self.value(shown(expr.left.syntax), expr.left.type, expr.right)

    def value(self, name: str, type_: Slang, expr: Slang) -> Sites:
        """All of what is assigned to `name`."""
        syntax, expr = expr.syntax or unconverted(expr).syntax, unconverted(expr)
        if has_z(expr, self.context):
            # No operator can take a `z`, so only what is driven and when can change.
            if isinstance(expr, ast.ConditionalExpression):
                yield from self.condition(expr.conditions[0].expr)
                for arm in self.live(expr.conditions[0].expr, expr.left, expr.right):
                    yield from self.value(name, type_, arm)
            elif not self.is_static(expr):
                self.spared += [syntax] if syntax else []
            return
        yield from (inner := list(self.expression(expr)))
        if self.is_static(expr) or not is_operand(expr) or type_.isEnum or not type_.isIntegral:
            if not (inner or self.is_static(expr) or isinstance(expr, ast.NamedValueExpression)):
                self.spared += [syntax] if syntax else []
            return
        text, width = text_of(expr.syntax), type_.bitWidth
        for bit in sorted({0, width // 2, width - 1}):
            mask = TRUE if width == 1 else f"({ONE} << {bit})"
            part = name if width == 1 else f"bit {bit} of {name}"
            yield Site(expr.syntax, f"({text}) & ~{mask}", f"{part} is stuck at 0")
            yield Site(expr.syntax, f"({text}) | {mask}", f"{part} is stuck at 1")
            yield Site(expr.syntax, f"({text}) ^ {mask}", f"{part} is inverted")
        if width > 1:
            yield Site(expr.syntax, f"({text}) + {ONE}", f"{name} is one more")

    def condition(self, expr: Slang) -> Sites:
        expr = unconverted(expr)
        if self.is_static(expr) or not is_operand(expr) or self.frozen.issuperset(names_in(expr)):
            return
        yield Site(expr.syntax, TRUE, f"{shown(expr.syntax)} is always true")
        yield Site(expr.syntax, FALSE, f"{shown(expr.syntax)} is never true")
        yield Site(expr.syntax, f"!({text_of(expr.syntax)})", f"{shown(expr.syntax)} is negated")
        yield from self.expression(expr)

    def constant(self, expr: Slang) -> Sites:
        value = expr.eval(self.context)
        if not value or value.hasUnknown() or expr.isImplicitString:
            return
        syntax, text, type_ = expr.syntax, text_of(expr.syntax), expr.type.canonicalType
        if type_.isEnum:
            items = [it.name for it in type_]
            scope, _, own = text.replace(" ", "").rpartition("::")
            if own in items and len(items) > 1:
                other = items[(items.index(own) + 1) % len(items)]
                yield Site(
                    syntax, f"{scope}{'::' * bool(scope)}{other}", f"`{own}` becomes `{other}`"
                )
        elif text.strip() in ("'0", "'1") or type_.bitWidth == 1:
            yield Site(syntax, f"~({text})", f"{shown(syntax)} is inverted")
        else:
            yield Site(syntax, f"({text}) + {ONE}", f"{shown(syntax)} is one more")
            yield Site(syntax, f"({text}) - {ONE}", f"{shown(syntax)} is one less")

    def indices(self, expr: Slang) -> Sites:
        """Those that are constant must stay so."""
        while isinstance(expr, SELECTS):
            index = None
            if isinstance(expr, ast.ElementSelectExpression):
                index = expr.selector
            elif isinstance(expr, ast.RangeSelectExpression):
                index = expr.left
            if index is not None and not self.is_static(index):
                yield from self.value(
                    f"the index {shown(syntax_of(unconverted(index)))}", index.type, index
                )
            expr = expr.value

    def expression(self, expr: Slang) -> Sites:
        if isinstance(unconverted(expr), ast.StreamingConcatenationExpression):
            for stream in unconverted(expr).streams:
                yield from self.expression(stream.operand)
            return
        expr = unconverted(expr) if expr.syntax is None else expr
        syntax = syntax_of(expr)
        if syntax is None:
            return
        if isinstance(expr, ast.ConversionExpression) and expr.isImplicit:
            yield from self.expression(expr.operand)
        elif self.is_static(expr):
            yield from self.constant(expr) if is_operand(expr) else ()
        elif isinstance(expr, ast.BinaryExpression):
            yield from self.binary(expr, syntax)
        elif isinstance(expr, ast.UnaryExpression):
            yield from self.unary(expr, syntax)
        elif isinstance(expr, ast.ConditionalExpression):
            yield from self.condition(expr.conditions[0].expr)
            for arm in self.live(expr.conditions[0].expr, expr.left, expr.right):
                yield from self.expression(arm)
        elif isinstance(expr, SELECTS):
            yield from self.indices(expr)
        elif isinstance(expr, ast.AssignmentPatternExpressionBase):
            for part in (it for it in map(unconverted, expr.elements) if it.syntax):
                yield from self.value(shown(part.syntax), part.type, part)
        else:
            for part in parts_of(expr):
                yield from self.expression(part)

    def binary(self, expr: Slang, syntax: Slang) -> Sites:
        if not (expr.left.type.isIntegral and hasattr(syntax, "operatorToken")):
            return
        sign, left, right = syntax.operatorToken.rawText, syntax.left, syntax.right
        for other in OPERATORS.get(sign, ()):
            text = f"({text_of(left)}) {other} ({text_of(right)})"
            yield Site(syntax, text, f"`{sign}` becomes `{other}` in {shown(syntax)}")
        for kept, lost in ((left, right), (right, left)) if sign in ("&&", "||") else ():
            yield Site(
                syntax, f"|({text_of(kept)})", f"{shown(lost)} is left out of {shown(syntax)}"
            )
        for operand in (expr.left, expr.right) if sign in OPERATORS else ():
            yield from self.expression(operand)

    def unary(self, expr: Slang, syntax: Slang) -> Sites:
        sign, text = syntax.operatorToken.rawText, text_of(syntax.operand)
        if sign in ("++", "--") or not expr.operand.type.isIntegral:
            return
        if sign in ("!", "~", "-"):
            plain = f"|({text})" if sign == "!" else f"+({text})"
            yield Site(syntax, plain, f"`{sign}` is left out of {shown(syntax)}")
        elif other := REDUCTIONS.get(sign):
            yield Site(syntax, f"{other}({text})", f"`{sign}` becomes `{other}` in {shown(syntax)}")
        yield from self.expression(expr.operand)


WITH_BODIES = (
    ast.BlockStatement,
    ast.ForLoopStatement,
    ast.ForeachLoopStatement,
    ast.RepeatLoopStatement,
)
SELECTS = (ast.ElementSelectExpression, ast.RangeSelectExpression, ast.MemberAccessExpression)


def amounts_in(assignment: Slang) -> list[Slang]:
    """The narrow unsigned signals that it adds or takes away."""
    total, found = unconverted(assignment.right), []
    signs = (ast.BinaryOperator.Add, ast.BinaryOperator.Subtract)
    while isinstance(total, ast.BinaryExpression) and total.op in signs:
        amount = total.right
        while isinstance(amount, ast.ConversionExpression):
            amount = amount.operand
        type_ = amount.type
        is_narrow = type_.isSimpleBitVector and 1 < type_.bitWidth <= WIDEST_CONTROL
        if is_narrow and not type_.isSigned and amount.syntax and names_in(amount):
            found.append(amount)
        total = unconverted(total.left)
    return found


def parts_of(expr: Slang) -> list[Slang]:
    """The operands that need not be constant."""
    if isinstance(expr, ast.ConversionExpression):
        return [expr.operand]
    if isinstance(expr, ast.ConcatenationExpression):
        return [it for it in expr.operands if it.type.isIntegral]
    if isinstance(expr, ast.CallExpression):
        is_plain = not expr.isSystemCall or expr.subroutineName in ("$signed", "$unsigned")
        return list(expr.arguments) if is_plain else []
    return []
