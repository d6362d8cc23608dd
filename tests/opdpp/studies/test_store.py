import pytest

from opdpp.studies import store
from opdpp.studies.reproduce import FULL, QUICK
from opdpp.studies.store import Store


def test_a_step_is_reused_only_with_the_same_settings(tmp_path):
    settings = [(FULL, 1), (QUICK, 1), (FULL, 2), (FULL, 1)]
    results = [Store(tmp_path, each).step("step", int, lambda at=at: at) for at, each in enumerate(settings)]
    assert results == [0, 1, 2, 0]


def test_a_step_is_not_reused_after_the_code_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_CODE", (tmp_path,))
    for release in (1, 2):
        (tmp_path / "kernel.py").write_text(f"RELEASE = {release}")
        assert Store(tmp_path, "same").step("step", int, lambda release=release: release) == release


@pytest.mark.parametrize("damage", [b"", b"[1, 2", b'"text"', b"\xff\xfe"])
def test_a_damaged_step_is_computed_again(tmp_path, damage):
    steps = Store(tmp_path, None)
    (steps.folder / "step.json").write_bytes(damage)
    assert steps.step("step", list[int], lambda: [3]) == [3]
