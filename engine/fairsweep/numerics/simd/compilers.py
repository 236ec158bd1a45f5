"""numba's compiler, without the work that it would do more than once.

numba optimises each function by itself and makes machine code of it, and then does both again in
every caller. A step never runs on its own, so here all that is left to the kernel that calls it.
"""

import functools
import gc
from typing import Any

from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from fairsweep.numerics.simd.memory import LINE

_FUNCTION: Any = types.Function
_usual_call_type = _FUNCTION.get_call_type


class StepCompiler(Compiler):  # type: ignore[misc]
    """Stops at LLVM's intermediate code."""

    def define_pipelines(self) -> Any:
        self.state.library = _StepLibrary(*_home(self.state))
        return super().define_pipelines()


class KernelCompiler(Compiler):  # type: ignore[misc]
    """Optimises a kernel and its steps as a whole."""

    def define_pipelines(self) -> Any:
        self.state.library = _KernelLibrary(*_home(self.state))
        self.state.library.enable_object_caching()
        return super().define_pipelines()

    def compile_extra(self, function: Any) -> Any:
        """numba's lock is held, so no other compilation meets these settings."""
        was_collecting, previous = gc.isenabled(), _FUNCTION.get_call_type
        gc.disable()  # searching millions of new objects for cycles would take a tenth longer
        _FUNCTION.get_call_type = _call_type
        try:
            return super().compile_extra(function)
        finally:
            _FUNCTION.get_call_type = previous
            if was_collecting:
                gc.enable()


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole kernel include these."""
        module.data_layout = self._codegen._data_layout


class _KernelLibrary(_Library):
    def add_ir_module(self, module: Any) -> None:
        """Align the stack, or half of the lanes that wait there would lie across two lines."""
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.alignstack = LINE
                function.attributes.add("nounwind")  # llvmlite omits an alignment that stands alone
        super().add_ir_module(module)


class _StepLibrary(_Library):
    @property
    def codegen(self) -> Any:
        """numba calls `set_env` on this, to tie machine code to Python. A step has none."""
        return self

    def set_env(self, name: str, environment: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _home(state: Any) -> tuple[Any, str]:
    return state.targetctx.codegen(), state.func_id.func_qualname


def _call_type(function: Any, context: Any, arguments: Any, named: Any) -> Any:
    """numba searches all of an operator's signatures, several times for each use. Once will do."""
    if named or getattr(function.typing_key, "__module__", "") != "_operator":
        return _usual_call_type(function, context, arguments, named)
    return _operator_type(function, context, tuple(arguments))


@functools.cache
def _operator_type(function: Any, context: Any, arguments: Any) -> Any:
    return _usual_call_type(function, context, arguments, {})
