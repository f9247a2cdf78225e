"""Turns a user's files into the one text that every later stage reads.

It has no macros, includes, comments or `translate_off` regions, and it is SystemVerilog throughout.
"""

import os
import re
from collections.abc import Iterator

import includes
import marks
import notes
import pyslang
from problems import Json, Place, Problem, Refusal, Slang, Sources
from pyslang.parsing import PreprocessorOptions, TokenKind, TriviaKind
from pyslang.syntax import SyntaxKind, SyntaxTree
from selection import in_libraries, needed
from tokens import lex, spelled, tokens_of
from views import View, differences, tests_of_macros, verifying_macros

VENDORS = (
    "altera|ambit|cadence|exemplar|intel|lattice|mentor|pragma|quartus|s2|synopsys|synplify"
    "|synthesis|verilator|xilinx"
)
SWITCH = re.compile(
    rf"""/[/*][/*!\s]*(?:(?:{VENDORS})\W+(?:translate|synthesis)[-_\s]|rtl_synthesis\s+
    |\w+\s+(?:translate|synthesis)_(?=\w+\W*$))(off|on)\b""",
    re.IGNORECASE | re.VERBOSE,
)
HIDDEN_CODE = re.compile(rf"/[/*]\s*(?:{VENDORS})\s+read_comments_as_hdl\s+on", re.IGNORECASE)
CASE_HINT = re.compile(rf"/[/*]\s*(?:{VENDORS})\b", re.IGNORECASE)
COMMENTS = (TriviaKind.LineComment, TriviaKind.BlockComment)
# The others say nothing about a circuit, or mislead a tool, as `celldefine` does.
KEPT_DIRECTIVES = (
    SyntaxKind.DefaultNetTypeDirective,
    SyntaxKind.ResetAllDirective,
    SyntaxKind.UnconnectedDriveDirective,
    SyntaxKind.NoUnconnectedDriveDirective,
)
LONGEST_GAP = 8
MAY_CHECK = re.compile(
    r"(?i)assert|\$(?:error|fatal|finish|stop)|`include|\bbind\b|\.\w+\s*\(|\.\*"
)


class Undecoded(Exception):
    """A file is not plain UTF-8, so the caller must give its text."""

    def __init__(self, path: str) -> None:
        self.path = path


def preprocess(request: Json) -> Json:
    """Paths are relative to the working folder. Each of `units` is a list of files."""
    reader = Reader(request)
    try:
        rtl, *others = request["units"]
        texts = [reader.unit(files, None, None) for files in others]
        # The specification may use the RTL's modules and packages.
        roots = request["roots"] and request["roots"] + re.findall(r"[\w$]+", "".join(texts))
        return {"texts": [reader.unit(rtl, roots, request["checks_of"]), *texts]}
    except Undecoded as undecoded:
        return {"undecoded": undecoded.path}


class Reader:
    def __init__(self, request: Json, simulates: bool = False) -> None:
        """If it `simulates`, it has no `SYNTHESIS` of its own, and heeds no `translate_off`."""
        self.simulates = simulates
        self.decoded: dict[str, str] = request["decoded"]
        self.options = PreprocessorOptions()
        own = ["SYSTEMVERILOG"] if simulates else ["SYNTHESIS", "SYSTEMVERILOG"]
        defines = dict.fromkeys(own, "1") | dict(request["defines"])
        defined = (it for it in defines.items() if it[0] not in request["undefines"])
        self.options.predefines = [f"{name}={text}" for name, text in defined]
        self.request = request
        # The words that `translate_off` leaves out, by file.
        self.blanked: dict[str, notes.Words] = {}
        self.options.undefines = ["__slang__", "__slang_major__", "__slang_minor__"]
        self.options.additionalIncludePaths = [*request["includes"], "."]
        self.options.maxIncludeDepth = includes.FIRST_DEPTH
        # The included files whose text is not what the disk holds.
        self.replaced: dict[str, str] = {}
        self.examined: set[str] = set()

    def unit(self, files: list[str], roots: list[str] | None, top: str | None) -> str:
        """With `roots`, it holds only what those names lead to, from `files` and the libraries.

        With `top`, it notes the checks of that design which it leaves out.
        """
        self.blanked.clear()
        sources, tree, kept = self.select(files, roots)
        notes.refuse_stray_defparams(sources, tree, kept)
        found = set() if roots is None else notes.repeats(sources, tree, kept)
        if top is not None:
            blanked = [word for words in self.blanked.values() for word in words]
            ours = View(sources, needed(tree, [top])[0])
            found |= notes.assertions(sources, tree, ours.kept, blanked, self.may_check)
            for other in self.simulated(files, top) if blanked or tests_of_macros(tree) else ():
                found |= differences(ours, other)
        parts = [tree.root] if roots is None else kept
        tokens = [token for part in parts for token in tokens_of(part)]
        return printed(sources, tokens) + notes.written(found, self.mark)

    def written(self, path: str) -> str:
        """A file as its author wrote it, or nothing if a `line` directive has made its name up."""
        if path in self.decoded or not os.path.isfile(path):
            return self.decoded.get(path, "")
        with open(path, encoding="utf-8", errors="replace") as file:
            return file.read()

    def mark(self, place: Place) -> str:
        return marks.mark(dict(enumerate(self.written(place.file).split("\n"), 1)), place.line)

    def may_check(self, place: Place, name: str) -> bool:
        """Whether the file that is included at `place` is missing, or may hold a check."""
        folders = (os.path.dirname(place.file), *self.request["includes"], ".")
        paths = (os.path.join(it, name.strip('"')) for it in folders)
        path = next(filter(os.path.isfile, paths), None)
        return path is None or MAY_CHECK.search(self.written(path)) is not None

    def simulated(self, files: list[str], top: str) -> Iterator[View]:
        """As a simulator reads them, and then with the macros that seem to switch checks on."""
        sources, tree, kept = Reader(self.request, simulates=True).select(files, [top])
        yield View(sources, kept)
        if macros := verifying_macros(tree):
            request = self.request | {"defines": macros | dict(self.request["defines"])}
            sources, _, kept = Reader(request, simulates=True).select(files, [top])
            yield View(sources, kept)

    def select(
        self, files: list[str], roots: list[str] | None
    ) -> tuple[Sources, Slang, list[Slang]]:
        """The whole tree, and the members that are needed."""
        while True:
            sources, tree = self.read(files)
            if roots is None:
                return sources, tree, list(tree.root.members)
            kept, missing = needed(tree, roots)
            paths = in_libraries(missing, self.request["libraries"], self.request["extensions"])
            if not (more := [it for it in paths if it not in files]):
                return sources, tree, kept
            files = files + more

    def read(self, files: list[str]) -> tuple[Sources, Slang]:
        """A `.v` file is Verilog-2001 if that mends the first error."""
        older: set[str] = set()
        sources, tree = self.parse(files, older)
        while errors := sources.syntax_errors(tree):
            blamed = [it for it in files if errors[0].place and it == errors[0].place.file] or files
            for file in (it for it in blamed if it.lower().endswith(".v") and it not in older):
                sources, tree = self.parse(files, older | {file})
                if errors[0] not in sources.syntax_errors(tree):
                    older.add(file)
                    break
            else:
                # What only a simulator sees may need files and macros that nobody has given.
                if self.simulates:
                    break
                raise Refusal(errors[0])
        return sources, tree

    def text(self, path: str) -> tuple[str, bool]:
        """The text that synthesis sees, and whether the file holds just that."""
        text = self.decoded.get(path)
        if text is None:
            with open(path, "rb") as file:
                text = file.read().decode(errors="replace")
            if re.search("[\0\ufffd\ufeff]|\r(?!\n)", text):
                raise Undecoded(path)
        seen = text if self.simulates else translated(path, text)
        lines = zip(text.split("\n"), seen.split("\n"), strict=False)
        self.blanked[path] = [
            (Place(path, number), word)
            for number, (old, new) in enumerate(lines, 1)
            if old != new
            for word in notes.WORD.findall(old.partition("//")[0])
        ]
        return seen, seen == text and path not in self.decoded

    def parse(self, files: list[str], older: set[str]) -> tuple[Sources, Slang]:
        """Only parsing shows which files are included, so it repeats until all are examined."""
        while True:
            sources = Sources()
            manager, buffers = sources.manager, []
            for path, text in self.replaced.items():
                manager.assignText(os.path.realpath(path), text)
            for file in files:
                text = self.text(file)[0]
                if file in older:
                    buffers.append(manager.assignText('`begin_keywords "1364-2005"'))
                # Its folder is where its includes are looked for first.
                name = os.path.join(os.path.dirname(os.path.abspath(file)), f"<{len(buffers)}>")
                buffers.append(manager.assignText(name, f"{line_directive(file, 1)}{text}"))
                if file in older:
                    buffers.append(manager.assignText("`end_keywords"))
            tree = SyntaxTree.fromBuffers(buffers, manager, pyslang.Bag([self.options]))
            if self.replace_includes(sources):
                continue
            if not includes.needs_more_depth(sources, tree, self.options.maxIncludeDepth):
                return sources, tree
            self.options.maxIncludeDepth += 1

    def replace_includes(self, sources: Sources) -> bool:
        manager, known = sources.manager, len(self.replaced)
        for buffer in manager.getAllBuffers():
            if manager.getBufferKind(buffer) != pyslang.BufferKind.IncludeFile:
                continue
            path = os.path.relpath(manager.getFullPath(buffer))
            if path not in self.examined:
                self.examined.add(path)
                text, is_same = self.text(path)
                if not is_same:
                    self.replaced[path] = f"{line_directive(path, 1)}{text}"
        return len(self.replaced) > known


def line_directive(file: str, line: int) -> str:
    name = re.sub(r'["\\\n]', "_", file)
    return f'`line {line} "{name}" 0\n'


def translated(path: str, text: str) -> str:
    """Blanks all from each `translate_off` to its `translate_on`, which synthesis never sees."""
    if not (SWITCH.search(text) or re.search("(?i)translate_o|synthesis_o|read_comments", text)):
        return text
    data = bytearray(text.encode())
    opened = None

    def refusal(offset: int, message: str) -> Refusal:
        return Refusal(Problem("pragma", Place(path, 1 + data.count(b"\n", 0, offset)), message))

    for start, end, comment in comments(text):
        switch = SWITCH.match(comment)
        if opened is None and HIDDEN_CODE.match(comment):
            raise refusal(start, "synthesis reads these comments as code, and no simulator does")
        if switch and switch[1].lower() == "off" and opened is None:
            opened = start
        elif switch and switch[1].lower() == "on" and opened is not None:
            # The lines of a macro must stay joined.
            is_in_macro = data[opened:].partition(b"\n")[0].rstrip().endswith(b"\\")
            blanked = rb"\\(?!\r?\n)|[^\r\n\\]" if is_in_macro else rb"[^\r\n]"
            data[opened:end] = re.sub(blanked, b" ", data[opened:end])
            opened = None
    if opened is not None:
        raise refusal(opened, "this `translate_off` has no `translate_on` in its file")
    return data.decode()


def comments(text: str) -> list[tuple[int, int, str]]:
    """Each comment, after the offsets in bytes of its start and its end."""
    found = []
    for token in lex(text):
        trivia = [(part.kind, part.getRawText()) for part in token.trivia]
        start = token.location.offset - sum(len(raw.encode()) for _, raw in trivia)
        for kind, raw in trivia:
            end = start + len(raw.encode())
            if kind in COMMENTS:
                found.append((start, end, raw))
            start = end
    return found


def printed(sources: Sources, tokens: list[Slang]) -> str:
    """`tokens`, each on the line that it came from."""
    manager = sources.manager
    parts: list[str] = []
    file, line = "", 0
    for token in tokens:
        trivia = token.trivia
        for directive in (part.syntax() for part in trivia if part.kind == TriviaKind.Directive):
            if directive.kind in KEPT_DIRECTIVES:
                parts += ["\n", " ".join(word.rawText for word in tokens_of(directive))]
                file = ""
        text = token.rawText
        if not text:
            continue
        if trivia or not file:
            location = manager.getFullyExpandedLoc(token.location)
            place = sources.place(location)
            if place.file != file or not 0 <= place.line - line <= LONGEST_GAP:
                parts += ["\n" if parts else "", line_directive(*place)]
            elif place.line > line:
                parts.append("\n" * (place.line - line))
            is_first = parts[-1].endswith("\n")
            parts.append(" " * (min(manager.getColumnNumber(location) - 1, 40) if is_first else 1))
            parts += case_hints(trivia)
            file, line = place
        parts.append(spelled(token.valueText) if token.kind == TokenKind.Identifier else text)
        line += text.count("\n")
    return "".join(parts) + "\n"


def case_hints(trivia: list[Slang]) -> list[str]:
    """The only comments that are kept: those that make a promise about a `case`."""
    texts = [part.getRawText() for part in trivia if part.kind in COMMENTS]
    hints = [re.findall("full_case|parallel_case", text) for text in texts if CASE_HINT.match(text)]
    return [f"/* promise: {' '.join(words)} */ " for words in hints if words]
