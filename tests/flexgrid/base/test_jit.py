import errno
import subprocess
import sys
from unittest.mock import Mock

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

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
