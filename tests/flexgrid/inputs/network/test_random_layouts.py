"""A random network in a random layout reads as that network, or is refused. It never reads as another."""

import random
from collections import Counter

import pytest

from flexgrid.base.errors import InputError
from tests.support.topologies import links_of, read, workbook

NAMES = [
    [str(number) for number in range(12)],
    [str(number) for number in range(1, 13)],
    [f"N{number}" for number in range(12)],
    list("ABCDEFGHIKLM"),
    ["Ash", "Birch", "Cedar", "Dale", "Elm", "Fir", "Gum", "Hazel", "Ivy", "Oak", "Pine", "Yew"],
    ["Node A", "Node B", "Node Z", "Node C", "Site 1", "Site 2", "City A", "City B", "Node 1", "Node 2", "Hub", "Spur"],
    ["source", "target", "from", "to", "start", "end", "sink", "origin", "km", "length", "total", "id"],
]
HEADERS = [
    ("source", "target", "length_km"),
    ("From", "To", "Distance (km)"),
    ("Node A", "Node Z", "Length"),
    ("Site code (A)", "Site code (B)", "Distance [km]"),
    ("Alku", "Loppu", "Pituus"),
    ("u", "v", "weight"),
]
EXTRA_COLUMNS = {
    "Link ID": lambda number, _: number + 1,
    "Link code": lambda number, _: f"L{number}",
    "Type": lambda _, chance: chance.choice(["core", "metro"]),
    "Capacity": lambda _, chance: chance.choice([100, 400]),
    "Slots": lambda *_: 320,
    "Remark": lambda _, chance: chance.choice(["", "", "leased"]),
}
TITLES = [
    ["Backbone"],
    ["Links of 2024"],
    ["Exported", "by the planners"],
    ["Made in 2024"],
    ["Distances between cities"],
]
FOOTERS = [["//"], ["node count"], ["Number of Links"], ["End"], ["Checked", "", "twice"], ["Revised in 2025"]]


def random_links(chance):
    """Connected, with a ring in it, and with spurs and parallel links at times."""
    pool = chance.choice(NAMES)
    size = chance.randint(3, len(pool))
    names = chance.sample(pool[:size] if pool[0].isdecimal() else pool, size)
    ring = chance.randint(3, size)
    ends = [(names[at - 1 if at else ring - 1], names[at]) for at in range(ring)]
    ends += [(chance.choice(names[:at]), names[at]) for at in range(ring, size)]
    for a, b in (chance.sample(names, 2) for _ in range(chance.randint(0, size))):
        ends += [] if (b, a) in ends else [(a, b)]
    if chance.random() < 0.5:
        chance.shuffle(ends)
    length = chance.choice([lambda: chance.randint(20, 900), lambda: round(chance.uniform(2, 900), 1), lambda: 100])
    return [(a, b, length()) for a, b in ends]


def random_rows(chance, links):
    """The rows, and whether they give the lengths."""
    names = {end for link in links for end in link[:2]}
    listed = links + [(b, a, km) for a, b, km in links] * (chance.random() < 0.3)
    header = chance.choice([None, None, *HEADERS])
    # Without lengths, nothing tells a header from a link between nodes with its words for names.
    has_lengths = chance.random() < 0.85 or not names.isdisjoint([*(header or ()), *NAMES[-1]])
    columns = [*range(2 + has_lengths)]
    for extra in chance.sample(list(EXTRA_COLUMNS), chance.choice([0, 0, 1, 2, 3])):
        if header or has_lengths or extra not in ("Link ID", "Capacity", "Slots"):  # or it would pass for the lengths
            columns.insert(chance.choice([0, len(columns)]) if extra != "Remark" else len(columns), extra)
    if header in HEADERS[:3] and chance.random() < 0.3:
        chance.shuffle(columns)
    rows = [
        [link[column] if column in range(3) else EXTRA_COLUMNS[column](number, chance) for column in columns]
        for number, link in enumerate(listed)
    ]
    if header:
        words = [header[column] if column in range(3) else column for column in columns]
        for at in chance.choice([[0], [0], [0], [len(rows) // 2, 0], [len(rows) // 2], [len(rows)]]):
            rows.insert(at, words)
    counts = [len(names), chance.choice([len(links), len(listed)])]
    worded = [[f"nodes: {counts[0]}"], [f"links: {counts[1]}"]]
    rows[:0] = chance.choice([[], [], [], [counts], [[*counts, 320]], [counts[:1], counts[1:]], worded])
    rows[:0] = chance.sample(TITLES, chance.choice([0, 0, 1, 2]))
    if has_lengths and chance.random() < 0.2:
        rows.append([{0: "Total", 2: sum(km for *_, km in listed)}.get(column, "") for column in columns])
    return rows + chance.sample(FOOTERS, chance.choice([0, 0, 1, 2])), has_lengths


def random_file(chance, rows, names):
    has_gaps = any("" in row[:-1] and not names.isdisjoint(row) for row in rows)
    separators = [",", ";", "\t"] + [" "] * (not has_gaps and all(" " not in name for name in names))
    if chance.random() < 0.02:
        return workbook(Sheet=rows)
    separator = chance.choice(separators)
    return "".join(separator.join(map(str, row)) + chance.choice(["\n"] * 9 + ["\n\n"]) for row in rows)


def undirected(links):
    return Counter((frozenset((a, b)), km) for a, b, km in links)


def outcome(folder, seed):
    chance = random.Random(seed)
    links = random_links(chance)
    rows, has_lengths = random_rows(chance, links)
    content = random_file(chance, rows, {end for link in links for end in link[:2]})
    try:
        topology, _ = read(folder, content)
    except InputError as error:
        return "refused", content, error
    expected = undirected((a, b, km if has_lengths else None) for a, b, km in links)
    return "right" if undirected(links_of(topology)) == expected else "misread", content, links_of(topology)


@pytest.mark.parametrize("seeds", [range(600), pytest.param(range(600, 5000), marks=pytest.mark.slow)], ids=str)
def test_a_network_comes_back_or_is_refused(tmp_path, seeds):
    outcomes = [outcome(tmp_path, seed) for seed in seeds]
    assert [each[1:] for each in outcomes if each[0] == "misread"] == []
    assert sum(each[0] == "right" for each in outcomes) > 0.85 * len(seeds)
