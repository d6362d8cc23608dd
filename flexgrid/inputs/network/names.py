"""The names by which users know a file's nodes."""

import re
import unicodedata
from collections import Counter

from flexgrid.base.errors import InputError, suggestion
from flexgrid.base.files.rows import folded
from flexgrid.base.files.text import tidy
from flexgrid.inputs.network.draft import Draft, Entry, some_of


def printable_name(text: str) -> str:
    return "".join(letter if letter.isprintable() else "_" for letter in tidy(text))


def node_name(text: str) -> str:
    """A label on one line, as it is typed on a command line."""
    return " ".join(part.strip() for part in re.split(r"[\t\n\r]+", tidy(text)))


def node_names(draft: Draft) -> dict[str, str]:
    """A name for each key: its label, followed by `#key` where labels repeat. Adds to the draft's notices."""
    names = {key: node_name(site.label) or node_name(key) for key, site in draft.sites.items()}
    uses = Counter(names.values())
    taken = set(uses)
    renamed = []
    for key, name in names.items():
        if uses[name] > 1:
            while names[key] in taken:
                names[key] += f"#{node_name(key)}"
            taken.add(names[key])
            renamed.append(repr(names[key]))
    if renamed:
        draft.notices.append(f"some nodes share a label, so their ids were added: {some_of(renamed)}")
    _note_lookalikes(draft, [name for name in names.values() if repr(name) not in renamed])
    return names


def _note_lookalikes(draft: Draft, names: list[str]) -> None:
    """One node under two spellings becomes two, and its links protect less than they seem to."""
    groups: dict[str, list[str]] = {}
    for name in names:
        # The marks between digits count, or 1-11 would be like 11-1. Zeros before a number do not.
        numbers = re.split(r"(?<=\d)[\W_]+(?=\d)", unicodedata.normalize("NFKC", name))
        groups.setdefault(" ".join(re.sub(r"(?<!\d)0+(?=\d)", "", folded(part)) for part in numbers), []).append(name)
    alike = [group for key, group in groups.items() if key and len(group) > 1]
    if alike:
        by_case = all(len({name.casefold() for name in group}) == 1 for group in alike)
        how = "letter case" if by_case else "punctuation, accents, character width, letter case or leading zeros"
        shown = some_of([repr(name) for group in alike for name in group], most=10)
        draft.notices.append(f"these are separate nodes, although they differ only in {how}: {shown}")


def with_names(entries: list[Entry], names: dict[str, str]) -> list[Entry]:
    for entry in entries:
        for key in (entry.source, entry.target):
            if key not in names:
                raise InputError(
                    f"{entry.place}: {key[:60]!r} is not among the file's nodes; add it or correct the name."
                    + suggestion(key[:60], names)
                )
    return [entry._replace(source=names[entry.source], target=names[entry.target]) for entry in entries]
