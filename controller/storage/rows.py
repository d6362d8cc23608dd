"""The database's tables. Each row is a number, a checksum, and MessagePack."""

import contextlib
import sqlite3
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

import msgspec

SCHEMA_VERSION = 3
APPLICATION_ID = 0x4F504450  # "OPDP"
IDENTITY_ROW, RUN_ROW = 1, 2  # of the table `identity`

Content = TypeVar("Content")
Row = tuple[int, int, bytes]

_TABLES = ("identity", "journal", "answers", "forgotten")
_encode = msgspec.msgpack.Encoder().encode


def row_of(number: int, content: object) -> Row:
    packed = _encode(content)
    return number, zlib.crc32(packed, number), packed


def rows_in(connection: sqlite3.Connection, table: str, shape: type[Content], only: int = 0) -> dict[int, Content]:
    """By rising number, and all of them unless `only` is a number."""
    decoder, found = msgspec.msgpack.Decoder(shape), {}
    query = f"SELECT * FROM {table} WHERE ? IN (0, number) ORDER BY number"
    for number, checksum, packed in connection.execute(query, [only]).fetchall():
        if not isinstance(packed, bytes) or zlib.crc32(packed, number) != checksum:
            raise sqlite3.DatabaseError(f"row {number} of {table} fails its checksum")
        found[number] = decoder.decode(packed)
    return found


def schema_statements() -> Iterator[str]:
    """They make the present schema, from nothing or from an older one."""
    yield f"PRAGMA application_id = {APPLICATION_ID}"
    yield f"PRAGMA user_version = {SCHEMA_VERSION}"
    for table in _TABLES:
        yield f"CREATE TABLE IF NOT EXISTS {table} (number INTEGER PRIMARY KEY, checksum INTEGER, content BLOB)"


def database_file(tables: Mapping[str, Iterable[Row]]) -> bytes:
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        for statement in schema_statements():
            connection.execute(statement)
        for table, rows in tables.items():
            connection.executemany(f"INSERT INTO {table} VALUES (?, ?, ?)", rows)
        connection.commit()
        image = connection.serialize() if hasattr(connection, "serialize") else _through_a_file(connection)
    return image[:18] + b"\2\2" + image[20:]  # the header's flags for WAL mode


def _through_a_file(connection: sqlite3.Connection) -> bytes:
    """The database's bytes, for builds of Python that lack `serialize`. This way needs room on a disk."""
    with tempfile.TemporaryDirectory(prefix="opdpp-") as scratch:
        path = Path(scratch, "copy.sqlite")
        with contextlib.closing(sqlite3.connect(path)) as copy:
            copy.execute("PRAGMA synchronous = OFF")
            connection.backup(copy)
        return path.read_bytes()
