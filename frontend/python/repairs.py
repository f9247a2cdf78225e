"""Rewrites code that slang refuses and other tools take, once an error has shown where it is."""

from collections.abc import Callable

from compilation import Parsed
from edits import Edits
from hierarchy import key_of
from problems import Json, Place, Refusal, Slang
from pyslang.syntax import SyntaxKind
from replications import guard
from reversals import Dropped, straighten
from tokens import text_of


def with_repairs(job: Callable[[Json], Json], request: Json) -> Json:
    """Runs a job on the `text` of a `module` or of `modules`, and again after each repair."""
    modules = request.get("modules") or [request["module"]]
    while True:
        try:
            return job(request)
        except Refusal as refusal:
            place = refusal.problem.place
            if refusal.problem.code != "elaboration" or place is None:
                raise
            parsed, edits = Parsed([it["text"] for it in modules]), Edits()
            if isinstance(refusal, Dropped):
                straighten(parsed, refusal, edits)
            else:
                repair_at(parsed, place, edits)
            if not edits.spans:
                raise
            for module, buffer in zip(modules, parsed.buffers, strict=True):
                module["text"] = edits.applied(buffer, module["text"])


def repair_at(parsed: Parsed, place: Place, edits: Edits) -> None:
    """No repair applies to its own result."""
    for kind, repair in REPAIRS.items():
        found: list[Slang] = []
        parsed.tree.root.visit(lookup_table={kind: found.append})
        for syntax in found:
            span = syntax.sourceRange
            first, last = parsed.sources.place(span.start), parsed.sources.place(span.end)
            if first.file == place.file and first <= place <= last:
                repair(syntax, edits)
        if edits.spans:
            return


def make_procedural(clause: Slang, edits: Edits) -> None:
    """slang lets only a block name the iterator of a `with`, so a block works the value out."""
    item = clause
    while item.parent is not None and item.parent.kind not in CONTINUOUS:
        item = item.parent
    member = item.parent
    if member is None or edits.spans:
        return
    if item.kind == SyntaxKind.AssignmentExpression:
        target, source = text_of(item.left), item.right
    elif item.kind == SyntaxKind.Declarator and item.initializer is not None:
        target, source = f"{item.name.rawText} ", item.initializer.expr
    else:
        return
    name = "skipref_with_{}_{}".format(*key_of(clause))
    edits.surround(
        member, "", f" var type({target}) {name}; always_comb {name} = {text_of(source)};"
    )
    edits.rewrite(source, name)


CONTINUOUS = (SyntaxKind.ContinuousAssign, SyntaxKind.NetDeclaration)
REPAIRS = {
    SyntaxKind.ArrayOrRandomizeMethodExpression: make_procedural,
    SyntaxKind.MultipleConcatenationExpression: guard,
}
