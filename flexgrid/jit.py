"""The one way that we compile a function with numba."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(*callees: ModuleType, allocates: bool = False, inline: bool = False) -> Callable[[Function], Function]:
    """Compile with the GIL released, and cache the machine code wherever a folder is writable.

    Name the other modules whose compiled code the function reaches: numba's cache watches only the function's own file.
    A function that creates no array runs without reference counting, which otherwise dominates small calls.
    """
    digest = hashlib.sha256(b"".join(Path(inspect.getfile(module)).read_bytes() for module in callees)).hexdigest()

    def compile_function(function: Function) -> Function:
        if callees:
            function.__qualname__ += f"_{digest[:8]}"  # numba names its cache files after this
        options = {"nogil": True, "_nrt": allocates, "forceinline": inline, "error_model": "numpy"}
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # a read-only install and no home folder
            return cast(Function, numba.njit(**options)(function))

    return compile_function
