"""Names a piece of source in a way that edits elsewhere in its file do not change."""

import hashlib
import re
from collections import defaultdict

from problems import Place

LINE = re.compile(r'`line (\d+) "(.*)" \d')
COMMENT = re.compile(r"//.*|/\*.*?\*/")
LABEL = re.compile(r"(?:^|[;)]|\b(?:begin|end|else)\b)\s*(?!default)([A-Za-z_]\w*)\s*:\s*assert\b")
# Most macros for assertions take a name first.
NAMED_MACRO = re.compile(r"^\s*`\w*ASSERT\w*\s*\(\s*([A-Za-z_]\w*)\s*,")
MOST_LINES = 50
Lines = dict[int, str]


def mark(lines: Lines, number: int) -> str:
    """The label of the assertion on that line, or else a digest of the statement there."""
    text = ""
    for at in range(number, number + MOST_LINES):
        text += " " + COMMENT.sub("", lines.get(at, ""))
        if text.count("(") <= text.count(")") and not re.search(r"(:|assert|property)\s*$", text):
            break
    before = COMMENT.sub("", lines.get(number - 1, "")).strip()
    labelled = f"{before} {text}" if re.fullmatch(r"\w+\s*:", before) else text
    if found := LABEL.search(labelled) or NAMED_MACRO.search(text):
        return found[1]
    return hashlib.sha256("".join(text.split()).encode()).hexdigest()[:6]


class Marks:
    """Of preprocessed texts."""

    def __init__(self, texts: list[str]) -> None:
        self.files: dict[str, Lines] = defaultdict(dict)
        file, number = "", 1
        for line in (it for text in texts for it in text.split("\n")):
            if found := LINE.match(line):
                file, number = found[2], int(found[1])
            else:
                self.files[file][number] = self.files[file].get(number, "") + line
                number += 1

    def at(self, place: Place) -> str:
        return mark(self.files[place.file], place.line)
