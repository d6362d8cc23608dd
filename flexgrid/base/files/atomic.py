"""Writing a file so that a reader sees the old content or the new, never a part."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from flexgrid.base.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse a path that cannot be written. Call it before long work, so that the result is not lost."""
    if str(path) == "-":
        raise InputError("- does not stand for standard output here; give a file name")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; give a file name")
    if is_stream(path):
        return
    folder = path.resolve().parent
    if not folder.is_dir():
        raise InputError(f"{path}: the folder {folder} does not exist; create it or choose another")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path}: the folder {folder} is not writable; choose another")


@contextmanager
def atomic_writer(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the path's place when the block ends without an error."""
    check_writable(path)
    try:
        with path.open("wb") if is_stream(path) else _replacing(path) as file:
            yield file
    except OSError as error:
        if error.errno is not None and error.filename is None:  # a failed write, as on a full disk, names no file
            error.filename = str(path)
        raise


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    target = path.resolve()  # keep a symbolic link, and replace what it points to
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    with atomic_writer(path) as file:
        file.write(content)


def is_stream(path: Path) -> bool:
    """A device or a pipe, such as /dev/null, must be written to and never replaced."""
    return path.exists() and not path.is_file()
