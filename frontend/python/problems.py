"""What the front end has to say about a user's source, and where."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pyslang

# One of slang's objects. The tools that check this code do not have its types.
Slang = Any
Json = dict[str, Any]


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


@dataclass(frozen=True)
class Problem:
    """`code` is a variant of `Code` in Rust. `subject` is the name that is at fault, if any.

    `mark` tells it from others in its file, wherever in that it moves.
    """

    code: str
    place: Place | None
    message: str
    subject: str | None = None
    mark: str | None = None

    def json(self) -> Json:
        return {**vars(self), "place": self.place and self.place._asdict()}


class Refusal(Exception):
    """Neither checker can take the design."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem


class Unsupported(Exception):
    """A construct has no meaning as a circuit. A simulator may still run it."""

    def __init__(self, what: str) -> None:
        self.what = what


class Sources:
    """The texts that slang has read."""

    def __init__(self) -> None:
        self.manager = pyslang.SourceManager()
        self.engine = pyslang.DiagnosticEngine(self.manager)

    def place(self, location: Slang) -> Place:
        location = self.manager.getFullyExpandedLoc(location)
        return Place(self.manager.getFileName(location), self.manager.getLineNumber(location))

    def problem(self, code: str, diagnostic: Slang) -> Problem:
        place = self.place(diagnostic.location)
        return Problem(code, place if place.line else None, self.engine.formatMessage(diagnostic))

    def is_error(self, diagnostic: Slang) -> bool:
        severity = self.engine.getSeverity(diagnostic.code, diagnostic.location)
        return severity in (pyslang.DiagnosticSeverity.Error, pyslang.DiagnosticSeverity.Fatal)

    def syntax_errors(self, tree: Slang) -> list[Problem]:
        errors = [
            self.problem("syntax", found) for found in tree.diagnostics if self.is_error(found)
        ]
        return [Problem("syntax", it.place, f"syntax error: {it.message}") for it in errors]
