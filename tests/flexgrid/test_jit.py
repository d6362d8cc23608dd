import subprocess
import sys

CALLEE = "from flexgrid.jit import jit\n@jit()\ndef value():\n    return {}\n"
CALLER = """
import callee
from flexgrid.jit import jit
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
