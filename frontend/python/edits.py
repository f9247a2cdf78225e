"""The few edits that skipref makes to preprocessed RTL. No line moves."""

from collections import defaultdict

from hierarchy import Hierarchy, key_of
from problems import Problem, Refusal, Slang, Sources
from pyslang.ast import SymbolKind
from pyslang.parsing import TokenKind
from pyslang.syntax import SyntaxKind
from tokens import is_same, spelled, text_of, tokens_of

DEFINITIONS = {
    SyntaxKind.ModuleDeclaration: "module",
    SyntaxKind.InterfaceDeclaration: "interface",
    SyntaxKind.ProgramDeclaration: "program",
    SyntaxKind.PackageDeclaration: "package",
}
LISTS_OF_MEMBERS = (*DEFINITIONS, SyntaxKind.GenerateBlock, SyntaxKind.GenerateRegion)
CONCURRENT = (
    SyntaxKind.AssertPropertyStatement,
    SyntaxKind.AssumePropertyStatement,
    SyntaxKind.CoverPropertyStatement,
    SyntaxKind.CoverSequenceStatement,
    SyntaxKind.RestrictPropertyStatement,
)
# The first is an `int`.
LITERALS = (SyntaxKind.IntegerLiteralExpression, SyntaxKind.IntegerVectorExpression)
# Verilator may build a `case` on such a promise, but not on an attribute.
PROMISES = {
    "unique": "(* full_case, parallel_case *)",
    "unique0": "(* parallel_case *)",
    "priority": "(* full_case *)",
}


class Edits:
    def __init__(self) -> None:
        # For each buffer: the first byte, the one past the last, and what stands for them.
        self.spans: dict[int, list[tuple[int, int, str]]] = defaultdict(list)

    def replace(self, token: Slang, text: str) -> None:
        span = token.range
        self.spans[span.start.buffer.id].append((span.start.offset, span.end.offset, text))

    def replace_before(self, end: Slang, old: str, text: str) -> None:
        self.spans[end.buffer.id].append((end.offset - len(old.encode()), end.offset, text))

    def insert(self, location: Slang, text: str) -> None:
        self.spans[location.buffer.id].append((location.offset, location.offset, text))

    def surround(self, member: Slang, before: str, after: str) -> None:
        """Adds members beside one, which may be all that a generate construct holds."""
        if member.parent.kind not in LISTS_OF_MEMBERS and (before or after):
            before, after = f"begin {before}", f"{after} end "
        self.insert(member.sourceRange.start, before)
        self.insert(member.sourceRange.end, after)

    def remove(self, syntax: Slang) -> None:
        for token in tokens_of(syntax):
            self.replace(token, "")

    def rewrite(self, syntax: Slang, text: str) -> None:
        """Puts `text` on the first line of `syntax`, and leaves the others empty."""
        first, *rest = tokens_of(syntax)
        self.replace(first, text)
        for token in rest:
            self.replace(token, "")

    def applied(self, buffer: Slang, text: str) -> str:
        data, pieces, done = text.encode(), [], 0
        for start, end, replacement in sorted(self.spans[buffer.id.id], key=lambda it: it[:2]):
            if start >= done:
                pieces += [data[done:start], replacement.encode()]
                done = end
        return b"".join([*pieces, data[done:]]).decode()


def drop_repeats(sources: Sources, tree: Slang, edits: Edits) -> None:
    """A second definition must repeat the first, since Verilator would use that for both."""
    known: dict[tuple[bool, str], Slang] = {}
    for member in (it for it in tree.root.members if it.kind in DEFINITIONS):
        kind, name = DEFINITIONS[member.kind], member.header.name.valueText
        first = known.setdefault((kind == "package", name), member)
        if first is member:
            continue
        if not is_same(first, member):
            other = sources.place(first.sourceRange.start)
            message = (
                f"the {kind} `{name}` is defined differently at {other}. "
                "The RTL and the specification share their modules and packages, so rename one of "
                "the two, or leave one out"
            )
            raise Refusal(Problem("redefinition", sources.place(member.sourceRange.start), message))
        edits.remove(member)


def simplify(tree: Slang, edits: Edits) -> None:
    def promise(statement: Slang) -> None:
        if keyword := statement.uniqueOrPriority:
            edits.replace(keyword, PROMISES[keyword.rawText])

    def concurrent(statement: Slang) -> None:
        if statement.parent.kind != SyntaxKind.ConcurrentAssertionMember:
            edits.rewrite(statement, "begin end")

    def parameters(listed: Slang) -> None:
        # A macro that leaves out the last parameter leaves its comma, which Verilator refuses.
        *_, last, _ = tokens_of(listed)
        if last.kind == TokenKind.Comma:
            edits.replace(last, "")

    table = {
        SyntaxKind.ParameterPortList: parameters,
        SyntaxKind.AlwaysBlock: lambda it: wake_on_all(it, edits),
        SyntaxKind.CaseStatement: promise,
        SyntaxKind.ConditionalStatement: promise,
        # Verilator refuses many of these. Those that are to be checked are logic by now.
        SyntaxKind.ConcurrentAssertionMember: lambda it: edits.rewrite(it, "initial begin end"),
        SyntaxKind.ConfigDeclaration: edits.remove,
        SyntaxKind.PropertyDeclaration: edits.remove,
        SyntaxKind.SequenceDeclaration: edits.remove,
        **dict.fromkeys(CONCURRENT, concurrent),
        # The simulator's wrapper reads the state in a `final` block, which must be the only one.
        SyntaxKind.FinalBlock: lambda block: edits.replace(block.keyword, "initial if (0)"),
    }
    tree.root.visit(lookup_table=table)


def wake_on_all(block: Slang, edits: Edits) -> None:
    """Verilator leaves `always @(c or e) if (!c) l <= e;` asleep at power-up, unlike `@*`."""
    if block.statement.kind != SyntaxKind.TimingControlStatement:
        return
    events, body = (
        tokens_of(it) for it in (block.statement.timingControl, block.statement.statement)
    )
    listed, used = (
        [it.valueText for it in part if it.kind == TokenKind.Identifier] for part in (events, body)
    )
    is_plain = all(
        it.kind == TokenKind.Identifier or it.rawText in ("@", "(", ")", ",", "or") for it in events
    )
    signs = [it.rawText for it in body if it.rawText in ("if", "else", "<=", "=", ";")]
    others = [it for it in used if it not in listed]
    if is_plain and signs == ["if", "<=", ";"] and len(others) == 1:
        target = body[[it.rawText for it in body].index("<=") - 1]
        if others == [target.valueText]:
            edits.rewrite(block.statement.timingControl, "@*")


def veil_defaults(symbols: list[Slang], edits: Edits) -> None:
    """Verilator ignores a value that equals a literal default, although it has another type."""
    defaults = {}
    for symbol in (it for it in symbols if it.kind == SymbolKind.Parameter and it.isOverridden):
        default, declared = symbol.syntax.initializer, symbol.declaredType.typeSyntax
        is_untyped = declared is not None and declared.kind == SyntaxKind.ImplicitType
        if default and is_untyped and not declared.dimensions and symbol.type.isIntegral:
            is_int = symbol.type.isSigned and symbol.type.bitWidth == 32
            if default.expr.kind in LITERALS[is_int:]:
                defaults[key_of(default)] = default.expr
    for default in defaults.values():
        edits.rewrite(default, f"1'b1 ? {text_of(default)} : {text_of(default)}")


def label_blocks(hierarchy: Hierarchy, edits: Edits) -> None:
    # An inner block comes first, since it may end where an outer one does.
    for _, (block, name) in sorted(hierarchy.labels.items(), reverse=True):
        label = spelled(name)
        if block.kind not in (SyntaxKind.GenerateBlock, SyntaxKind.SequentialBlockStatement):
            edits.insert(block.sourceRange.start, f"begin : {label} ")
            edits.insert(block.sourceRange.end, " end ")
            continue
        is_generate = block.kind == SyntaxKind.GenerateBlock
        names = (block.label, block.beginName, block.endName) if is_generate else ()
        for old in (it for it in names if it is not None):
            edits.remove(old)
        edits.replace(block.begin, f"begin : {label} ")


def dotted_names(tree: Slang) -> set[str]:
    """The names that come before a dot."""
    names: set[str] = set()
    table = {
        SyntaxKind.ScopedName: lambda it: names.update(
            token.valueText for token in tokens_of(it.left)
        )
    }
    tree.root.visit(lookup_table=table)
    return names
