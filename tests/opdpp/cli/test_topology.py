from tests.support.commands import run, run_json
from tests.support.topologies import saved

RING_LEAF_AND_ISLAND = "A,B,10\nB,C,10\nC,A,10\nC,=SUM(A1),5\nX,Y,7\nX,Y,\n"


def test_json(tmp_path):
    assert run_json("topology", saved(tmp_path / "net.csv", RING_LEAF_AND_ISLAND)) == {
        "name": "net",
        "format": "csv-edge-list",
        "nodes": 6,
        "links": 6,
        "parallel_links": 1,
        "total_km": 42,
        "km_basis": "stated-partial",
        "links_without_length": [["X", "Y"]],
        "demands": 0,
        "unprotectable_pairs": 11,
        "bridges": [["C", "=SUM(A1)"]],
        "island_sizes": [4, 2],
        "cut_nodes": ["C"],
        "node_names": ["A", "B", "C", "=SUM(A1)", "X", "Y"],
    }


def test_text_explains_unprotectable_pairs_without_loading_numba(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = run("topology", saved(tmp_path / "net.csv", RING_LEAF_AND_ISLAND), "--default-km", 8)
    assert "as stated (5 links), the default of 8 km (1 link)" in done.stdout
    assert "2, which leave 8 pairs without a route; cut off: X, Y" in done.stdout
    assert "1, which every route of 3 pairs must cross: C - =SUM(A1)" in done.stdout
    assert "networkx" in done.stderr
    assert "numba" not in done.stderr


def test_a_bad_file_exits_with_2(tmp_path):
    done = run("topology", saved(tmp_path / "net.csv", "source,target,km\nA,B,far\n"), status=2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert "net.csv: line 2: the length is 'far'" in done.stderr
