"""Expressions that slang may read as other tools do not, in parameters as well as in processes."""

import re

from problems import Problem, Slang, Sources
from pyslang import ast
from pyslang.ast import ExpressionKind, SymbolKind, TimingControlKind, VisitAction
from pyslang.syntax import SyntaxKind
from shapes import members_of
from tokens import tokens_of

UNIFORM = re.compile(r"(?:'\{default:)*(?:'[01xXzZ]|(?:\d*'[sS]?[bodhBODH])?[0_]+)\}*")
NESTED = (
    "the proof cannot take a pattern as the default for a row or a struct, since slang gives it "
    "to each word inside; name its type, as in `'{default: row_t'{...}}`"
)
SPREAD = "tools differ on whether this default goes to each part or to each word inside one"
TIME = "`timescale` is dropped, so this is a number of nanoseconds"


class Doubts:
    def __init__(self, sources: Sources, compilation: Slang) -> None:
        self.sources = sources
        self.refusals: list[Problem] = []
        self.warnings: list[Problem] = []
        table = {
            ExpressionKind.StructuredAssignmentPattern: self.pattern,
            ExpressionKind.TimeLiteral: lambda it: self.warnings.append(self.at(it, "delay", TIME)),
            SymbolKind.GenerateBlock: lambda it: VisitAction.Skip if it.isUninstantiated else None,
            TimingControlKind.Delay: lambda _: VisitAction.Skip,
        }
        compilation.getRoot().visit(lookup_table=table)

    def at(self, expr: Slang, code: str, message: str) -> Problem:
        return Problem(code, self.sources.place(expr.sourceRange.start), message)

    def pattern(self, expr: Slang) -> None:
        """A default with a type of its own that fits a part goes to that part in every tool."""
        written = default_of(expr.syntax)
        if written is None or is_uniform(written):
            return
        type_ = expr.type.canonicalType
        parts = (
            [it.type for it in members_of(type_)] if type_.isStruct else [type_.arrayElementType]
        )
        compound = [it for it in parts if it is not None and is_compound(it)]
        if compound and is_untyped_pattern(written):
            self.refusals.append(self.at(expr, "unsupported", NESTED))
        elif any(not fits(expr.defaultSetter, it) for it in compound):
            self.warnings.append(self.at(expr, "ambiguous", SPREAD))


def bare(syntax: Slang) -> Slang:
    while syntax is not None and syntax.kind == SyntaxKind.ParenthesizedExpression:
        syntax = syntax.expression
    return syntax


def default_of(syntax: Slang) -> Slang:
    items = getattr(getattr(bare(syntax), "pattern", None), "items", ())
    keyed = (it for it in items if hasattr(it, "key"))
    defaults = (it for it in keyed if it.key.kind == SyntaxKind.DefaultPatternKeyExpression)
    return next((bare(it.expr) for it in defaults), None)


def is_untyped_pattern(syntax: Slang) -> bool:
    return bool(syntax.kind == SyntaxKind.AssignmentPatternExpression and syntax.type is None)


def is_uniform(syntax: Slang) -> bool:
    """Whether it gives all bits one value, however far down it goes."""
    text = "".join(token.rawText for token in tokens_of(syntax))
    return UNIFORM.fullmatch(text) is not None


def is_compound(type_: Slang) -> bool:
    return not (type_.isSimpleBitVector or type_.isEnum or type_.isString or type_.isFloating)


def fits(default: Slang, part: Slang) -> bool:
    while isinstance(default, ast.ConversionExpression) and default.isImplicit:
        default = default.operand
    return default is not None and bool(default.type.isMatching(part))
