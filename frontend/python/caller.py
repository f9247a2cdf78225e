"""What the code for a call needs of the process that makes it."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

from graph import Node
from problems import Place, Problem, Slang, Sources
from store import Store
from variables import Process, Variable


class Surroundings(Protocol):
    sources: Sources
    context: Slang

    def variable(self, symbol: Slang) -> Variable | None: ...
    def warn(self, problem: Problem) -> None: ...


class Caller(Protocol):
    design: Surroundings
    process: Process
    place: Place
    store: Store
    frames: list[tuple[dict[Slang, Variable], Slang]]

    def value(self, expr: Slang) -> Node: ...
    def assign(self, target: Slang, value: Node) -> None: ...
    def connect(self, output: Slang, value: Node) -> None: ...
    def declare(self, symbol: Slang) -> Variable: ...
    def start(self, variable: Variable) -> None: ...
    def run(self, statement: Slang) -> None: ...
    def left_by(self, target: Slang) -> AbstractContextManager[None]: ...
    def warn(self, code: str, message: str) -> None: ...
    def branch(
        self, select: Node, yes: Callable[[], Node | None], no: Callable[[], Node | None]
    ) -> object: ...
