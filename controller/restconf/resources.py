"""Finding the part of the tree that a GET asks for, by its path and by the query parameter `content`."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote

from controller.restconf.errors import not_found
from controller.restconf.schema import CONFIGURATION, Configuration, configuration_of, keys_of
from controller.restconf.tree import Branch, Entries, Json

CONTENTS = ("all", "config", "nonconfig")


class PathStep(NamedTuple):
    """One step of a path: `name` or `module:name`, and for an entry of a list `=key` or `=key,key`."""

    module: str
    name: str
    keys: tuple[str, ...]

    @classmethod
    def parse(cls, encoded: str) -> "PathStep":
        """Keys are split before they are decoded, since a key may hold a comma."""
        written, keyed, keys = encoded.partition("=")
        if not keyed:  # some clients encode the whole step
            written, keyed, keys = unquote(encoded).partition("=")
        module, _, name = unquote(written).rpartition(":")
        return cls(module, name, tuple(map(unquote, keys.split(","))) if keyed else ())

    def __str__(self) -> str:
        written = f"{self.module}:{self.name}" if self.module else self.name
        return f"{written}={','.join(self.keys)}" if self.keys else written


def resource(root: Json, path: Sequence[PathStep], content: str) -> Branch:
    """The answer for a path. Its one key names the resource and its module."""
    here: Any = root
    module = "ietf-restconf"
    last = PathStep(module, "data", ())
    configuration = CONFIGURATION
    for last in path:
        member = last.name if last.module in ("", module) else f"{last.module}:{last.name}"
        module = last.module or module
        configuration = configuration_of(member, configuration)
        here = here.get(member) if isinstance(here, dict) else None
        if last.keys:
            here = _entry(here, last)
        if here is None:
            raise not_found(str(last))
    answer = _as_entries([here]) if last.keys else here
    if content != "all":
        answer = _selected(last.name, answer, configuration, content == "config")
    return Branch({f"{module}:{last.name}": answer})


def _as_entries(listed: Sequence[Any]) -> Entries:
    return Entries(lambda: listed, lambda _: listed)


def _entry(listed: Any, step: PathStep) -> Any:
    if isinstance(listed, Entries):
        listed = listed.among(step.keys[0].lower())
    elif not isinstance(listed, list):
        return None
    return next((entry for entry in listed if _has_keys(entry, step)), None)


def _has_keys(entry: Any, step: PathStep) -> bool:
    if not isinstance(entry, dict):  # a leaf-list's value is its own key
        return (entry,) == step.keys
    leaves = keys_of(step.name, entry)
    return len(leaves) == len(step.keys) and all(
        entry[leaf] == (key.lower() if leaf.endswith("uuid") else key)
        for leaf, key in zip(leaves, step.keys, strict=True)
    )


def _selected(name: str, value: Any, configuration: Configuration, wanted: bool, is_entry: bool = False) -> Any:
    """A node with only its configuration below it, or only the rest. An entry always keeps its keys."""
    if isinstance(value, Entries | list):
        listed = value if isinstance(value, Entries) else _as_entries(value)
        return Entries(
            lambda: (_selected(name, each, configuration, wanted, True) for each in listed.all()), listed.among
        )
    if not isinstance(value, dict):
        return value
    keys = keys_of(name, value) if is_entry else ()
    kept = Branch()
    for member, below in value.items():
        own = configuration_of(member, configuration)
        if not isinstance(own, bool):
            kept[member] = _selected(member, below, own, wanted)
        elif own == wanted or member in keys:
            kept[member] = below
    return kept
