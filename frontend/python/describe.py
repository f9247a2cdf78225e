"""The names that a manifest can use, with their types."""

from collections.abc import Iterator

from hierarchy import HIDDEN, Hierarchy, Path
from problems import Json, Problem, Refusal, Slang, Sources, Unsupported
from pyslang.ast import ArgumentDirection, SymbolKind, VariableLifetime
from shapes import digits_of, dimension_of, has_width, members_of, offsets_of, unpacked, width_of
from tokens import spelled
from variables import Variable


class Types:
    """A table in which each type refers to earlier ones by number."""

    def __init__(self) -> None:
        self.table: list[Json] = []
        self.numbers: dict[tuple[Slang, bool], int] = {}

    def number(self, type_: Slang, may_be_signed: bool = True) -> int:
        type_ = type_.canonicalType
        signed = type_.isSigned and may_be_signed
        if (type_, signed) not in self.numbers:
            entry = {"width": width_of(type_), "signed": signed, **self.parts(type_)}
            self.numbers[type_, signed] = len(self.table)
            self.table.append({"is_packed": type_.isIntegral, **entry})
        return self.numbers[type_, signed]

    def parts(self, type_: Slang) -> Json:
        if type_.isEnum:
            return self.parts(type_.baseType.canonicalType)
        if type_.isArray:
            return {
                "range": dimension_of(type_)._asdict(),
                # `signed` on an array is said of the whole, though slang marks its elements too.
                "element": self.number(type_.elementType, may_be_signed=not type_.isSigned),
            }
        if not (type_.isStruct or type_.isPackedUnion):
            return {}
        offsets = offsets_of(type_)
        return {
            "members": [
                {
                    "name": it.name,
                    "verilog": spelled(it.name),
                    "offset": offsets[it.name],
                    "type": self.number(it.type),
                }
                for it in members_of(type_)
            ]
        }


def meaning_of(types: Types, symbol: Slang, verilog: str | None) -> Json | None:
    kind = symbol.kind
    if kind == SymbolKind.TransparentMember:
        return meaning_of(types, symbol.wrapped, verilog)
    if kind in (SymbolKind.Parameter, SymbolKind.EnumValue):
        if symbol.type.isString:
            return {"kind": "text", "text": symbol.value.value}
        try:
            return {
                "kind": "constant",
                "is_item": kind == SymbolKind.EnumValue,
                "digits": digits_of(symbol.value),
                "type": types.number(symbol.type),
            }
        except Unsupported:
            return None
    if kind == SymbolKind.TypeAlias and has_width(symbol):
        return {"kind": "type", "type": types.number(symbol)}
    if kind == SymbolKind.TypeParameter:
        return meaning_of(types, symbol.typeAlias, verilog)
    if (
        kind == SymbolKind.Subroutine
        and verilog
        and "::" in verilog
        and has_width(symbol.returnType)
    ):
        return {"kind": "function", "verilog": verilog, "type": types.number(symbol.returnType)}
    is_signal = kind == SymbolKind.Net or (
        kind == SymbolKind.Variable and symbol.lifetime == VariableLifetime.Static
    )
    if is_signal and verilog and "::" not in verilog and has_width(symbol.type):
        return {"kind": "signal", "verilog": verilog, "type": types.number(symbol.type)}
    return None


def names_of(compilation: Slang, hierarchy: Hierarchy, instance: Slang, types: Types) -> Json:
    """By path below `instance`, or by `package::name`."""
    found = [(symbol, path) for symbol, path, _ in hierarchy.walk(instance) if symbol.name]
    meanings = (
        (path.name, meaning_of(types, it, path.verilog))
        for it, path in [*found, *outside(compilation)]
    )
    return {name: meaning for name, meaning in meanings if meaning and not name.endswith(HIDDEN)}


def outside(compilation: Slang) -> Iterator[tuple[Slang, Path]]:
    scopes = [
        (it.name, spelled(it.name), it) for it in compilation.getPackages() if it.name != "std"
    ]
    for name, verilog, scope in [
        *scopes,
        *(("$unit", "$unit", it) for it in compilation.getCompilationUnits()),
    ]:
        for symbol in (it for it in scope if it.name):
            yield symbol, Path(f"{name}::{symbol.name}", f"{verilog}::{spelled(symbol.name)}")


def ports_of(inputs: list[Variable], outputs: list[Variable], types: Types) -> list[Json]:
    return [
        {
            "name": port.name,
            "is_input": is_input,
            "verilog": spelled(port.name),
            "type": types.number(port.symbol.type),
        }
        for ports, is_input in ((inputs, True), (outputs, False))
        for port in ports
    ]


def check_port(sources: Sources, instance: Slang, port: Slang) -> None:
    is_plain = port.kind == SymbolKind.Port and port.internalSymbol is not None
    is_plain = is_plain and port.internalSymbol.name == port.name and has_width(port.type)
    dimensions, element = unpacked(port.type) if is_plain else ([], None)
    if element is None or len(dimensions) > 1 or not element.isIntegral:
        cause = "is not a vector or a one-dimensional array"
    elif port.direction not in (ArgumentDirection.In, ArgumentDirection.Out):
        cause = "is neither an input nor an output"
    else:
        return
    module = instance.definition.name
    message = f"the port `{port.name}` of `{module}` {cause}; put a thin wrapper around it"
    raise Refusal(Problem("port", sources.place(port.location), message))
