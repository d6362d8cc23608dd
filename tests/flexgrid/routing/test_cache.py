import os
from dataclasses import astuple

import pytest
from msgspec.structs import replace

from flexgrid.model.scenario import RiskGroup, Routing, Scenario
from flexgrid.routing import cache
from flexgrid.routing.find import find_groups, find_single_routes
from flexgrid.routing.groups import Groups
from tests.support.networks import network_of

LINKS = [("a", "b", 1), ("b", "c", 2), ("c", "a", 3), ("a", "b", 4), ("b", "c", 5)]
SCENARIO = Scenario(network_of(*LINKS))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "WORTHWHILE_SECONDS", 0)
    monkeypatch.setattr(cache.platformdirs, "user_cache_path", lambda *names, **options: tmp_path)
    return tmp_path / "groups"


def content(groups):
    return [(array.dtype, array.shape, array.tolist()) for array in astuple(groups)]


def searches(scenario=SCENARIO, find=find_groups):
    reports = []
    find(scenario, lambda *report: reports.append(report))
    return bool(reports)


@pytest.mark.parametrize("find", [find_groups, find_single_routes])
def test_a_second_run_reads_the_same_groups(find):
    first = find(SCENARIO)
    assert not searches(find=find)
    assert content(find(SCENARIO)) == content(first)


@pytest.mark.parametrize("by_pair", [{}, *({1: [[(0, top), (2,)], [(4,)]]} for top in (127, 128, 32767, 32768))])
def test_values_survive_being_stored_in_narrow_types(by_pair):
    groups = Groups.from_routes(4, by_pair)
    cache.cached("question", lambda: groups)
    assert content(cache.cached("question", pytest.fail)) == content(groups)


@pytest.mark.parametrize(
    "change",
    [
        {"network": network_of(*LINKS[:-1], ("b", "c", 5.001))},
        {"network": network_of(*LINKS[:-1], ("c", "b", 5))},
        {"routing": Routing(groups=2)},
        {"routing": Routing(max_paths=2)},
        {"routing": Routing(group_order="shortest-first")},
        {"routing": Routing(node_disjoint=True)},
        {"routing": Routing(risk_groups=(RiskGroup("duct", (0, 3)),))},
    ],
)
def test_whatever_changes_the_groups_changes_the_key(change):
    find_groups(SCENARIO)
    assert searches(replace(SCENARIO, **change))


def test_the_key_holds_the_kind_of_search_and_its_version_but_not_beta(monkeypatch):
    find_groups(SCENARIO)
    assert not searches(replace(SCENARIO, beta=0.3))
    assert searches(find=find_single_routes)
    assert searches(replace(SCENARIO, routing=Routing(route_order="hops")), find_single_routes)
    monkeypatch.setattr(cache, "VERSION", cache.VERSION + 1)
    assert searches()


@pytest.mark.parametrize("damage", [lambda old: b"", lambda old: old[:-1], lambda old: old[:50] + b"?" + old[51:]])
def test_a_damaged_file_is_replaced(folder, damage):
    expected = content(find_groups(SCENARIO))
    (file,) = folder.iterdir()
    whole = file.read_bytes()
    file.write_bytes(damage(whole))
    assert content(find_groups(SCENARIO)) == expected
    assert file.read_bytes() == whole


def test_another_questions_file_is_not_believed(folder):
    find_groups(SCENARIO)
    (file,) = folder.iterdir()
    find_single_routes(SCENARIO)
    (other,) = set(folder.iterdir()) - {file}
    other.replace(file)
    assert searches()


def test_a_cache_that_cannot_be_written_is_no_error(folder):
    folder.write_text("a file where the folder should be")
    assert searches()
    assert searches()


def test_a_quick_result_is_not_kept(folder, monkeypatch):
    monkeypatch.setattr(cache, "WORTHWHILE_SECONDS", float("inf"))
    find_groups(SCENARIO)
    assert not folder.exists()


def test_the_least_recently_used_file_makes_room(folder, monkeypatch):
    groups = Groups.from_routes(4, {})
    for question in ("used again", "forgotten"):
        cache.cached(question, lambda: groups)
    for file in folder.iterdir():
        os.utime(file, (0, 0))
    monkeypatch.setattr(cache, "MOST_BYTES", 2 * file.stat().st_size)
    cache.cached("used again", pytest.fail)
    cache.cached("new", lambda: groups)
    assert len(list(folder.iterdir())) == 2
    cache.cached("used again", pytest.fail)
    cache.cached("new", pytest.fail)
