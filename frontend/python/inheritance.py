"""The parameters that a larger design gives one of its modules, as a manifest would write them."""

import re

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
    """For each instance of `inner` in `module`: those that it is given, and the values of all."""
    module, name = request["module"], request["inner"]
    look = FirstLook(Parsed([module["text"]]), module)
    look.elaborate(may_err=True)
    walk = list(look.hierarchy.walk(look.outer))
    settings = [it for it, *_ in walk if it.kind == SymbolKind.DefParam and it.target]
    instances = []
    for symbol, path, _ in walk:
        if symbol.kind == SymbolKind.Instance and path.name and symbol.definition.name == name:
            inside = f"{symbol.hierarchicalPath}."
            outer = [it for it in settings if not f"{it.hierarchicalPath}.".startswith(inside)]
            outer = [it for it in outer if it.target.hierarchicalPath.startswith(inside)]
            for setting in (it for it in outer if it.target not in symbol.body.parameters):
                message = f"this `defparam` reaches below `{name}`, where a manifest cannot"
                place = look.parsed.sources.place(setting.location)
                raise Refusal(Problem("elaboration", place, message))
            values = given(symbol, [it.target for it in outer], look.inner.body)
            for port in (it for it in symbol.body.portList if it.kind == SymbolKind.InterfacePort):
                own = of_interface(port.connection[0], settings, look)
                if own is None:
                    message = (
                        f"a manifest cannot describe the interface at the port `{port.name}` of "
                        f"`{path.name}`: there is none, or a `defparam` changes only a part of it"
                    )
                    place = look.parsed.sources.place(symbol.location)
                    raise Refusal(Problem("elaboration", place, message))
                if own:
                    values.append((port.name, f"'{{{', '.join(map(': '.join, own))}}}"))
            settable = (it for it in symbol.body.parameters if not it.isLocalParam)
            all_values = {it.name: text(it, look.inner.body) for it in settable} | dict(values)
            instances.append({"path": path.name, "given": values, "values": all_values})
    if instances:
        return {"instances": instances}
    message = f"`{module['top']}` has no instance of `{name}`, as its parameters stand"
    place = look.parsed.sources.place(look.inner.definition.location)
    raise Refusal(look.errors[0] if look.errors else Problem("elaboration", place, message))


def of_interface(
    bus: Slang, settings: list[Slang], look: FirstLook
) -> list[tuple[str, str]] | None:
    """None unless one list of parameters describes all of it, whatever the `defparam`s."""
    if bus is None:
        return None
    if bus.kind == SymbolKind.InstanceArray:
        first, *others = (of_interface(it, settings, look) for it in bus.elements)
        return first if all(it == first for it in others) else None
    targets = [it.target for it in settings]
    inside = (it for it in targets if it.hierarchicalPath.startswith(f"{bus.hierarchicalPath}."))
    if any(it not in bus.body.parameters for it in inside):
        return None
    return given(bus, targets, look.inner.body)


def given(instance: Slang, targets: list[Slang], larger: Slang) -> list[tuple[str, str]]:
    """The parameters that its instantiation sets, and those among the `targets` of `defparam`s."""
    chosen = (it for it in instance.body.parameters if it.isOverridden or it in targets)
    return [(it.name, text(it, larger)) for it in chosen]


def text(parameter: Slang, larger: Slang) -> str:
    """`larger` is the body of the larger design's top module."""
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
    namesake = larger.find(parameter.name)
    is_same = getattr(namesake, "value", None) is not None and namesake.value == value
    written = text_of(namesake.syntax.initializer.expr) if is_same else ""
    if "::" in written and not any(larger.find(it) for it in re.findall(r"\w+", written)):
        return written
    return f"{type_.bitWidth}'{'s' * type_.isSigned}h{int(digits_of(value), 2):x}"
