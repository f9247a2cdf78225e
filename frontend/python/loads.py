"""Writes out what `$readmemh` and `$readmemb` load, so that the text holds all of the design."""

import os
import re

from compilation import Parsed
from edits import Edits
from effects import unconverted
from first_look import FirstLook
from hierarchy import Key, key_of
from preprocess import line_directive
from problems import Json, Place, Problem, Refusal, Slang
from pyslang import ast
from pyslang.ast import ExpressionKind, SymbolKind, VisitAction
from shapes import unpacked, width_of
from tokens import text_of

RADIX = {"$readmemh": ("h", 4, "[0-9a-fxz_]+"), "$readmemb": ("b", 1, "[01xz_]+")}
# Verilator takes only so many tokens on a line.
WORDS_ON_A_LINE = 256


def load(request: Json) -> Json:
    """Paths are relative to the working folder."""
    module = request["module"]
    look = FirstLook(Parsed([module["text"]]), module)
    look.elaborate()
    calls: list[Slang] = []
    table = {
        ExpressionKind.Call: lambda it: calls.append(it) if it.subroutineName in RADIX else None,
        SymbolKind.GenerateBlock: lambda it: VisitAction.Skip if it.isUninstantiated else None,
    }
    look.outer.visit(lookup_table=table)
    # Instances of one module may load different files.
    arms: dict[Key, tuple[Slang, dict[str, str]]] = {}
    for call in calls:
        if arm := Load(look, call, request["includes"]).arm():
            arms.setdefault(key_of(call.syntax), (call.syntax, {}))[1].setdefault(*arm)
    edits = Edits()
    for syntax, found in arms.values():
        text = "".join(f"if ({when}) begin {words} end else " for when, words in found.items())
        statement = syntax.parent
        edits.insert(statement.sourceRange.start, f"begin {text}")
        edits.insert(statement.sourceRange.end, " end")
    return {"text": edits.applied(look.parsed.buffers[0], module["text"])}


class Load:
    """One call in one instance."""

    def __init__(self, look: FirstLook, call: Slang, includes: list[str]) -> None:
        self.call, self.context = call, ast.EvalContext(look.outer)
        self.place = look.parsed.sources.place(call.sourceRange.start)
        self.folders = [".", os.path.dirname(self.place.file), *includes]

    def arm(self) -> tuple[str, str] | None:
        """When a call is this one, and its assignments. What is left is refused if it runs."""
        file, target, *limits = self.call.arguments
        target = target.left if isinstance(target, ast.AssignmentExpression) else target
        values = [it.eval(self.context) for it in (file, *limits)]
        dimensions, word = unpacked(target.type)
        if not all(values) or len(dimensions) != 1 or not word.isIntegral:
            return None
        name = str(values[0].convertToStr().value)
        paths = (os.path.normpath(os.path.join(it, name)) for it in self.folders)
        path = next((it for it in paths if os.path.isfile(it)), None)
        if path is None or re.search(r'["\\\n]', name):
            return None
        ends = [int(it.value) for it in values[1:]]
        whole = [dimensions[0].lower, dimensions[0].lower + dimensions[0].size - 1]
        array, width = text_of(unconverted(target).syntax), width_of(word)
        first, last = ends + whole[len(ends) :]
        words = self.words(path, first, last, width)
        lines = [
            " ".join(f"{array}[{at}] = {it};" for at, it in words[start : start + WORDS_ON_A_LINE])
            for start in range(0, len(words), WORDS_ON_A_LINE)
        ]
        written = [text_of(unconverted(it).syntax) for it in (file, *limits)]
        same = zip(written, [f'"{name}"', *ends], strict=True)
        shape = f"$bits({array}) == {width * dimensions[0].size} && $low({array}) == {whole[0]}"
        when = " && ".join([*(f"({a}) == {b}" for a, b in same), shape])
        return when, f"\n{line_directive(*self.place)}".join(lines)

    def words(self, path: str, first: int, last: int, width: int) -> list[tuple[int, str]]:
        letter, bits, digits = RADIX[self.call.subroutineName]
        with open(path, "rb") as file:
            data = file.read()
        text = data.decode(
            "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"
        )
        text = re.sub(r"\r\n?", "\n", text)
        text = re.sub(
            r"//[^\n]*|/\*.*?\*/", lambda it: " " + "\n" * it[0].count("\n"), text, flags=re.DOTALL
        )
        found, address = [], first
        for number, line in enumerate(text.lower().split("\n"), 1):
            for item in line.split():
                plain, cause = item.replace("_", ""), None
                if re.fullmatch("@[0-9a-f]+", plain):
                    address = int(plain[1:], 16)
                    continue
                if not (plain and re.fullmatch(digits, item)):
                    cause = f"`{item[:40]}` is no word for `{self.call.subroutineName}`"
                elif int(re.sub("[xz]", "0", plain), 1 << bits) >> width:
                    cause = f"`{item[:40]}` does not fit in a word of {width} bits"
                elif not min(first, last) <= address <= max(first, last):
                    cause = (
                        f"this word would go to {address}, and {self.place} loads {first} to {last}"
                    )
                if cause:
                    raise Refusal(Problem("foreign_code", Place(path, number), cause))
                found.append((address, f"{width}'({bits * len(plain)}'{letter}{plain})"))
                address += 1 if first <= last else -1
        return found
