"""Which links of a changed network are those that it had before."""

from collections import defaultdict
from collections.abc import Sequence

EndsAndKm = tuple[str, str, float]


def matching_links(old: Sequence[EndsAndKm], new: Sequence[EndsAndKm]) -> dict[int, int]:
    """Return the new number of each old link that stays.

    Links with the same ends are the same. Among parallel ones the nearest in length pair up first, and of equally
    near ones the shortest.

    >>> matching_links([("A", "B", 80), ("B", "C", 90)], [("A", "B", 20), ("B", "A", 85)])
    {0: 1}
    """
    between = defaultdict(list)
    for new_number, (source, target, new_km) in enumerate(new):
        between[frozenset((source, target))].append((new_km, new_number))
    candidates = sorted(
        (abs(new_km - old_km), old_km, old_number, new_km, new_number)
        for old_number, (source, target, old_km) in enumerate(old)
        for new_km, new_number in between[frozenset((source, target))]
    )
    matched: dict[int, int] = {}
    taken = set()
    for _, _, old_number, _, new_number in candidates:
        if old_number not in matched and new_number not in taken:
            matched[old_number] = new_number
            taken.add(new_number)
    return matched
