"""Lets includes nest one level deeper at a time, since a loop of them may double at each level."""

import os

from problems import Problem, Refusal, Slang, Sources
from pyslang import BufferKind, Diags

FIRST_DEPTH = 3
DEEPEST = 200
MOST_INCLUDES = 50_000


def needs_more_depth(sources: Sources, tree: Slang, depth: int) -> bool:
    """Whether an include was left out at `depth`. One that is reached from itself is refused."""
    manager = sources.manager
    stopped = [it.location for it in tree.diagnostics if it.code == Diags.ExceededMaxIncludeDepth]
    if not stopped:
        return False
    # There may be very many. A loop that these miss runs into a limit.
    for location in stopped[:100]:
        refuse_loop(sources, location)
    kinds = [manager.getBufferKind(it) for it in manager.getAllBuffers()]
    if depth >= DEEPEST:
        cause = f"includes are nested more than {DEEPEST} deep here"
    elif kinds.count(BufferKind.IncludeFile) > MOST_INCLUDES:
        cause = f"headers are included more than {MOST_INCLUDES} times; give them include guards"
    else:
        return True
    raise Refusal(Problem("syntax", sources.place(stopped[0]), cause))


def refuse_loop(sources: Sources, location: Slang) -> None:
    """A guard lets a file be opened inside itself, but then keeps its includes from running."""
    manager = sources.manager
    # The includes that are running, the innermost first, each by its file and its line.
    chain: list[tuple[str, int]] = []
    while location:
        location = manager.getFullyExpandedLoc(location)
        place = sources.place(location)
        link = (os.path.relpath(manager.getFullPath(location.buffer)), place.line)
        if link in chain:
            files = [link, *reversed(chain[chain.index(link) :])]
            way = " includes ".join(file for file, _ in files)
            message = f"this include never ends: {way}. Give them include guards"
            raise Refusal(Problem("syntax", place, message))
        chain.append(link)
        location = manager.getIncludedFrom(location.buffer)
