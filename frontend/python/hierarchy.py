"""Every symbol below an instance, with the name that reaches it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from problems import Slang
from pyslang.ast import SymbolKind, VariableLifetime
from pyslang.syntax import SyntaxKind
from tokens import spelled

# Tells apart the arms of a generate `if` or `case` that share a name.
ARM = "__skipref_arm"
# The module that skipref may put round the top, and the top inside it, which no user's name passes.
SHELL, INNER = "skipref_shell", "skipref_inner"
HIDDEN = "__skipref_hidden"
# Identifies a piece of syntax by its buffer and its offset.
Key = tuple[int, int]


class Path(NamedTuple):
    """`name` is for users. `verilog` is for tools, and is None where they can reach nothing."""

    name: str
    verilog: str | None

    def child(self, name: str, label: str | None = None) -> "Path":
        dot = "." if self.name else ""
        verilog = self.verilog and f"{self.verilog}."
        verilog = None if verilog is None else verilog + spelled(label or name)
        if name == INNER:
            return Path(self.name, verilog)
        return Path(self.name + dot + re.sub(rf"{ARM}\d+$", "", name), verilog)

    def at(self, index: int) -> "Path":
        return Path(f"{self.name}[{index}]", self.verilog and f"{self.verilog}[{index}]")


def key_of(syntax: Slang) -> Key:
    start = syntax.sourceRange.start
    return start.buffer.id, start.offset


class Hierarchy:
    def __init__(self, instances: list[Slang], mentioned: set[str]) -> None:
        """`mentioned` are the names that the RTL's own dotted names pass through."""
        # The blocks that need a name, or another one, before Verilator can look into them.
        self.labels: dict[Key, tuple[Slang, str]] = {}
        self.arms: dict[tuple[Key, int, str], dict[Key, Slang]] = defaultdict(dict)
        self.used: set[Key] = set()
        for instance in instances:
            for _ in self.walk(instance):
                pass
        for (_, _, name), arms in self.arms.items():
            self.name_arms(name, arms, name in mentioned)

    def name_arms(self, name: str, arms: dict[Key, Slang], is_mentioned: bool) -> None:
        """Verilator looks only in the last arm of a name, even if another one is elaborated."""
        hides = False
        for number, key in enumerate(sorted(arms)):
            if hides and not (is_mentioned and key in self.used):
                self.labels[key] = arms[key], f"{name}{ARM}{number}"
            elif key in self.used and not label_of(arms[key]):
                self.labels[key] = arms[key], name
            hides |= key in self.used

    def walk(self, instance: Slang) -> Iterator[tuple[Slang, Path, Path]]:
        """Each symbol, its path and that of its scope."""
        return self.body(instance, Path("", ""))

    def body(self, instance: Slang, path: Path) -> Iterator[tuple[Slang, Path, Path]]:
        """A port of the shell takes the name of what it drives, and hides any whole it is in."""
        ports = instance.body.portList if instance.definition.name == SHELL else []
        own, taken = {it.internalSymbol for it in ports}, set()
        for name in (it.name for it in ports):
            wholes = (name[: it.start()] for it in re.finditer(r"[.\[]|$", name))
            taken |= {path.child(it).name for it in wholes}
        for symbol, inner, scope in self.members(instance.body, path):
            if inner.name in taken and symbol not in own:
                inner = Path(f"{inner.name}{HIDDEN}", inner.verilog)
            yield symbol, inner, scope

    def members(self, scope: Slang, path: Path) -> Iterator[tuple[Slang, Path, Path]]:
        for symbol in scope:
            kind = symbol.kind
            yield symbol, path.child(symbol.name) if symbol.name else path, path
            if kind in (SymbolKind.Instance, SymbolKind.InstanceArray):
                yield from self.instances(symbol, path.child(symbol.name), path)
            elif kind == SymbolKind.GenerateBlock:
                yield from self.generate_block(scope, symbol, path)
            elif kind == SymbolKind.GenerateBlockArray:
                yield from self.generate_loop(symbol, path)
            elif kind == SymbolKind.StatementBlock and holds_static(symbol):
                yield from self.members(symbol, self.block_path(symbol, path))

    def instances(
        self, symbol: Slang, path: Path, scope: Path
    ) -> Iterator[tuple[Slang, Path, Path]]:
        if symbol.kind == SymbolKind.Instance:
            yield from self.body(symbol, path)
        elif symbol.kind == SymbolKind.InstanceArray:
            for index, element in enumerate(symbol.elements, symbol.range.lower):
                yield element, path.at(index), scope
                yield from self.instances(element, path.at(index), scope)

    def generate_block(
        self, scope: Slang, block: Slang, path: Path
    ) -> Iterator[tuple[Slang, Path, Path]]:
        key, name = key_of(block.syntax), label_of(block.syntax) or block.externalName
        self.arms[key_of(scope.syntax), block.constructIndex, name][key] = block.syntax
        if not block.isUninstantiated:
            self.used.add(key)
            yield from self.members(block, path.child(name, self.labels.get(key, (None, None))[1]))

    def generate_loop(self, loop: Slang, path: Path) -> Iterator[tuple[Slang, Path, Path]]:
        body = loop.syntax.block
        if not label_of(body):
            self.labels[key_of(body)] = body, loop.externalName
        for entry in loop.entries:
            if not entry.isUninstantiated:
                yield from self.members(
                    entry, path.child(loop.externalName).at(int(entry.arrayIndex))
                )

    def block_path(self, block: Slang, path: Path) -> Path:
        if block.syntax.kind != SyntaxKind.SequentialBlockStatement:
            return Path(path.name, None)
        if block.name:
            return path.child(block.name)
        label = f"skipref_block{len(self.labels)}"
        return path.child(self.labels.setdefault(key_of(block.syntax), (block.syntax, label))[1])


def label_of(syntax: Slang) -> str:
    """The name that the source gives a generate block."""
    label = syntax.kind == SyntaxKind.GenerateBlock and (syntax.beginName or syntax.label)
    return str(label.name.valueText) if label else ""


def holds_static(block: Slang) -> bool:
    return any(
        (it.kind == SymbolKind.Variable and it.lifetime == VariableLifetime.Static)
        or (it.kind == SymbolKind.StatementBlock and holds_static(it))
        for it in block
    )
