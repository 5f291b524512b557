"""Optimise a tree of compiled functions once, not once for each level.

numba links each function's callees into it, then optimises and generates code for the lot. Code that
is written as many short functions is so compiled over and over. Here an inner function only names its
callees, and the entry point links them all, which takes half the time for the same machine code.
"""

from __future__ import annotations

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Part(JITCodeLibrary):
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.callees: dict[_Part, None] = {}  # direct or not, each before all of its callers

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, _Part):
            self.callees |= library.callees | {library: None}
        else:
            super().add_linking_library(library)


class _Whole(_Part):
    def finalize(self) -> None:
        for part in reversed(self.callees):  # the linker drops a function that nothing calls yet
            JITCodeLibrary.add_linking_library(self, part)
        super().finalize()


class PartCompiler(Compiler):
    """Compiles an inner function."""

    library_class = _Part

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = self.library_class(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class WholeCompiler(PartCompiler):
    """Compiles an entry point, with all the inner functions that it needs."""

    library_class = _Whole
