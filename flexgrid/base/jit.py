"""The one way that we compile a function with numba."""

import contextlib
import hashlib
import inspect
import pickle
import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """numba writes its index before the code and syncs neither, so an index may name code that is damaged or old.

    Here the code carries a checksum and says what it was compiled from. Whatever does not match is compiled again.
    """

    def save(self, key: object, code: object) -> None:
        packed = self._dump((self._version, self._source_stamp, key, code))
        super().save(key, (zlib.crc32(packed), packed))

    def load(self, key: object) -> object:
        with contextlib.suppress(Exception):  # damaged pickles raise anything
            checksum, packed = super().load(key)
            if zlib.crc32(packed) == checksum:
                *origin, code = pickle.loads(packed)
                return code if origin == [self._version, self._source_stamp, key] else None
        return None

    def _load_index(self) -> object:
        with contextlib.suppress(Exception):
            return dict(super()._load_index())
        return {}


class _CheckedCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: object, code: object) -> None:
        with contextlib.suppress(OSError):  # a full disk only makes the next start slower
            super().save_overload(signature, code)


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
        compiled = numba.njit(**options)(function)
        with contextlib.suppress(RuntimeError, OSError):  # a read-only install and no home folder
            compiled._cache = _CheckedCache(function)
        return cast(Function, compiled)

    return compile_function
