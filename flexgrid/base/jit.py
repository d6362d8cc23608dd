"""The one way that we compile a function with numba."""

import contextlib
import functools
import hashlib
import inspect
import pickle
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba import extending, types
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])
Generated = tuple[Any, Callable[..., Any]]
intrinsic: Callable[[Callable[..., Generated]], Callable[..., Any]] = extending.intrinsic

_ROOT = Path(__file__).parents[2]  # the folder that holds this project's packages
_IMPORT = re.compile(r"^from ((?:flexgrid|offline_optimizer)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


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


def jit(
    *callees: ModuleType, allocates: bool = False, internal: bool = False, inline: bool = False
) -> Callable[[Function], Function]:
    """Compile with the GIL released, and cache the machine code wherever a folder is writable.

    numba's cache watches only the function's own file. Ours also watches every module of this project that the file
    imports, directly or not, so old code never runs after an edit.

    Args:
        callees: modules outside this project whose compiled code the function reaches.
        allocates: the function creates arrays. The others run without reference counting, which dominates small calls.
        internal: only compiled code calls the function.
        inline: the function is internal, and each caller takes it in whole.
    """

    def compile_function(function: Function) -> Function:
        files = sorted(imported_files(Path(inspect.getfile(function))).union(Path(inspect.getfile(m)) for m in callees))
        digest = hashlib.sha256(b"".join(map(_digest_of, files))).hexdigest()
        function.__qualname__ += f"_{digest[:8]}"  # numba names its cache files after this
        wrappers = {"no_cpython_wrapper": internal or inline, "no_cfunc_wrapper": True}  # they take long to compile
        compiled = numba.njit(nogil=True, _nrt=allocates, forceinline=inline, error_model="numpy", **wrappers)(function)
        with contextlib.suppress(RuntimeError, OSError):  # a read-only install and no home folder
            compiled._cache = _CheckedCache(function)
        _compile_once_for_constants(compiled)
        return cast(Function, compiled)

    return compile_function


def _compile_once_for_constants(compiled: Any) -> None:
    """numba would compile a function again for each constant that other compiled code passes to it."""
    template_for = compiled.get_call_template

    def template_for_types(arguments: Any, keywords: Any) -> Any:
        return template_for(tuple(map(types.unliteral, arguments)), keywords)

    compiled.get_call_template = template_for_types


def machine_code(function: Callable[..., Any], *examples: object) -> Callable[..., Any]:
    """A compiled function's code for arguments like these, which it does not check. Checking would outlast the call."""
    code: Callable[..., Any] = cast(Any, function).compile(tuple(map(numba.typeof, examples)))
    return code


@functools.cache
def imported_files(file: Path) -> frozenset[Path]:
    """The files of this project that a file imports when it loads, directly or through others."""
    found: set[Path] = set()
    waiting = [file]
    while waiting:
        new = _direct_imports(waiting.pop()) - found
        found |= new
        waiting += new
    return frozenset(found)


@functools.cache
def _direct_imports(file: Path) -> frozenset[Path]:
    modules = []
    for package, names in _IMPORT.findall(file.read_text("utf-8")):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    files = (_ROOT / f"{module.replace('.', '/')}.py" for module in modules)
    return frozenset(filter(Path.is_file, files))


@functools.cache
def _digest_of(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()
