"""Keeping groups that took a while to find, in the user's cache folder. The cache can only ever save time.

A file is a SHA-256 digest, then the compressed arrays. The digest covers the file's key too, so a file that is
damaged, cut short or renamed is simply not used.
"""

import hashlib
import io
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import msgspec
import numpy as np
import platformdirs

from flexgrid.base.errors import InputError
from flexgrid.base.files.atomic import write_atomically
from flexgrid.routing.groups import Groups

VERSION = 3  # raise it when the file's layout changes, or any search's result, if only in a tie
WORTHWHILE_SECONDS = 0.5
MOST_BYTES = 2**29


def cached(inputs: object, find: Callable[[], Groups]) -> Groups:
    """The groups stored for these inputs, or else new ones. The inputs must hold all that the groups depend on."""
    key = hashlib.sha256(msgspec.json.encode([VERSION, inputs])).hexdigest()
    with suppress(OSError, RuntimeError):  # RuntimeError: the user has no home folder
        if (stored := _read(_folder() / key)) is not None:
            return stored
    began = time.monotonic()
    groups = find()
    if time.monotonic() - began >= WORTHWHILE_SECONDS:
        with suppress(OSError, RuntimeError, InputError):
            _write(_folder() / key, groups)
    return groups


def _folder() -> Path:
    return platformdirs.user_cache_path("opdpp", appauthor=False) / "groups"


def _digest(path: Path, packed: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + packed).digest()


def _read(path: Path) -> Groups | None:
    if not path.is_file() or path.stat().st_size > MOST_BYTES:
        return None
    with path.open("rb") as file:
        digest, packed = file.read(hashlib.sha256().digest_size), file.read()
    if digest != _digest(path, packed):
        return None
    with suppress(OSError):
        path.touch()  # the least recently used go first
    arrays = io.BytesIO(zlib.decompress(packed))
    return Groups(*(np.load(arrays, allow_pickle=False).astype(np.int64) for _ in fields(Groups)))


def _write(path: Path, groups: Groups) -> None:
    arrays = io.BytesIO()
    for field in fields(Groups):
        values = getattr(groups, field.name)
        np.save(arrays, values.astype(np.min_scalar_type(-1 - values.max(initial=0))), allow_pickle=False)
    packed = zlib.compress(arrays.getbuffer(), level=1)
    content = _digest(path, packed) + packed
    if len(content) > MOST_BYTES:
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    total = len(content)
    for other in sorted(path.parent.iterdir(), key=lambda file: file.stat().st_mtime, reverse=True):
        total += other.stat().st_size
        if total > MOST_BYTES:
            other.unlink(missing_ok=True)
    write_atomically(path, content)
