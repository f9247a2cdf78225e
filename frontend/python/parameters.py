"""Reads the text given for a parameter as its declared type asks, and makes a literal of it."""

import re
import zlib
from collections.abc import Callable

from compilation import Parsed
from doubts import Doubts
from effects import unconverted
from problems import Problem, Refusal, Slang, Unsupported
from pyslang import ast
from pyslang.ast import SymbolKind
from pyslang.parsing import TokenKind
from pyslang.syntax import SyntaxKind
from shapes import digits_of, members_of, offsets_of
from tokens import lex, spelled

TOP = "skipref_top"
NUMBER = re.compile(r"(-?)(\d[\d_]*)?('\w+)?")
Values = dict[str, str]


def instantiation(module: str, values: Values, name: str, pins: str = "") -> str:
    listed = ", ".join(f".{spelled(parameter)}({value})" for parameter, value in values.items())
    return f"{spelled(module)} {f'#({listed}) ' if listed else ''}{name} ({pins});\n"


def mistake(name: str, message: str) -> Refusal:
    return Refusal(Problem("parameter", None, message, name))


class Parameters:
    def __init__(self, parsed: Parsed, module: Slang) -> None:
        self.texts, self.top = parsed.texts, module.header.name.valueText
        # The declarations that the values need.
        self.typedefs: dict[str, str] = {}
        members = parsed.tree.root.members
        self.packages = [it for it in members if it.kind == SyntaxKind.PackageDeclaration]
        listed = module.header.parameters
        declarations = (
            [it for it in listed.declarations if hasattr(it, "declarators")]
            if listed is not None
            else [it.parameter for it in module.members if hasattr(it, "parameter")]
        )
        self.is_type = {
            declarator.name.valueText: it.kind == SyntaxKind.TypeParameterDeclaration
            for it in declarations
            for declarator in it.declarators
            if hasattr(declarator, "name")
        }

    def literals(self, given: Values) -> Values:
        """Each is read once those declared before it are set, since its type may depend on them."""
        for name in given:
            if name not in self.is_type:
                raise mistake(name, f"`{self.top}` has no parameter `{name}`")
        values = {name: text for name, text in given.items() if is_number(text)}
        values = {name: sized(text) for name, text in values.items()}
        for name in (it for it in self.is_type if it in given and it not in values):
            values[name] = self.literal(name, given, values)
        if numbers := [name for name in values if is_number(given[name])]:
            body = self.instance(values)[0].body
            for name in numbers:
                check_number(body.find(name), name, values[name])
        return {name: values[name] for name in given}

    def instance(self, values: Values, imports: str = "") -> tuple[Slang, list[Problem]]:
        """The module, and the errors in these values."""
        line = self.preamble() + instantiation(self.top, values, "it")
        text = f"module {TOP};{imports}\n{line}endmodule\n"
        parsed = Parsed([*self.texts, text])
        compilation = parsed.compile(TOP)
        errors = parsed.findings(compilation)[0]
        own = [problem for at, problem in errors if at.buffer == parsed.buffers[-1].id]
        # The shell is going to connect these.
        own = [it for it in own if "interface port" not in it.message]
        doubts = Doubts(parsed.sources, compilation)
        here = parsed.sources.place(compilation.getRoot().topInstances[0].location).file
        own += [
            Problem("elaboration", it.place, it.message)
            for it in (*doubts.refusals, *doubts.warnings)
            if it.place and it.place.file == here
        ]
        return compilation.getRoot().topInstances[0].body.find("it"), own

    def literal(self, name: str, given: Values, values: Values) -> str:
        text = given[name]
        if self.is_type[name]:
            whole = self.qualified(self.inlined(name, given, values))
            return self.read(name, whole, values, lambda _: self.named(name, whole))
        declared = self.instance(values)[0].body.find(name)
        type_ = declared.type.canonicalType
        if is_text(declared) and not re.fullmatch('"[^"]*"', text):
            if re.search(r'["\\`]', text) or not text.isprintable():
                raise mistake(name, "a string here has no quote, backslash or backtick")
            text = f'"{text}"'
        if type_.isEnum and (item := type_.find(text)) is not None:
            return literal_of(item.value, type_)
        if text.startswith('"'):
            return self.read(name, text, values, lambda it: check_string(it, text))
        return self.read(name, text, values, whole_value)

    def read(self, name: str, text: str, values: Values, finish: Callable[[Slang], str]) -> str:
        imports = "".join(
            f" import {spelled(it.header.name.valueText)}::*;" for it in self.packages
        )
        try:
            check_form(text)
            instance, errors = self.instance({**values, name: self.named(name, text)}, imports)
            errors = [
                it for it in errors if it.place and it.place.line == 2 and it.code == "elaboration"
            ]
            if not errors:
                return finish(instance.body.find(name))
            cause = errors[0].message
        except Refusal as refusal:
            cause = refusal.problem.message
        except Unsupported:
            cause = "it is not a constant of that parameter's type"
        raise mistake(name, f"`{name}` cannot be `{text}`: {cause}")

    def named(self, name: str, text: str) -> str:
        """slang cannot parse a struct in the midst of an instance, so that gets a name."""
        if not (self.is_type[name] and ";" in text):
            return text
        alias = spelled(f"skipref_{self.top}_{name}")
        self.typedefs[name] = f"typedef {text} {alias}; "
        return alias

    def aliased(self, text: str) -> str:
        """As `named`, for a parameter of an interface. Structs of one text are one type."""
        if ";" not in text or text.startswith('"'):
            return text
        alias = spelled(f"skipref_{self.top}_{zlib.crc32(text.encode()):x}")
        self.typedefs[text] = f"typedef {text} {alias}; "
        return alias

    def preamble(self) -> str:
        return "".join(self.typedefs.values())

    def inlined(self, own: str, given: Values, values: Values) -> str:
        """A type with the values of the other parameters in it, as its parent would pass it."""

        others = {name: text for name, text in given.items() if name != own}

        def value(match: re.Match[str]) -> str:
            name, *path = match[0].split(".")
            if self.is_type.get(name, True):
                return self.inlined(name, others, values) if match[0] in others else match[0]
            parameter = self.instance(values)[0].body.find(name)
            if not parameter.type.isIntegral or not parameter.value:
                return match[0]
            type_, digits = parameter.type.canonicalType, digits_of(parameter.value)
            for step in path:
                if not type_.isStruct or step not in offsets_of(type_):
                    return match[0]
                end = len(digits) - offsets_of(type_)[step]
                type_ = type_.find(step).type.canonicalType
                digits = digits[end - type_.bitWidth : end]
            return f"{len(digits)}'{'s' * type_.isSigned}b{digits.lstrip('0') or 0}"

        text = " ".join(given[own].split())
        return re.sub(r"(?<![\w.']|:(?<=::))\w+(\.\w+)*(?!\w|\s*(;|::))", value, text)

    def qualified(self, text: str) -> str:
        """A type's name, with its package if just one has it."""
        owners = [
            it.header.name.valueText
            for it in self.packages
            if any(
                member.kind == SyntaxKind.TypedefDeclaration and member.name.valueText == text
                for member in it.members
            )
        ]
        return f"{spelled(owners[0])}::{text}" if len(owners) == 1 else text


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text) and text.strip("-"))


def sized(number: str) -> str:
    """No tool then cuts it to 32 bits."""
    is_decimal = "'" not in number and abs(int(number.replace("_", ""))) >= 1 << 31
    if not is_decimal:
        return number
    value = int(number.replace("_", ""))
    return (
        f"{value.bit_length()}'d{value}"
        if value > 0
        else f"-{max(64, value.bit_length() + 1)}'sd{-value}"
    )


def is_text(parameter: Slang) -> bool:
    """Whether it is declared as a string, or has one as its default."""
    default = unconverted(parameter.initializer)
    return bool(parameter.type.isString or (default is not None and default.isImplicitString))


def check_form(text: str) -> None:
    depth = 0
    for kind in [token.kind for token in lex(text)]:
        depth += kind in (
            TokenKind.OpenParenthesis,
            TokenKind.OpenBrace,
            TokenKind.ApostropheOpenBrace,
        )
        depth -= kind in (TokenKind.CloseParenthesis, TokenKind.CloseBrace)
        if (
            depth < (kind == TokenKind.Semicolon)
            or kind == TokenKind.Directive
            or re.search(r"\n|//|/\*", re.sub('".*"', "", text))
        ):
            raise mistake("", "that is not one value")


def check_string(parameter: Slang, quoted: str) -> str:
    if parameter.type.isIntegral and 8 * len(quoted[1:-1].encode()) > parameter.type.bitWidth:
        raise mistake("", f"it does not fit in {parameter.type.bitWidth} bits")
    return quoted


def check_number(parameter: Slang, name: str, text: str) -> None:
    """The language would cut it to fit, and so prove another configuration."""
    if parameter.kind != SymbolKind.Parameter:
        raise mistake(name, f'`{name}` is a type, such as "logic [7:0]"')
    if parameter.isLocalParam:
        raise mistake(name, f"`{name}` is a local parameter, which cannot be set")
    type_, given = parameter.type.canonicalType, ast.ScriptSession().eval(text).value
    if not type_.isIntegral or text in ("'0", "'1") or given is None or given.hasUnknown:
        return
    value, width = int(given), type_.bitWidth
    if not fits(value, width):
        raise mistake(name, f"{text} does not fit in the {width} bit(s) of `{name}`")
    if type_.isEnum and all(digits_of(it.value) != digits_of(parameter.value) for it in type_):
        raise mistake(
            name, f"`{name}` is one of {', '.join(it.name for it in type_)}, and none is {text}"
        )


def whole_value(parameter: Slang) -> str:
    """Its value, unless that or an element of it was cut to fit."""

    def check(conversion: Slang) -> None:
        operand, target = conversion.operand, conversion.type
        if not (conversion.isImplicit and operand.type.isIntegral and target.isIntegral):
            return
        given = operand.eval(ast.EvalContext(parameter)).value
        if given is not None and not given.hasUnknown and not fits(int(given), target.bitWidth):
            raise mistake("", f"{int(given)} does not fit in {target.bitWidth} bits")

    parameter.initializer.visit(lookup_table={ast.ExpressionKind.Conversion: check})
    return literal_of(parameter.value, parameter.type)


def fits(value: int, width: int) -> bool:
    return -(1 << width >> 1) <= value < 1 << width


def literal_of(value: Slang, type_: Slang) -> str:
    type_ = type_.canonicalType
    if type_.isFloating and value:
        return repr(float(value.value))
    if type_.isIntegral:
        digits = digits_of(value)
        return f"{len(digits)}'{'s' * type_.isSigned}b{digits}"
    if not isinstance(value.value, list):
        raise Unsupported("this constant")
    if type_.isStruct:
        members = zip(members_of(type_), value.value, strict=True)
        parts = [f"{spelled(it.name)}: {literal_of(part, it.type)}" for it, part in members]
    else:
        parts = [literal_of(part, type_.elementType) for part in value.value]
    return f"'{{{', '.join(parts)}}}"
