"""The front file: a table file that holds the pool of options, and the points that rank them.

Its version is that of its pool as a table.
"""

from os import PathLike

import msgspec
import numpy as np

from flexgrid.base.errors import InputError, as_path, require_type
from flexgrid.base.files.documents import decode_document, encode_document, located, read_document_bytes, write_document
from flexgrid.simulation.scores import Scores
from flexgrid.tables.file import VERSION, TableDocument, table_fields
from flexgrid.tables.model import Table
from flexgrid.tables.policy import Policy
from offline_optimizer.front import Front, Point

FORMAT = "opdpp-front"


class _PointRecord(msgspec.Struct, forbid_unknown_fields=True):
    scores: Scores
    symmetric: bool
    options: list[int]
    worse_at_raised_load: bool = False
    policy: Policy | None = None  # where its weights differ from the pool's


class _FrontDocument(TableDocument, kw_only=True):
    points: list[_PointRecord]


def save_front(front: Front, path: str | PathLike[str]) -> None:
    """Write a front file atomically; gzipped when the name ends in .gz."""
    require_type("the front", front, Front, "get one from load_front, or the `front` of optimize's result")
    points = [
        {
            "scores": point.scores.for_file(),
            "symmetric": point.symmetric,
            "worse_at_raised_load": point.worse_at_raised_load,
            **({} if point.policy == front.pool.policy else {"policy": msgspec.to_builtins(point.policy)}),
            "options": point.options.tolist(),
        }
        for point in front.points
    ]
    fields = {"format": FORMAT, **table_fields(front.pool), "points": points}
    write_document(as_path(path), encode_document(fields))


def load_front(path: str | PathLike[str]) -> Front:
    """Read and validate a front file, such as `opdpp optimize` writes beside its table."""
    content = read_document_bytes(as_path(path))
    with located(path):
        document = decode_document(content, FORMAT, VERSION, _FrontDocument)
        pool = document.table()
        if not document.points or not document.points[-1].symmetric:
            raise InputError("the last point must be the symmetric baseline; run the search again")
        return Front(pool, tuple(_point(pool, number, record) for number, record in enumerate(document.points)))


def _point(pool: Table, number: int, record: _PointRecord) -> Point:
    if not record.options or min(record.options) < 0 or max(record.options) >= len(pool.option_group):
        raise InputError(f"point {number} names no options, or one that the file lacks; run the search again")
    options = np.array(record.options)
    if (np.diff(pool.option_class[options]) < 0).any():
        raise InputError(f"the options of point {number} are out of order; run the search again")
    return Point(record.scores, options, record.symmetric, record.worse_at_raised_load, record.policy or pool.policy)
