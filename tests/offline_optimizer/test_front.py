import gzip
import json

import pytest

from flexgrid.base.errors import InputError, Notice
from flexgrid.simulation.scores import Scores
from flexgrid.tables.model import Provenance
from flexgrid.tables.schemes import build_table
from offline_optimizer.front import Front
from offline_optimizer.front_file import load_front, save_front
from tests.support.searches import WHEEL, small_search


def scores_of(blocking, squeeze=0, upper=None):
    return Scores(
        10**6, round(blocking * 1e6), blocking, (0.9 * blocking, upper or 1.1 * blocking), 0, squeeze, 0, 3, 0
    )


def front_of(*points, symmetric=(0.02, 0.2), method="slot-aware", raised=()):
    """Each point is (blocking, squeeze), with an interval of 10% either way. `raised` has the first ones' blocking."""
    table = build_table(WHEEL)
    *finalists, last = [(table, scores_of(*point)) for point in (*points, symmetric)]
    return Front.of(finalists, last, Provenance(method, 1, 50.0), dict(enumerate(map(scores_of, raised))))


def chosen(front, max_squeeze=None):
    point = front.points[front.choose(max_squeeze)]
    return point.scores.blocking, point.squeeze


POINTS = [(0.05, 0.03), (0.0105, 0.08), (0.02, 0.09), (0.01, 0.1), (0.012, 0.05)]


def test_beaten_finalists_are_dropped():
    assert [point.squeeze for point in front_of(*POINTS).points] == [0.1, 0.08, 0.05, 0.03, 0.2]


def test_a_statistical_tie_goes_to_less_squeeze_except_in_the_papers_method():
    assert chosen(front_of(*POINTS)) == (0.0105, 0.08)
    assert chosen(front_of(*POINTS, method="paper")) == (0.01, 0.1)


def test_only_a_cap_buys_more_blocking_than_the_symmetric_scheme():
    assert chosen(front_of(*POINTS, symmetric=(0.0102, 0.2))) == (0.01, 0.1)
    with pytest.warns(Notice, match="symmetric scheme, so that is the one chosen"):
        assert chosen(front_of(*POINTS, symmetric=(0.0099, 0.2))) == (0.0099, 0.2)
    assert chosen(front_of(*POINTS), 0.05) == (0.012, 0.05)
    with pytest.warns(Notice, match="blocks more than the symmetric scheme"):
        assert chosen(front_of(*POINTS), 0.04) == (0.05, 0.03)
    with pytest.raises(InputError, match=r"squeeze of 0\.02 or less; the least is 0\.0300"):
        chosen(front_of(*POINTS), 0.02)


def test_finalists_that_tie_at_the_real_load_are_told_apart_at_a_raised_one():
    unmeasured = [(1e-6, 0.056, 5e-6), (0, 0.055, 4e-6), (0, 0.052, 4e-6), (0, 0.05, 4e-6)]
    front = front_of(*unmeasured, (0.001, 0.04), raised=(0.001, 0.00105, 0.0045, 0.009))
    assert [point.worse_at_raised_load for point in front.points] == [False, False, True, True, False, False]
    assert chosen(front) == (0, 0.055)
    with pytest.warns(Notice, match="blocks sooner"):
        assert chosen(front, 0.053) == (0, 0.052)
    assert chosen(front, 0.04) == (0.001, 0.04)


def test_a_saved_front_gives_the_same_tables(tmp_path):
    search, path = small_search(), tmp_path / "front.json.gz"
    save_front(search.front, path)
    loaded = load_front(path)
    assert [point.scores for point in loaded.points] == [point.scores for point in search.front.points]
    ids = [[front.pool.select(point.options).id for point in front.points] for front in (search.front, loaded)]
    assert ids[0] == ids[1]
    assert len(set(ids[0])) == len(ids[0]) > 2
    assert ids[0][-1] == build_table(WHEEL).id

    assert loaded.rows() == search.result().front.rows()
    assert [(row["point"], row["blocking"]) for row in loaded.rows()][1] == (1, loaded.points[1].scores.blocking)
    with pytest.raises(InputError, match="the point is -1"):
        loaded.table(-1)

    document = json.loads(gzip.decompress(path.read_bytes()))
    for options, message in [([10**30], "one that the file lacks"), ([-1], "lacks"), ([200, 0], "out of order")]:
        document["points"][0]["options"] = options
        path.write_text(json.dumps(document))
        with pytest.raises(InputError, match=message):
            load_front(path)
