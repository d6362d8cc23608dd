"""Reading bytes up to a limit, so that an endless pipe or a gzip bomb is refused early."""

import gzip
import io
import zlib
from pathlib import Path

from flexgrid.base.errors import InputError

_GZIP_MAGIC = b"\x1f\x8b"


def read_stored(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            return _at_most(file, max_bytes)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{getattr(error, 'strerror', error)}; check the path") from None


def decompressed(content: bytes, max_bytes: int) -> bytes:
    """The content itself, unless it is gzipped."""
    if not content.startswith(_GZIP_MAGIC):
        _check_size(len(content), max_bytes)
        return content
    try:
        return _at_most(gzip.GzipFile(fileobj=io.BytesIO(content)), max_bytes, " after decompression")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged or cut short ({error}); write the file again") from None


def _at_most(file: io.BufferedIOBase, max_bytes: int, when: str = "") -> bytes:
    content = io.BytesIO()
    while piece := file.read(2**20):
        content.write(piece)
        _check_size(content.tell(), max_bytes, when)
    return content.getvalue()


def _check_size(size: int, max_bytes: int, when: str = "") -> None:
    if size > max_bytes:
        raise InputError(f"the file is over the limit of {max_bytes:,} bytes{when}; give a smaller one")
