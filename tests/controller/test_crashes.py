from tests.support.crashes import crash_rounds


def test_nothing_acknowledged_is_lost_to_kill_9(tmp_path):
    assert min(crash_rounds(tmp_path, 4, 1).values()) > 0
