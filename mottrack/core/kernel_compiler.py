"""Numba's compiler, less the work that no kernel gains from. The kernels' own machine code is the same.

A first run spends most of its time compiling. Should Numba rename what is used here, it only takes longer.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba.core.compiler import Compiler


class KernelCompiler(Compiler):
    """Numba compiles under one lock, so nobody else's functions come by in the meantime."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        with _no_garbage_collection(), _cheap_wrappers(self):
            return super().compile_extra(function)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The collector would walk over the compiler's growing trees again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def _cheap_wrappers(compiler: Compiler) -> Iterator[None]:
    """This also reaches what Numba compiles on a kernel's behalf, such as `np.zeros` and `min`."""
    try:
        codegen = compiler.state.targetctx.codegen()
        usual = codegen._library_class
        codegen._library_class = _with_cheap_wrappers(type(codegen)._library_class)
    except AttributeError:
        codegen = None
    try:
        yield
    finally:
        if codegen is not None:
            codegen._library_class = usual


@cache
def _with_cheap_wrappers(library: Any) -> type:
    class Library(library):
        def add_ir_module(self, module: Any) -> None:
            if module.name != "cfunc_wrapper":  # the way in from C, which nothing takes
                super().add_ir_module(module)

        def _optimize_functions(self, module: Any) -> None:
            if module.name != "wrapper":  # the way in from Python, for which the last optimisation is enough
                super()._optimize_functions(module)

    return Library
