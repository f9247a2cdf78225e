"""slang's tokens."""

import functools
from collections.abc import Iterator

import pyslang
from problems import Slang
from pyslang.parsing import Lexer, Token, TokenKind


def tokens_of(node: Slang) -> list[Slang]:
    """The tokens of a piece of syntax, in order."""
    found: list[Slang] = []
    node.visit(lambda part: found.append(part) if type(part) is Token else None)
    return found


def is_same(first: Slang, second: Slang) -> bool:
    """Whether two pieces of syntax have the same tokens."""
    return [it.rawText for it in tokens_of(first)] == [it.rawText for it in tokens_of(second)]


def text_of(node: Slang) -> str:
    """A piece of syntax on one line."""
    return joined(tokens_of(node))


def joined(tokens: list[Slang]) -> str:
    words = (
        f"{' ' * bool(it.trivia)}{it.rawText}{' ' * it.rawText.startswith(chr(92))}"
        for it in tokens
    )
    return "".join(words).lstrip()


def lex(text: str) -> Iterator[Slang]:
    """The tokens of `text` before preprocessing. Each is valid until the last has been taken."""
    manager, memory, errors = (
        pyslang.SourceManager(),
        pyslang.BumpAllocator(),
        pyslang.Diagnostics(),
    )
    lexer = Lexer(manager.assignText(text), memory, errors, manager)
    while True:
        token = lexer.lex()
        yield token
        if token.kind == TokenKind.EndOfFile:
            return


@functools.cache
def spelled(name: str) -> str:
    """`name` as SystemVerilog must write it: escaped, if it is a keyword or no plain word."""
    words = [(token.kind, token.rawText) for token in lex(name)]
    is_plain = words[0] == (TokenKind.Identifier, name) and not name.startswith("\\")
    return name if is_plain else f"\\{name} "
