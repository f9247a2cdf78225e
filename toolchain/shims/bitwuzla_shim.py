"""Bitwuzla's command line, over its Python bindings. Answers each command as it arrives."""

import signal
import sys

import bitwuzla


def setting(text: str) -> int | str:
    """An option's value in the type that the bindings expect. A bare flag means true."""
    if text in ("", "true", "false"):
        return text != "false"
    return int(text) if text.isdecimal() else text


def configure(options: bitwuzla.Options, arguments: list[str]) -> str:
    """Sets the options and returns the name of the input."""
    source = "<stdin>"
    rest = list(arguments)
    while rest:
        argument = rest.pop(0)
        if not argument.startswith("-"):
            source = argument
            continue
        name, _, value = argument.lstrip("-").partition("=")
        if not value and rest and not rest[0].startswith("-") and not rest[0].endswith(".smt2"):
            value = rest.pop(0)
        if name == "lang":
            if value != "smt2":
                raise ValueError("the only language is smt2")
        else:
            # The bindings have no limit for a whole run, so limit each query.
            options.set("time-limit-per" if name in ("t", "time-limit") else name, setting(value))
    return source


def main(arguments: list[str]) -> int:
    # Python's own handler would wait for the solver to return.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if arguments in (["--version"], ["-V"]):
        print(bitwuzla.version())
        return 0
    try:
        options = bitwuzla.Options()
        source = configure(options, arguments)
        bitwuzla.Parser(bitwuzla.TermManager(), options).parse(source)
    except (bitwuzla.BitwuzlaException, OverflowError, ValueError) as error:
        print(f"[error] {error}", file=sys.stderr)
        return 1
    return 0
