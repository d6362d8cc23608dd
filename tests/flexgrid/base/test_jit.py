import errno
import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numba
import pytest
from numba.core.caching import IndexDataCacheFile
from numba.extending import is_jitted

import flexgrid
import offline_optimizer
from flexgrid.base.jit import imported_files, jit

OWN = ("flexgrid", "offline_optimizer")
CALLEE = "from flexgrid.base.jit import jit\n@jit()\ndef value():\n    return {}\n"
CALLER = """
import callee
from flexgrid.base.jit import jit
@jit(callee)
def relay():
    return callee.value()
print(relay(), len(relay.stats.cache_hits))
"""


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    def run():
        return subprocess.check_output([sys.executable, "-B", "caller.py"], cwd=tmp_path, text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    (tmp_path / "callee.py").write_text(CALLEE.format(22))
    assert run() == ["22", "0"]


def loaded(path, number):
    """The function as a new process would find it. Returns its value, and whether it came from the cache."""
    if number is not None:
        path.write_text(CALLEE.format(number))
    names = {"__name__": "__main__"}
    exec(compile(path.read_text(), path, "exec"), names)
    value = names["value"]
    return value(), bool(value.stats.cache_hits)


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path / "callee.py"


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("zeros", [False, True])
def test_a_damaged_cache_file_is_written_again(source, suffix, kept, zeros):
    assert loaded(source, 1) == (1, False)
    (file,) = source.parent.rglob(f"*.{suffix}")
    content = file.read_bytes()
    file.write_bytes(content[: int(kept * len(content))].ljust(zeros * len(content), b"\0"))
    assert [loaded(source, None), loaded(source, None)] == [(1, False), (1, True)]


def test_old_code_never_runs_after_a_failed_write(source, monkeypatch):
    loaded(source, 1)
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", Mock(side_effect=OSError(errno.ENOSPC, "No space left")))
        assert loaded(source, 22) == (22, False)
    assert loaded(source, None) == (22, False)


def compiled_functions():
    """Each of this project's compiled functions that a cache keeps, as plain Python."""
    for package in (flexgrid, offline_optimizer):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for value in vars(importlib.import_module(found.name)).values():
                if is_jitted(value) and value.py_func.__module__ == found.name and value.stats.cache_path:
                    yield value.py_func


def reached_files(function):
    """The files that define the compiled code and the modules which a function names."""
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    modules = [value for value in values if inspect.ismodule(value)]
    values += [getattr(module, name, None) for module in modules if module.__name__.startswith(OWN) for name in names]
    defined = [getattr(value, "py_func", None) or getattr(value, "_defn", None) for value in values]
    own = [
        module
        for module in (*modules, *map(inspect.getmodule, filter(None, defined)))
        if module.__name__.startswith(OWN)
    ]
    return {Path(module.__file__) for module in own}


def test_the_cache_watches_every_file_that_a_compiled_function_reaches():
    reaching_others = 0
    for function in compiled_functions():
        file = Path(inspect.getfile(function))
        others = reached_files(function) - {file}
        assert others <= imported_files(file), function
        assert all(imported_files(other) <= imported_files(file) for other in others), function
        assert re.search(r"_[0-9a-f]{8}$", function.__qualname__), f"{function} must be compiled by our own `jit`"
        reaching_others += bool(others)
    assert reaching_others > 50


def test_the_documented_import_path_still_works():
    assert importlib.import_module("flexgrid.jit").jit is jit
