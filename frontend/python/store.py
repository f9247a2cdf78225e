"""The values that a process has assigned so far, along all its paths at once."""

import contextlib
from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import graph as g
from graph import Node

Changes = dict[Hashable, Node]


class Frame(NamedTuple):
    """Code that runs only if `select` holds."""

    select: Node
    # Whether it runs at all.
    path: Node
    # What each key that it has set was before.
    before: dict[Hashable, Node | None]


class Store:
    def __init__(self, default: Callable[[Hashable], Node]) -> None:
        self.default = default
        self.values: Changes = {}
        self.frames = [Frame(g.TRUE, g.TRUE, {})]

    @property
    def path(self) -> Node:
        return self.frames[-1].path

    def get(self, key: Hashable) -> Node:
        return self.values.get(key) or self.default(key)

    def set(self, key: Hashable, value: Node) -> None:
        self.frames[-1].before.setdefault(key, self.values.get(key))
        self.values[key] = value

    def forget(self, key: Hashable) -> None:
        self.frames[-1].before.pop(key, None)
        self.values.pop(key, None)

    def enter(self, select: Node) -> None:
        self.frames.append(Frame(select, g.both(self.path, select), {}))

    def undo(self) -> Changes:
        """Leaves the innermost frame as if it had not run, and returns what it set."""
        changes = {}
        for key, old in self.frames.pop().before.items():
            changes[key] = self.values.pop(key)
            if old:
                self.values[key] = old
        return changes

    def join(self, select: Node, yes: Changes, no: Changes) -> None:
        for key in yes | no:
            self.set(key, g.merge(select, *(it.get(key) or self.get(key) for it in (yes, no))))

    @contextlib.contextmanager
    def joined(self) -> Iterator[None]:
        """On the way out, merges each frame that has been entered meanwhile into the one before."""
        depth = len(self.frames)
        try:
            yield
        finally:
            while len(self.frames) > depth:
                self.join(self.frames[-1].select, self.undo(), {})

    def attempt(self, select: Node, run: Callable[[], Node | None]) -> tuple[Node | None, Changes]:
        """Runs code under a condition, and returns its result and what it would set."""
        self.enter(select)
        try:
            result = run()
        finally:
            changes = self.undo()
        return result, changes
