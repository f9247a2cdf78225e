"""The parameters that a larger design gives one of its modules, as a manifest would write them."""

from compilation import Parsed
from first_look import FirstLook
from parameters import is_text, literal_of
from problems import Json, Problem, Refusal, Slang
from pyslang.ast import SymbolKind
from pyslang.syntax import SyntaxKind
from shapes import digits_of
from shell import packed
from tokens import text_of


def inherit(request: Json) -> Json:
    """From the first instance of `inner` in `module`."""
    module, name = request["module"], request["inner"]
    look = FirstLook(Parsed([module["text"]]), module)
    look.elaborate(may_err=True)
    for symbol, path, _ in look.hierarchy.walk(look.outer):
        if symbol.kind == SymbolKind.Instance and path.name and symbol.definition.name == name:
            given = (it for it in symbol.body.parameters if it.isOverridden)
            values = [(it.name, text(it, look.inner.body.find(it.name))) for it in given]
            return {"instance": path.name, "parameters": values}
    message = f"`{module['top']}` has no instance of `{name}`, as its parameters stand"
    place = look.parsed.sources.place(look.inner.definition.location)
    raise Refusal(look.errors[0] if look.errors else Problem("elaboration", place, message))


def text(parameter: Slang, namesake: Slang) -> str:
    """`namesake` is what has that name in the larger design."""
    if parameter.kind == SymbolKind.TypeParameter:
        return " ".join(packed(parameter.targetType.type).split())
    type_, value = parameter.type.canonicalType, parameter.value
    if type_.isString or (parameter.syntax.initializer and is_text(parameter)):
        return f'"{value.convertToStr().value}"'
    if not type_.isIntegral or value.hasUnknown():
        return literal_of(value, type_)
    is_typed = parameter.declaredType.typeSyntax.kind != SyntaxKind.ImplicitType
    if type_.bitWidth <= 32 and (is_typed or (type_.isSigned and type_.bitWidth == 32)):
        return str(int(value.value))
    # A configuration is easier to read, and to change, by its name.
    is_same = getattr(namesake, "value", None) is not None and namesake.value == value
    if is_same and "::" in (written := text_of(namesake.syntax.initializer.expr)):
        return written
    return f"{type_.bitWidth}'{'s' * type_.isSigned}h{int(digits_of(value), 2):x}"
