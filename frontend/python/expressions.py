"""The value of an expression, as a circuit."""

import abc
import functools
from collections.abc import Callable
from typing import NamedTuple

import graph as g
import selects
from effects import Effects, unconverted
from graph import Node
from problems import Slang, Unsupported
from pyslang import ast
from pyslang.ast import BinaryOperator as Binary
from pyslang.ast import SymbolKind
from pyslang.ast import UnaryOperator as Unary
from selects import Change
from shapes import digits_of, dimension_of, has_width, node_of, offsets_of, positions, width_of
from variables import Variable

CONSTANTS = (SymbolKind.Parameter, SymbolKind.EnumValue, SymbolKind.Specparam)
NAMES = (ast.NamedValueExpression, ast.HierarchicalValueExpression)
SIGNED_RANGE = "Verilator may compare this range as unsigned, which misleads cosimulation"
COUNTS = {
    Unary.Preincrement: ("add", True),
    Unary.Predecrement: ("sub", True),
    Unary.Postincrement: ("add", False),
    Unary.Postdecrement: ("sub", False),
}
UNARY: dict[Slang, Callable[[Node], Node]] = {
    Unary.Plus: lambda a: a,
    Unary.Minus: lambda a: g.arithmetic("sub", g.const(a.width, 0), a),
    Unary.BitwiseNot: g.invert,
    Unary.BitwiseAnd: lambda a: g.equal(a, g.const(a.width, -1)),
    Unary.BitwiseNand: lambda a: g.invert(g.equal(a, g.const(a.width, -1))),
    Unary.BitwiseOr: g.nonzero,
    Unary.BitwiseNor: lambda a: g.invert(g.nonzero(a)),
    Unary.LogicalNot: lambda a: g.invert(g.nonzero(a)),
    Unary.BitwiseXor: g.parity,
    Unary.BitwiseXnor: lambda a: g.invert(g.parity(a)),
}


def divide(op: str, left: Node, right: Node, signed: bool) -> Node:
    right = g.chosen(right)
    is_defined = g.nonzero(right)
    divisor = g.mux(is_defined, right, g.const(right.width, 1))
    result = g.arithmetic(("s" if signed else "u") + op, left, divisor)
    return g.mux(is_defined, result, g.unknown(left.width))


BINARY: dict[Slang, Callable[[Node, Node, bool], Node]] = {
    Binary.Add: lambda a, b, _: g.arithmetic("add", a, b),
    Binary.Subtract: lambda a, b, _: g.arithmetic("sub", a, b),
    Binary.Multiply: lambda a, b, _: g.arithmetic("mul", a, b),
    Binary.Divide: functools.partial(divide, "div"),
    Binary.Mod: functools.partial(divide, "mod"),
    Binary.BinaryAnd: lambda a, b, _: g.both(a, b),
    Binary.BinaryOr: lambda a, b, _: g.either(a, b),
    Binary.BinaryXor: lambda a, b, _: g.differ(a, b),
    Binary.BinaryXnor: lambda a, b, _: g.invert(g.differ(a, b)),
    Binary.Equality: lambda a, b, _: g.equal(a, b),
    Binary.Inequality: lambda a, b, _: g.invert(g.equal(a, b)),
    Binary.LessThan: g.less,
    Binary.GreaterThan: lambda a, b, signed: g.less(b, a, signed),
    Binary.LessThanEqual: lambda a, b, signed: g.invert(g.less(b, a, signed)),
    Binary.GreaterThanEqual: lambda a, b, signed: g.invert(g.less(a, b, signed)),
    Binary.LogicalEquivalence: lambda a, b, _: g.equal(g.nonzero(a), g.nonzero(b)),
    Binary.LogicalShiftLeft: lambda a, b, _: g.shift("shl", a, b),
    Binary.ArithmeticShiftLeft: lambda a, b, _: g.shift("shl", a, b),
    Binary.LogicalShiftRight: lambda a, b, _: g.shift("lshr", a, b),
    Binary.ArithmeticShiftRight: lambda a, b, signed: g.shift("ashr" if signed else "lshr", a, b),
}


def power(base: Node, exponent: Node, signed_base: bool, signed_exponent: bool) -> Node:
    base, exponent, one = g.chosen(base), g.chosen(exponent), g.const(base.width, 1)
    result, square = one, base
    for at in range(g.limits(exponent)[1].bit_length()):
        result = g.mux(g.bits(exponent, at, 1), g.arithmetic("mul", result, square), result)
        square = g.arithmetic("mul", square, square)
    is_minus_one = g.equal(base, g.const(base.width, -1)) if signed_base else g.FALSE
    fraction = g.mux(g.nonzero(base), g.const(base.width, 0), g.unknown(base.width))
    fraction = g.mux(g.either(g.equal(base, one), is_minus_one), result, fraction)
    return g.mux(g.top(exponent) if signed_exponent else g.FALSE, fraction, result)


def any_of(conditions: list[Node]) -> Node:
    half = len(conditions) // 2
    if not half:
        return conditions[0] if conditions else g.FALSE
    return g.either(any_of(conditions[:half]), any_of(conditions[half:]))


class Words(NamedTuple):
    """A word of a memory, a row of it or all of it: its offset in each dimension so far."""

    memory: Variable
    offsets: tuple[Node, ...]

    def addresses(self) -> list[Node]:
        """Of its words, from the least significant."""
        memory, depth = self.memory, len(self.offsets)
        width, stride = memory.address_bits, memory.words
        first = g.const(width, 0)
        for offset, dimension in zip(self.offsets, memory.dimensions, strict=False):
            stride //= dimension.size
            index = g.resize(selects.truncated(offset, dimension.size), width)
            first = g.arithmetic("add", first, g.arithmetic("mul", index, g.const(width, stride)))
        order = sorted(range(stride), key=positions(memory.dimensions[depth:]).__getitem__)
        return [g.arithmetic("add", first, g.const(width, at)) for at in order]

    def all(self, test: Callable[[Node, int], Node]) -> Node:
        pairs = zip(self.offsets, self.memory.dimensions, strict=False)
        return functools.reduce(g.both, (test(at, it.size) for at, it in pairs), g.TRUE)


class Evaluator(abc.ABC):
    """Knows expressions. A subclass knows variables, calls and control flow."""

    def __init__(self, context: Slang) -> None:
        self.context = context
        # The target of a compound assignment, or what an output port or argument gives.
        self.implied: list[Node] = []

    @abc.abstractmethod
    def variable(self, symbol: Slang) -> Variable: ...
    @abc.abstractmethod
    def read(self, variable: Variable) -> Node: ...
    @abc.abstractmethod
    def write(self, variable: Variable, change: Change, is_blocking: bool) -> None: ...
    @abc.abstractmethod
    def read_word(self, memory: Variable, address: Node) -> Node: ...
    @abc.abstractmethod
    def write_word(
        self, memory: Variable, address: Node, change: Change, is_blocking: bool
    ) -> None: ...
    @abc.abstractmethod
    def call(self, expr: Slang) -> Node: ...
    @abc.abstractmethod
    def wait(self, timing: Slang, is_blocking: bool) -> None: ...
    @abc.abstractmethod
    def branch(
        self, select: Node, yes: Callable[[], Node | None], no: Callable[[], Node | None]
    ) -> Node: ...
    @abc.abstractmethod
    def warn(self, code: str, message: str) -> None: ...

    def value(self, expr: Slang) -> Node:
        try:
            method = METHODS.get(type(expr))
            if method is None:
                raise Unsupported("this kind of expression")
            return method(self, expr)
        except Unsupported:
            # Strings and real numbers are at home in a constant.
            digits = self.digits(expr)
            if digits is None:
                raise
            return node_of(digits)

    def digits(self, expr: Slang) -> str | None:
        """Its value in binary, with `x` and `z`, if slang takes it for a constant."""
        try:
            return digits_of(expr.eval(self.context))
        except Unsupported:
            return None

    def condition(self, expr: Slang) -> Node:
        return g.chosen(g.nonzero(self.value(expr)))

    def literal(self, expr: Slang) -> Node:
        return constant_of(expr)

    def name(self, expr: Slang) -> Node:
        symbol = expr.symbol
        if symbol.kind in CONSTANTS:
            return constant_of(symbol)
        if symbol.kind == SymbolKind.ModportPort and symbol.explicitConnection:
            return self.value(symbol.explicitConnection)
        return self.whole(self.variable(symbol))

    def whole(self, variable: Variable) -> Node:
        return self.read_words(Words(variable, ())) if variable.is_memory else self.read(variable)

    def set_whole(self, variable: Variable, value: Node) -> None:
        change = Change(value, g.const(value.width, -1))
        if variable.is_memory:
            self.write_words(Words(variable, ()), change, True)
        else:
            self.write(variable, change, True)

    def unary(self, expr: Slang) -> Node:
        old = self.value(expr.operand)
        if expr.op not in COUNTS:
            return UNARY[expr.op](old)
        op, gives_new = COUNTS[expr.op]
        new = g.arithmetic(op, old, g.const(old.width, 1))
        self.assign(expr.operand, new)
        return new if gives_new else old

    def binary(self, expr: Slang) -> Node:
        op, left = expr.op, self.value(expr.left)
        if op in BINARY:
            return BINARY[op](left, self.value(expr.right), expr.left.type.isSigned)
        if op == Binary.Power:
            signs = expr.left.type.isSigned, expr.right.type.isSigned
            return power(left, self.value(expr.right), *signs)
        if op in (Binary.CaseEquality, Binary.CaseInequality):
            digits = self.digits(expr.left) or ""
            sides = (
                (self.value(expr.right), expr.left) if digits.strip("01") else (left, expr.right)
            )
            same = self.matches(*sides, wildcards="")
            return same if op == Binary.CaseEquality else g.invert(same)
        if op in (Binary.WildcardEquality, Binary.WildcardInequality):
            same = self.matches(left, expr.right, "xz")
            return same if op == Binary.WildcardEquality else g.invert(same)
        left, right = g.chosen(g.nonzero(left)), functools.partial(self.condition, expr.right)
        if op == Binary.LogicalOr:
            return self.branch(left, lambda: g.TRUE, right)
        return self.branch(left, right, lambda: g.const(1, op == Binary.LogicalImplication))

    def matches(self, value: Node, pattern: Slang, wildcards: str) -> Node:
        """Whether `value` is `pattern`, in which the digits among `wildcards` match any bit."""
        other = self.value(pattern)
        has_unknown = any(part.op == "x" for part in g.parts(other))
        digits = self.digits(pattern) if has_unknown else None
        if has_unknown and digits is None and wildcards:
            raise Unsupported("a wildcard in a pattern that is not constant")
        if digits is None:
            return g.equal(value, other)
        if set(digits) - set("01" + wildcards):
            self.warn(
                "four_valued", "this compares with an x or a z, which never matches in hardware"
            )
            return g.FALSE
        care = g.const(len(digits), int("".join("01"[it in "01"] for it in digits), 2))
        kept = [(low, width) for low, width, matters in selects.runs(care) if matters]
        return g.equal(*(g.concat(g.bits(it, *run) for run in kept) for it in (value, other)))

    def is_in(self, value: Node, item: Slang) -> Node:
        """`value inside {item}`."""
        if isinstance(item, ast.ValueRangeExpression):
            outside = []
            for end, order in ((item.left, 1), (item.right, -1)):
                if not is_unbounded(end):
                    bound = self.value(end)
                    if end.type.isSigned and g.top(bound) is not g.FALSE:
                        self.warn("misread", SIGNED_RANGE)
                    first, second = (value, bound)[::order]
                    outside.append(g.less(first, second, end.type.isSigned))
            return g.invert(any_of(outside))
        if not item.type.isUnpackedArray:
            return self.matches(value, item, "xz")
        element = item.type.canonicalType.elementType
        if element.isUnpackedArray:
            raise Unsupported("an array of arrays in a set")
        array, width = self.value(item), width_of(element)
        words = (g.bits(array, low, width) for low in range(0, array.width, width))
        return any_of([g.equal(value, g.resize(it, value.width, element.isSigned)) for it in words])

    def inside(self, expr: Slang) -> Node:
        value = self.value(expr.left)
        return any_of([self.is_in(value, item) for item in expr.rangeList])

    def predicate(self, conditions: list[Slang]) -> Node:
        if len(conditions) != 1 or conditions[0].pattern:
            raise Unsupported("pattern matching")
        return self.condition(conditions[0].expr)

    def conditional(self, expr: Slang) -> Node:
        select = self.predicate(expr.conditions)
        return self.branch(select, lambda: self.value(expr.left), lambda: self.value(expr.right))

    def conversion(self, expr: Slang) -> Node:
        value, width = self.value(expr.operand), width_of(expr.type)
        kind = expr.conversionKind
        if kind == ast.ConversionKind.StreamingConcat:
            return selects.read_at(value, value.width - width, width, g.FALSE)
        extended = expr if kind == ast.ConversionKind.Propagated else expr.operand
        return g.resize(value, width, extended.type.isSigned)

    def concatenation(self, expr: Slang) -> Node:
        if expr.type.isString:
            raise Unsupported("a string")
        parts = [self.value(it) for it in expr.operands if not it.type.isVoid]
        if expr.type.isUnpackedArray and sum(it.width for it in parts) != width_of(expr.type):
            raise Unsupported("this concatenation of arrays")
        return g.concat(reversed(parts))

    def replication(self, expr: Slang) -> Node:
        part, width = self.value(expr.concat), width_of(expr.type)
        return (
            g.repeat(part, width) if part.width == 1 else g.concat([part] * (width // part.width))
        )

    def pattern(self, expr: Slang) -> Node:
        parts = [self.value(it) for it in expr.elements]
        once = g.concat(reversed(parts))
        return g.concat([once] * (width_of(expr.type) // once.width))

    def stream(self, expr: Slang) -> Node:
        if any(it.withExpr for it in expr.streams):
            raise Unsupported("`with` in a stream")
        whole = g.concat(reversed([self.value(it.operand) for it in expr.streams]))
        size = expr.sliceSize or whole.width
        lows = reversed(range(0, whole.width, size))
        return g.concat(g.bits(whole, low, min(size, whole.width - low)) for low in lows)

    def element_offset(self, expr: Slang) -> Node:
        dimension, index = dimension_of(fixed(expr.value.type)), expr.selector
        return selects.offset_of(
            self.value(index), index.type.isSigned, dimension.lower, dimension.size
        )

    def words(self, expr: Slang) -> Words | None:
        if isinstance(expr, NAMES) and expr.type.isUnpackedArray:
            symbol = expr.symbol
            if symbol.kind == SymbolKind.ModportPort and symbol.explicitConnection:
                return self.words(symbol.explicitConnection)
            if symbol.kind in CONSTANTS:
                return None
            variable = self.variable(symbol)
            return Words(variable, ()) if variable.is_memory else None
        if isinstance(expr, ast.ElementSelectExpression) and expr.value.type.isUnpackedArray:
            outer = self.words(expr.value)
            return outer and Words(outer.memory, (*outer.offsets, self.element_offset(expr)))
        return None

    def read_words(self, words: Words) -> Node:
        value = g.concat(self.read_word(words.memory, address) for address in words.addresses())
        return g.mux(words.all(selects.is_below), value, g.unknown(value.width))

    def write_words(self, words: Words, change: Change, is_blocking: bool) -> None:
        happens, width = words.all(selects.may_write), words.memory.word_width
        for number, address in enumerate(words.addresses()):
            data, enable = (g.bits(it, number * width, width) for it in change)
            self.write_word(
                words.memory,
                address,
                Change(data, g.both(enable, g.repeat(happens, width))),
                is_blocking,
            )

    def element(self, expr: Slang) -> Node:
        if words := self.words(expr):
            return self.read_words(words)
        value, offset = self.value(expr.value), self.element_offset(expr)
        return selects.read_element(value, dimension_of(expr.value.type), offset)

    def part_offset(self, expr: Slang) -> tuple[int, Node]:
        """The bits of an element, and how many elements lie below the part."""
        whole = dimension_of(fixed(expr.value.type))
        element = width_of(expr.value.type) // whole.size
        spread = width_of(expr.type) // element - 1
        is_ascending = whole.left < whole.right
        index, origin = expr.left, whole.right
        if expr.selectionKind == ast.RangeSelectionKind.Simple:
            index = expr.right
        elif (expr.selectionKind == ast.RangeSelectionKind.IndexedUp) == is_ascending:
            origin += -spread if is_ascending else spread
        signed, reach = index.type.isSigned, whole.size + spread
        return element, selects.offset_of(self.value(index), signed, origin, reach, is_ascending)

    def part(self, expr: Slang) -> Node:
        return selects.read_part(
            self.value(expr.value), *self.part_offset(expr), width_of(expr.type)
        )

    def member(self, expr: Slang) -> Node:
        value = self.value(expr.value)
        return g.bits(value, offsets_of(expr.value.type)[expr.member.name], width_of(expr.type))

    def assignment(self, expr: Slang) -> Node:
        if expr.timingControl is not None:
            self.wait(expr.timingControl, not expr.isNonBlocking)
        is_stream = isinstance(expr.left, ast.StreamingConcatenationExpression)
        if not (is_stream or has_width(expr.type) or assigns(expr.right) or Effects(expr).stops()):
            # Such as a message for a log. Whatever reads it is refused in its turn.
            return g.FALSE
        if expr.isCompound:
            if assigns(expr.left):
                raise Unsupported("an assignment within the target of another")
            self.implied.append(self.value(expr.left))
        value = self.value(expr.right)
        if expr.isCompound:
            self.implied.pop()
        self.assign(expr.left, value, not expr.isNonBlocking)
        return value

    def connect(self, output: Slang, value: Node, is_blocking: bool = True) -> None:
        """Sends `value` out through a port or an argument."""
        if not isinstance(output, ast.AssignmentExpression):
            raise Unsupported("this connection")
        self.implied.append(value)
        self.assign(output.left, self.value(output.right), is_blocking)
        self.implied.pop()

    def assign(self, target: Slang, value: Node, is_blocking: bool = True) -> None:
        if isinstance(target, ast.StreamingConcatenationExpression):
            return self.assign_stream(target, value, is_blocking)
        if not isinstance(target, ast.SimpleAssignmentPatternExpression):
            return self.change(target, Change(value, g.const(value.width, -1)), is_blocking)
        width = value.width
        for element in target.elements:
            source = unconverted(element.right)
            width -= width_of(source.type)
            self.connect(element, g.bits(value, width, width_of(source.type)), is_blocking)

    def assign_stream(self, target: Slang, value: Node, is_blocking: bool) -> None:
        width = target.bitstreamWidth
        size = target.sliceSize or width
        if width % size or any(it.withExpr for it in target.streams):
            raise Unsupported("this stream as a target")
        lows = range(value.width - width, value.width, size)
        value = g.concat(g.bits(value, low, size) for low in reversed(lows))
        for operand in (it.operand for it in target.streams):
            width -= width_of(operand.type)
            self.assign(operand, g.bits(value, width, width_of(operand.type)), is_blocking)

    def change(self, target: Slang, change: Change, is_blocking: bool) -> None:
        if words := self.words(target):
            return self.write_words(words, change, is_blocking)
        if isinstance(target, NAMES):
            symbol = target.symbol
            if symbol.kind == SymbolKind.ModportPort and symbol.explicitConnection:
                return self.change(symbol.explicitConnection, change, is_blocking)
            return self.write(self.variable(symbol), change, is_blocking)
        if isinstance(target, ast.ConcatenationExpression):
            low = change.data.width
            for operand in target.operands:
                width = width_of(operand.type)
                low -= width
                self.change(
                    operand, Change(*(g.bits(it, low, width) for it in change)), is_blocking
                )
            return
        if isinstance(target, ast.ElementSelectExpression):
            offset = self.element_offset(target)
            outer = selects.write_element(change, dimension_of(target.value.type), offset)
        elif isinstance(target, ast.RangeSelectExpression):
            outer = selects.write_part(
                change, width_of(target.value.type), *self.part_offset(target)
            )
        elif isinstance(target, ast.MemberAccessExpression):
            whole = target.value.type
            outer = selects.write_at(change, width_of(whole), offsets_of(whole)[target.member.name])
        elif isinstance(target, ast.ConversionExpression) and (
            width_of(target.operand.type) == change.data.width
        ):
            return self.change(target.operand, change, is_blocking)
        else:
            raise Unsupported("this target of an assignment")
        self.change(target.value, outer, is_blocking)


@functools.cache
def constant_of(holder: Slang) -> Node:
    is_string = isinstance(holder, ast.StringLiteral)
    width_of(holder.type)
    return node_of(digits_of(holder.intValue if is_string else holder.value))


@functools.cache
def assigns(expr: Slang) -> bool:
    return bool(Effects(expr).targets)


def fixed(type_: Slang) -> Slang:
    width_of(type_)
    return type_


def is_unbounded(expr: Slang) -> bool:
    return isinstance(unconverted(expr), ast.UnboundedLiteral)


METHODS: dict[type, Callable[[Evaluator, Slang], Node]] = {
    ast.IntegerLiteral: Evaluator.literal,
    ast.UnbasedUnsizedIntegerLiteral: Evaluator.literal,
    ast.StringLiteral: Evaluator.literal,
    ast.NamedValueExpression: Evaluator.name,
    ast.HierarchicalValueExpression: Evaluator.name,
    ast.UnaryExpression: Evaluator.unary,
    ast.BinaryExpression: Evaluator.binary,
    ast.ConditionalExpression: Evaluator.conditional,
    ast.InsideExpression: Evaluator.inside,
    ast.ConversionExpression: Evaluator.conversion,
    ast.ConcatenationExpression: Evaluator.concatenation,
    ast.ReplicationExpression: Evaluator.replication,
    ast.SimpleAssignmentPatternExpression: Evaluator.pattern,
    ast.StructuredAssignmentPatternExpression: Evaluator.pattern,
    ast.ReplicatedAssignmentPatternExpression: Evaluator.pattern,
    ast.StreamingConcatenationExpression: Evaluator.stream,
    ast.ElementSelectExpression: Evaluator.element,
    ast.RangeSelectExpression: Evaluator.part,
    ast.MemberAccessExpression: Evaluator.member,
    ast.AssignmentExpression: Evaluator.assignment,
    ast.CallExpression: lambda self, expr: self.call(expr),
    ast.MinTypMaxExpression: lambda self, expr: self.value(expr.selected),
    ast.LValueReferenceExpression: lambda self, _: self.implied[-1],
    ast.EmptyArgumentExpression: lambda self, _: self.implied[-1],
}
