"""Rewrites what Verilator refuses or misreads as plainer code, which both checkers then read."""

from compilation import Parsed
from edits import Edits
from indices import widen_indices
from iterations import write_out
from method_edits import rewrite_calls
from modports import name_expressions
from parameters import TOP
from problems import Slang
from releases import make_continuous
from replications import refuse_live


def lowered(parsed: Parsed) -> tuple[Parsed, Slang]:
    """The texts and their compilation. Rewriting ends at the first that has errors.

    A step may copy text, so each reads the result of the one before.
    """
    compilation = parsed.compile(TOP)
    if parsed.findings(compilation)[0]:
        return parsed, compilation
    refuse_live(parsed, compilation)
    steps = [write_out, name_expressions, rewrite_calls, widen_indices, make_continuous]
    while steps:
        edits = Edits()
        steps[0](parsed, compilation, edits)
        if not (edits.spans and steps[0] is write_out):
            del steps[0]
        if edits.spans:
            texts = zip(parsed.buffers, parsed.texts, strict=True)
            parsed = Parsed([edits.applied(*it) for it in texts])
            compilation = parsed.compile(TOP)
            if parsed.findings(compilation)[0]:
                break
    return parsed, compilation
