"""The keys of scenario and catalogue files, and reading them with their types checked."""

import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

import msgspec

from flexgrid.base.errors import InputError, suggestion
from flexgrid.base.files.documents import located
from flexgrid.base.files.text import decode_text, read_bytes
from flexgrid.base.files.toml_keys import check_toml_keys
from flexgrid.model.bands import OpticalBand
from flexgrid.model.equipment import Mode, Penalty
from flexgrid.model.scenario import Format, Grooming, Physics, PhysicsName, Routing, Spectrum, Traffic, TrafficClass

VERSION = 1

Settings = dict[str, Any]


class _Table(NamedTuple):
    """The type of each key. A `_Table` in a list stands for an array of tables."""

    keys: Mapping[str, Any]
    required: tuple[str, ...] = ()


def _keys_of(section: type[msgspec.Struct], *derived: str) -> dict[str, Any]:
    return {field.name: field.type for field in msgspec.structs.fields(section) if field.name not in derived}


_DEMAND = _Table({"source": str, "target": str, "weight": float}, required=("source", "target", "weight"))
_RISK_GROUP = _Table({"name": str, "links": list[list[str | int]]}, required=("links",))
_RATE_RANGE = _Table({"from": float, "to": float, "step": float}, required=("from", "to"))
_FORMAT = _Table(_keys_of(Format), required=("name", "bits"))
_RESERVED = _Table({"from": int, "to": int, "links": list[list[str | int]]}, required=("from", "to"))
_BAND = _Table(_keys_of(OpticalBand) | {"links": list[list[str | int]]}, required=("name",))
_CLASS = _Table(_keys_of(TrafficClass) | {"protection": Literal["split", "1+1", "shared", "none"]}, required=("name",))
_SITES = str | list[str | int]
_POOLS = int | str | dict[str, int]
_GN = {"equipment": str, "transceivers": str, "regenerators": _SITES}
_TUNING = {"min_thz": float, "max_thz": float}
_MODE = _Table(_keys_of(Mode, "gnpy") | _TUNING, required=("name", "rate_gbps", "baud_gbd", "width_ghz", "osnr_db"))
_CATALOGUE = _Table({"version": int, "modes": [_MODE], **_TUNING}, required=("modes",))
_FILE = _Table(
    {
        "version": int,
        "topology": str,
        "route_factor": float,
        "default_km": float,
        "length_unit": Literal["km", "m", "mi"],
        "columns": str,
        "sheet": str,
        "encoding": str,
        "beta": float,
        "transceivers_per_node": _POOLS,
        "grooming": _Table(_keys_of(Grooming) | {"enabled": bool, "switches": _SITES}),
        "spectrum": _Table(_keys_of(Spectrum) | {"reserved": [_RESERVED], "bands": [_BAND], "best_launch": bool}),
        "physics": _Table(_keys_of(Physics, "gn") | _GN | {"preset": PhysicsName, "formats": [_FORMAT]}),
        "routing": _Table(_keys_of(Routing) | {"risk_groups": [_RISK_GROUP]}),
        "traffic": _Table(
            _keys_of(Traffic)
            | {"rate_range_gbps": _RATE_RANGE, "demands": [_DEMAND], "mirror_demands": bool, "classes": [_CLASS]}
        ),
    }
)
SECTIONS = ("spectrum", "physics", "routing", "traffic", "grooming")
_SECTION_OF = {key: section for section in SECTIONS for key in _FILE.keys[section].keys}
_SPELLINGS = {"polarizations": "polarisations"}
_OTHER_WORDS = {
    "k": "groups",
    "guard": "guard_slots",
    "network": "topology",
    "srlg": "risk_groups",
    "rates": "rates_gbps",
    "mode": "modes",
    "class": "classes",
    "band": "bands",
    "granularity": "granularity_gbps",
    "power": "power_w",
}
_EXPECTED: dict[object, str] = {
    int: "a whole number",
    int | None: "a whole number",
    float: "a number",
    float | None: "a number",
    Penalty: "pairs of an impairment and its penalty in dB, such as [[4000, 0], [12000, 0.5]]",
    _SITES: '"any", "none" or a list of nodes',
    _POOLS: "a whole number, a file of nodes and numbers, or a table such as { A = 40, B = 60 }",
    bool: "true or false",
    str: "text in quotes",
    tuple[float, ...]: "a list of numbers, such as [100, 400]",
    list[list[str | int]]: 'a list of pairs of nodes, such as [["A", "B"], ["A", "C"]]',
}
_SYNTAX_HINTS = (
    (r"=\s*-?\d+,\d", "write a decimal point, not a comma"),
    (r"[\u2018\u2019\u201c\u201d\u201e]", "use straight quotation marks"),
    (r'"[^"]*\\', "write a path with / or between single quotes"),
    (r"=\s*(?:True|TRUE|False|FALSE)", "write true and false in lower case"),
    (r"=\s*[A-Za-z./]", "put text between quotation marks"),
    (r"", "write key = value, under headings such as [spectrum]"),
)


def read_settings(path: Path) -> Settings:
    """Keys in lower case and values of the right types, so that 100 and 100.0 make the same scenario."""
    with located(path):
        return _read(read_bytes(path), path, _FILE, "scenario")


def catalogue_settings(content: bytes, path: Path) -> Settings:
    """Return the checked keys of a catalogue in TOML. Call this inside `located`."""
    return _read(content, path, _CATALOGUE, "catalogue")


def _read(content: bytes, path: Path, keys: _Table, what: str) -> Settings:
    document = _parse(decode_text(content, path))
    version = _value(document.get("version", VERSION), int, "version")
    if version != VERSION:
        raise InputError(
            f"this is {what} file version {version}, and this release reads version {VERSION}; upgrade opdpp"
        )
    return _table(document, keys, "")


def keyword_settings(keywords: Mapping[str, object]) -> Settings:
    """The settings that Python keywords give: keys without their sections, or whole sections. None gives nothing."""
    given = {key: _plain(value) for key, value in keywords.items() if value is not None}
    known = [*_FILE.keys, *_SECTION_OF]
    for key in keywords:
        if key not in known:
            near = suggestion(_OTHER_WORDS.get(key, key), known) or f" The keywords are {', '.join(known)}."
            raise InputError(f"load_scenario has no keyword {key!r}.{near}")
    settings = _table({key: value for key, value in given.items() if key in _FILE.keys}, _FILE, "")
    for section in SECTIONS:
        own = {key: value for key, value in given.items() if _SECTION_OF.get(key) == section}
        settings[section] = settings.get(section, {}) | _table(own, _FILE.keys[section], section)
    return settings


def _plain(value: Any) -> Any:
    """As TOML would give it: numpy's and pandas' values, paths and other collections become Python's plain types."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    return [*map(_plain, value)] if isinstance(value, Collection) and not isinstance(value, str) else value


def without(settings: Settings, *keys: str) -> Settings:
    return {key: value for key, value in settings.items() if key not in keys}


def _parse(text: str) -> dict[str, object]:
    plain = text.replace("\u00a0", " ")
    check_toml_keys(plain)
    try:
        return tomllib.loads(plain)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.rstrip().split("\n")[int(place[1]) - 1 :][:1] if place else text.rstrip().split("\n")[-1:]
        shown = "".join(line).strip()[:80]
        hint = next(hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, shown))
        raise InputError(f"not valid TOML: {error} in {shown!r}; {hint}") from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: it is nested too deeply, or holds a huge number; simplify it") from None


def _table(given: object, table: _Table, where: str) -> Settings:
    if not isinstance(given, Mapping):
        raise InputError(f"{where} is {given!r:.60}; give a table with keys among {', '.join(table.keys)}")
    settings: Settings = {}
    for spelling, value in given.items():
        key = re.sub("[- ]", "_", spelling.casefold())
        key = _SPELLINGS.get(key, key)
        name = f"{where}.{key}".lstrip(".")
        if key not in table.keys:
            place = f" in {where}" if where else ""
            raise InputError(f"unknown key {spelling[:60]!r}{place}.{_advice(key[:60], table)}")
        if key in settings:
            raise InputError(f"{name} is given twice; keep one")
        settings[key] = _value(value, table.keys[key], name)
    for key in table.required:
        if key not in settings:
            raise InputError(f"{where or 'it'} has no {key!r}; add it")
    return settings


def _value(value: object, wanted: Any, name: str) -> Any:
    if name == "physics" and isinstance(value, str):
        value = {"preset": value}
    if name == "grooming":
        value = {"enabled": True, **value} if isinstance(value, Mapping) else {"enabled": value}
    if name == "spectrum.reserved" and isinstance(value, str):
        value = [_slot_range(text) for text in value.split(",") if text.strip()]
    if name == "spectrum.bands" and isinstance(value, str | list):
        names = re.split(r"\s*[+,]\s*", value.strip()) if isinstance(value, str) else value
        value = [{"name": each} if isinstance(each, str) else each for each in names]
    if name == "traffic.rates_gbps" and isinstance(value, str):
        value = value.replace(",", " ").split()
    if name == "traffic.demands" and not isinstance(value, list):
        wanted = str
    if isinstance(wanted, _Table):
        return _table(value, wanted, name)
    if isinstance(wanted, list):
        items = value if isinstance(value, list) else [value]
        return [_table(item, wanted[0], f"{name}[{number}]") for number, item in enumerate(items, start=1)]
    if wanted in (str, _SITES) and type(value) is int and abs(value) < 10**18:  # a node called 7
        return str(value)
    if wanted == tuple[float, ...] and isinstance(value, int | float):
        value = [value]
    if isinstance(value, str):
        value = value.strip().casefold() if get_origin(wanted) is Literal else value.strip()
    try:
        checked = msgspec.convert(value, wanted, strict=wanted in (list[list[str | int]], _SITES, _POOLS))
    except (msgspec.ValidationError, OverflowError):
        expected = _EXPECTED.get(wanted) or f"one of {', '.join(get_args(wanted))}"
        raise InputError(f"{name} is {value!r:.60}; give {expected}") from None
    return checked + 0.0 if isinstance(checked, float) else checked  # -0.0 is 0.0


def _slot_range(text: str) -> Settings:
    if not (ends := re.fullmatch(r"\s*(\d{1,9})(?:\s*-\s*(\d{1,9}))?\s*", text)):
        raise InputError(f"the reserved slots {text[:60]!r} are no range; write them as 0-7,120-127")
    return {"from": int(ends[1]), "to": int(ends[2] or ends[1])}


def _homes(table: _Table, where: str) -> Iterator[tuple[str, str]]:
    """Each key of the file, and where it belongs."""
    for key, wanted in table.keys.items():
        yield key, f"under [{where}]" if where else "at the top, before any [heading]"
        if isinstance(wanted, _Table) and not where:
            yield from _homes(wanted, key)


def _advice(key: str, table: _Table) -> str:
    homes = {} if table in (_CATALOGUE, _MODE) else dict(_homes(_FILE, ""))
    meant = _OTHER_WORDS.get(key, key)
    if meant in table.keys:
        return f" Did you mean {meant!r}?"
    if meant in homes:
        return f" Put {meant!r} {homes[meant]}."
    if near := suggestion(key, [known for known in table.keys if known[:1] == key[:1]]):
        return near
    for known, home in homes.items():
        if known not in table.keys and known[:4] == key[:4] and suggestion(key, [known]):
            return f" Did you mean {known!r}, {home}?"
    return suggestion(key, table.keys) or f" The keys here are {', '.join(table.keys)}."
