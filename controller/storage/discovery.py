"""Finding the default state folder, also after the network has changed."""

import contextlib
import glob
from pathlib import Path

import platformdirs

from controller.core.changes import Snapshot
from controller.core.topology import ServedTopology
from controller.logs import log
from controller.storage.database import read_state
from controller.storage.folder import StateFolder, state_files
from flexgrid.base.errors import OpdppError


def default_folder(topology: ServedTopology, ip: str, port: int) -> Path:
    """A folder is named after its address and the network that it began with, so a like network's may be the one.

    Among those, one with live services comes first; then this very network's; then the latest.
    """
    home, address = platformdirs.user_state_path("opdpp"), f"{ip.replace(':', '_')}-{port}"
    own = home / f"{topology.digest}-{address}"
    folders = [each for each in home.glob(f"{'?' * len(topology.digest)}-{glob.escape(address)}") if state_files(each)]
    if folders in ([], [own]):
        return own
    ranks, with_services = {own: (False, False, 0.0)}, set()
    for path in folders:
        stored = _stored_in(path, may_skip=own in folders and _last_write(path) < _last_write(own))
        if stored and stored.services:
            with_services.add(path)
        if stored and stored.topology and (path == own or stored.topology.resembles(topology)):
            ranks[path] = (bool(stored.services), stored.topology.digest == topology.digest, _last_write(path))
    chosen = max(ranks, key=ranks.__getitem__)
    for path in with_services - {chosen}:
        advice = "give it as --state if they are this network's"
        log.warning("another state folder for this address has services", state=str(path), advice=advice)
    return chosen


def _last_write(folder: Path) -> float:
    written = (file for file in state_files(folder) if not file.name.endswith("-shm"))  # reading touches that one
    return max((file.lstat().st_mtime for file in written), default=0.0)


def _stored_in(path: Path, may_skip: bool) -> Snapshot | None:
    try:
        with contextlib.closing(StateFolder(path)) as folder:
            return read_state(folder).snapshot
    except OpdppError as error:
        if may_skip:
            return None
        raise type(error)(f"{error}. This folder may hold the network's services; --state chooses another") from None
