"""Catalogues of transceiver modes: those that we ship, and a user's own in the same TOML or as a spreadsheet."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from flexgrid.base.errors import InputError, require_range, suggestion
from flexgrid.base.files.documents import located
from flexgrid.base.files.text import read_bytes
from flexgrid.inputs.equipment.catalogue_sheet import is_sheet, read_mode_rows
from flexgrid.inputs.scenario.settings import Settings, catalogue_settings, without
from flexgrid.model.equipment import Mode, check_modes
from flexgrid.physics.frequencies import FrequencyRange

BUILT_IN = ("openroadm", "openzr+")
_TUNING_KEYS = ("min_thz", "max_thz")


class Catalogue(NamedTuple):
    """Transceiver modes, and the frequencies that their lasers reach."""

    name: str
    modes: tuple[Mode, ...]
    tuning: dict[str, FrequencyRange]  # a carrier's centres, by the name of each mode that states them
    tuning_is_assumed: bool = False  # for some mode that states none


def built_in_name(text: str) -> str | None:
    """
    >>> built_in_name("OpenZR-plus"), built_in_name("mine.toml")
    ('openzr+', None)
    """
    plain = re.sub(r"[-_ +]|plus", "", text.casefold())
    return next((name for name in BUILT_IN if name.rstrip("+") == plain), None)


def read_catalogue(source: str) -> Catalogue:
    """Read a built-in catalogue or a file. A name wins over a file called the same."""
    name = built_in_name(source)
    path = Path(source) if name is None else Path(__file__).with_name("catalogues") / f"{name}.toml"
    if not os.path.lexists(path):
        raise InputError(
            f"{source}: no such catalogue of transceivers; give a TOML file or a spreadsheet, or one of"
            f" {', '.join(BUILT_IN)}.{suggestion(path.name[:60], BUILT_IN)}"
        )
    modes = []
    tuning = {}
    with located(path):
        content = read_bytes(path)
        listed = read_mode_rows(content, path) if is_sheet(content, path) else _toml_modes(content, path)
        for place, values in listed.items():
            with located(place):
                modes.append(Mode(**without(values, *_TUNING_KEYS)))
                if values.keys() & _TUNING_KEYS:
                    tuning[modes[-1].name] = _tuning_range(values)
        check_modes(tuple(modes))
    return Catalogue(name or path.name, tuple(modes), tuning)


def _toml_modes(content: bytes, path: Path) -> dict[str, Settings]:
    """Return the keys of each mode, by its place. A tuning range at the top holds for modes without their own."""
    settings = catalogue_settings(content, path)
    shared = without(settings, "version", "modes")
    return {f"modes[{number}]": shared | values for number, values in enumerate(settings["modes"], start=1)}


def _tuning_range(values: Settings) -> FrequencyRange:
    if missing := [key for key in _TUNING_KEYS if key not in values]:
        raise InputError(f"the tuning range has no {missing[0]}; give both of its ends, or neither")
    require_range("min_thz", values["min_thz"], 150, 250)
    require_range("max_thz", values["max_thz"], values["min_thz"], 250)
    return FrequencyRange.of_thz(values["min_thz"], values["max_thz"])
