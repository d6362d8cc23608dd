"""Finding a topology: a built-in name, a `topohub:` name or a file."""

import os
from functools import cache
from importlib.resources import files
from pathlib import Path

from flexgrid.base.errors import InputError, suggestion
from flexgrid.base.files.documents import located
from flexgrid.base.files.text import read_bytes
from flexgrid.inputs.network.names import printable_name
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.detect import read_draft
from flexgrid.inputs.network.topology import Topology, settle

BUILT_IN = ("cost239", "nsfnet", "deeprmsa-cost239", "deeprmsa-nsfnet")
_TOPOHUB = "topohub:"


def is_network_name(text: str) -> bool:
    return text.casefold() in BUILT_IN or text.casefold().startswith(_TOPOHUB)


def read_topology(source: str | Path, options: ReadOptions | None = None) -> Topology:
    """Read a name or a file. A name wins over a file called the same, which `./` or a Path selects."""
    if not str(source).strip():
        raise InputError(f"the topology is empty; give a file, or one of {', '.join(BUILT_IN)}")
    with located(source):
        name, path = _find(source)
        draft = read_draft(read_bytes(path), source, options or ReadOptions())
        return settle(draft, name, source)


def _find(source: str | Path) -> tuple[str, Path]:
    """The network's name, which never depends on the folder, and its file."""
    text = str(source)
    exists = os.path.lexists(source)
    if is_network_name(text) and not (isinstance(source, Path) and exists):
        if text.casefold() in BUILT_IN:
            return text.casefold(), Path(__file__).with_name("data") / f"{text.casefold()}.csv"
        return _find_in_topohub(text[len(_TOPOHUB) :])
    path = Path(source)
    if not exists:
        near = "" if path.suffix else suggestion(path.name, BUILT_IN)
        raise InputError(
            f"no such file or built-in network; give a topology file, one of {', '.join(BUILT_IN)},"
            f" or a name such as {_TOPOHUB}sndlib/germany50.{near}"
        )
    stem = Path(path.name.removesuffix(".gz")).stem
    return printable_name(stem), path


@cache
def topohub_files() -> dict[str, Path]:
    folder = Path(str(files("topohub"))) / "data"
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in sorted(folder.rglob("*.json"))}


def _find_in_topohub(wanted: str) -> tuple[str, Path]:
    known = topohub_files()
    ending = f"/{wanted.casefold().removesuffix('.json')}"
    keys = [key for key in known if f"/{key.casefold()}".endswith(ending)]
    if len(keys) == 1:
        return keys[0], known[keys[0]]
    if keys:
        raise InputError(f"TopoHub has {len(keys)} networks of this name; give one such as {' or '.join(keys[:2])}")
    groups = ", ".join(sorted({key.partition("/")[0] for key in known}))
    raise InputError(
        f"TopoHub has no such network; give GROUP/NAME, with a group among {groups}.{suggestion(wanted[:60], known)}"
    )
