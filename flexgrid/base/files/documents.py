"""Our own files: JSON, gzipped or not, that names its format and version."""

import codecs
import gzip
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import msgspec

from flexgrid.base import limits
from flexgrid.base.errors import InputError
from flexgrid.base.files.atomic import write_atomically
from flexgrid.base.files.bounded import decompressed, read_stored

Document = TypeVar("Document")


class _Header(msgspec.Struct):
    format: str | None = None
    version: int | None = None


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file's name, or a place in it, before the message of any fault that the block finds."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except msgspec.ValidationError as error:
        raise InputError(f"{place}: {error}; correct it, or make the file again") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{place}: not a whole JSON file in UTF-8 ({error}); correct it, or write it again") from None


def read_document_bytes(path: Path) -> bytes:
    """A file as it is stored, still compressed if it was."""
    with located(path):
        return read_stored(path, limits.MAX_DOCUMENT_BYTES)


def decode_document(
    content: bytes, format: str, version: int, shape: type[Document], max_bytes: int = limits.MAX_DOCUMENT_BYTES
) -> Document:
    """Decode a document of a known format. Call it inside `located`."""
    content = _plain_utf8(content, max_bytes)
    header = _header(content)
    if header.format != format:
        found = "this is not one of our files" if header.format is None else f"this is an {header.format[:40]!r} file"
        raise InputError(f'{found}; give a file with "format": "{format}"')
    if header.version is None or header.version < 1:
        raise InputError(f'"version" is missing or below 1; this release writes {format} version {version}')
    if header.version > version:
        raise InputError(
            f"this is {format} version {header.version}, and this release reads up to version {version}; upgrade opdpp"
        )
    return msgspec.json.decode(content, type=shape)


def _header(content: bytes) -> _Header:
    """This reads the whole file's syntax. A fault is placed by line, which an editor can find, and not by byte."""
    try:
        return msgspec.json.decode(content, type=_Header)
    except msgspec.DecodeError as error:
        if place := re.search(r" \(byte (\d+)\)$", str(error)):
            line = content.count(b"\n", 0, int(place[1])) + 1
            raise msgspec.DecodeError(f"{str(error)[: place.start()]}, at line {line}") from None
        raise


def _plain_utf8(content: bytes, max_bytes: int) -> bytes:
    content = decompressed(content, max_bytes)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell redirects
        return content.decode("utf-16").encode()
    return content.removeprefix(codecs.BOM_UTF8)


def encode_document(fields: Mapping[str, object]) -> bytes:
    """Indented JSON, except that each item of a list of records takes one line, which keeps large files readable."""
    return _laid_out(fields, b"") + b"\n"


def _laid_out(value: object, indent: bytes) -> bytes:
    inner = indent + b"  "
    if isinstance(value, Mapping) and value:
        lines = [msgspec.json.encode(key) + b": " + _laid_out(item, inner) for key, item in value.items()]
        brackets = b"{}"
    elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping | msgspec.Raw):
        lines = [msgspec.json.encode(item) for item in value]
        brackets = b"[]"
    else:
        return msgspec.json.encode(value)
    return b"".join((brackets[:1], b"\n", inner, (b",\n" + inner).join(lines), b"\n", indent, brackets[1:]))


def write_document(path: Path, content: bytes) -> None:
    """Write atomically, and compressed when the name ends in .gz. Equal content gives equal bytes."""
    write_atomically(path, gzip.compress(content, compresslevel=6, mtime=0) if path.suffix == ".gz" else content)
