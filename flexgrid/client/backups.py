"""Writing a controller's backup as a state folder, which appears whole or not at all."""

import os
import re
import tempfile
from collections.abc import AsyncIterable
from pathlib import Path
from typing import NamedTuple

from flexgrid.base.errors import InputError, OpdppError
from flexgrid.v1 import controller_pb2 as pb

_FILE_NAME = re.compile(r"\w[\w.-]{0,99}", re.ASCII)


class Backup(NamedTuple):
    """What a backup holds. `bytes` is its size on disk."""

    folder: str
    state_id: str
    table_id: str
    services: int
    bytes: int


def check_destination(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: it exists, and a backup overwrites nothing; give a new name")
    if not folder.resolve().parent.is_dir():
        raise InputError(f"{folder}: the folder {folder.resolve().parent} does not exist; create it or choose another")


async def write_backup(replies: AsyncIterable[pb.BackupResponse], folder: Path) -> Backup:
    place, first, size = folder.resolve(), None, 0  # noqa: ASYNC240
    with tempfile.TemporaryDirectory(".tmp", f".{place.name[:100]}.", place.parent) as draft:
        async for reply in replies:
            first = first or reply
            size += _append(Path(draft), reply)
        if first is None:
            raise OpdppError("the controller sent an empty backup; check --target")
        _publish(Path(draft), place)
    return Backup(str(folder), first.state_id, first.table_id, first.services, size)


def _append(draft: Path, reply: pb.BackupResponse) -> int:
    if not _FILE_NAME.fullmatch(reply.file):
        raise OpdppError(f"the controller sent a file named {reply.file[:100]!r}; check --target")
    with (draft / reply.file).open("ab") as file:
        return file.write(reply.chunk)


def _publish(draft: Path, place: Path) -> None:
    for path in (*draft.iterdir(), draft):
        _sync(path)
    draft.rename(place)
    _sync(place.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
