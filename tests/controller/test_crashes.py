import pytest

from tests.support.crashes import crash_rounds


@pytest.mark.parametrize("flags", [(), pytest.param(("--restore",), marks=pytest.mark.slow)], ids=["fixed", "moving"])
def test_nothing_acknowledged_is_lost_to_kill_9(tmp_path, flags):
    assert min(crash_rounds(tmp_path, 4, 1, *flags).values()) > 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::opdpp.Notice")
def test_no_shared_lightpath_is_lost_or_overdrawn_by_kill_9(tmp_path):
    counts = crash_rounds(tmp_path, 4, 1, "--restore", grooming=True)
    assert min(counts["shared lightpaths checked"], counts["services restored"], counts["in doubt"]) > 0
