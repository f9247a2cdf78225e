"""One elaboration of some texts by slang."""

import functools
import operator
import re

import pyslang
from problems import Problem, Refusal, Slang, Sources
from pyslang import Diags
from pyslang.ast import Compilation, CompilationFlags, CompilationOptions
from pyslang.syntax import SyntaxTree
from sizes import refuse_huge_values

# What simulators and synthesis tools commonly allow.
LENIENCE = (
    CompilationFlags.AllowHierarchicalConst,
    CompilationFlags.RelaxEnumConversions,
    CompilationFlags.RelaxStringConversions,
    CompilationFlags.AllowUseBeforeDeclare,
    CompilationFlags.AllowUnnamedGenerate,
    CompilationFlags.AllowBareValParamAssignment,
    CompilationFlags.AllowSelfDeterminedStreamConcat,
    CompilationFlags.AllowMergingAnsiPorts,
    CompilationFlags.AllowArrayConcatAssignPattern,
)
# slang only warns of these.
ERRORS = (Diags.Redefinition, Diags.UnknownSystemName)
WARNINGS = (Diags.VectorLiteralOverflow, Diags.SignedIntegerOverflow)
SHARED_NAME = (
    ". The specification is read after the RTL. If both declare this outside any module, as by "
    "including one file, move it into a package"
)
# Caches know slang's objects by address, so none may be freed.
ALIVE: list[object] = []


class Parsed:
    """The texts are one compilation unit, as they are for Verilator."""

    def __init__(self, texts: list[str]) -> None:
        self.sources, self.texts = Sources(), texts
        manager = self.sources.manager
        self.buffers = [
            manager.assignText(f"skipref{at}.sv", text) for at, text in enumerate(texts)
        ]
        self.tree = SyntaxTree.fromBuffers(self.buffers, manager)
        if errors := self.sources.syntax_errors(self.tree):
            raise Refusal(errors[0])

    def compile(self, top: str) -> Slang:
        options = CompilationOptions()
        options.flags = functools.reduce(
            operator.or_, LENIENCE, CompilationFlags.DisableInstanceCaching
        )
        options.topModules = {top}
        options.defaultTimeScale = pyslang.TimeScale.fromString("1ns/1ps")
        options.maxConstexprSteps = 1 << 24
        compilation = Compilation(pyslang.Bag([options]))
        compilation.addSyntaxTree(self.tree)
        ALIVE.append((self, top, compilation))
        return compilation

    def findings(self, compilation: Slang) -> tuple[list[tuple[Slang, Problem]], list[Problem]]:
        """The errors, each with its location, and the warnings that bear on a verdict."""
        refuse_huge_values(self.sources, compilation)
        errors, warnings = [], []
        for found in compilation.getAllDiagnostics():
            scope = None if found.symbol is None else found.symbol.parentScope
            if (scope is not None and scope.isUninstantiated) or getattr(
                found.symbol, "isUninstantiated", False
            ):
                continue
            if found.code == Diags.SignedIntegerOverflow and self.needs_size(found.location):
                message = (
                    "tools differ on a decimal number that needs more than 32 bits; give it a size"
                )
                errors.append(
                    (
                        found.location,
                        Problem("literal", self.sources.place(found.location), message),
                    )
                )
            elif found.code in WARNINGS:
                warnings.append(self.sources.problem("literal", found))
            elif found.code in ERRORS or self.sources.is_error(found):
                problem = self.sources.problem("elaboration", found)
                is_shared = (
                    found.code == Diags.Redefinition and found.location.buffer != self.buffers[0].id
                )
                if is_shared and found.symbol.kind == pyslang.ast.SymbolKind.CompilationUnit:
                    problem = Problem("redefinition", problem.place, problem.message + SHARED_NAME)
                errors.append((found.location, problem))
        return errors, warnings

    def needs_size(self, location: Slang) -> bool:
        text = self.texts[[it.id for it in self.buffers].index(location.buffer)]
        digits = re.match(rb"[\d_]+", text.encode()[location.offset :])
        return digits is not None and int(digits[0].replace(b"_", b"")) >= 1 << 32
