"""The table file. Every table that is read passes the validator."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike

import msgspec

from flexgrid.base import limits
from flexgrid.base.errors import InputError, as_path, notify
from flexgrid.base.files.documents import decode_document, encode_document, located, read_document_bytes, write_document
from flexgrid.inputs.scenario.usable_band import stored_band_doubt
from flexgrid.model.scenario import Scenario
from flexgrid.model.stored import stored_scenario
from flexgrid.tables.model import Provenance, Table, require_table
from flexgrid.tables.policy import Policy
from flexgrid.tables.records import PairRecord, pair_records, table_from_records
from flexgrid.tables.validate import validate

FORMAT = "opdpp-table"
VERSION = 3  # the newest; a table is written as the lowest version that holds it


class TableDocument(msgspec.Struct, forbid_unknown_fields=True):
    format: str
    version: int
    scenario: Scenario
    pairs: list[msgspec.Raw]  # decoded one at a time, so that memory stays near the file's size
    protected: bool = True
    provenance: Provenance = Provenance()
    policy: Policy = Policy()

    def table(self) -> Table:
        table = table_from_records(self.scenario, self._records(), self.protected, self.provenance)
        table = replace(table, policy=self.policy)
        validate(table)
        return table

    def _records(self) -> Iterator[PairRecord]:
        decoder = msgspec.json.Decoder(PairRecord)
        for number, raw in enumerate(self.pairs):
            with located(f"pairs[{number}]"):
                record = decoder.decode(raw)
            yield record


def table_fields(table: Table) -> dict[str, object]:
    """What a `TableDocument` holds beside its format."""
    scenario, version = stored_scenario(table.scenario)
    policy = {} if table.policy == Policy() else {"policy": msgspec.to_builtins(table.policy)}
    return {
        "version": max(version, 2 if policy else 1),
        "provenance": msgspec.to_builtins(table.provenance),
        "protected": table.protected,
        **policy,
        "scenario": scenario,
        "pairs": [msgspec.Raw(msgspec.json.encode(record)) for record in pair_records(table)],
    }


def encode_table(table: Table) -> bytes:
    return encode_document({"format": FORMAT, **table_fields(table)})


def decode_table(content: bytes, name: str, max_bytes: int = limits.MAX_DOCUMENT_BYTES) -> Table:
    """Parse and validate a table file's bytes, gzipped or not. Messages call it `name`."""
    with located(name):
        return decode_document(content, FORMAT, VERSION, TableDocument, max_bytes).table()


def load_table(path: str | PathLike[str]) -> Table:
    """Read and validate a table file.

    Args:
        path: A JSON file, gzipped or not, from `save_table`, `opdpp optimize` or `opdpp table build`.

    Raises:
        InputError: At the file's first fault, naming its place.
    """
    table = decode_table(read_document_bytes(as_path(path)), str(path))
    if doubt := stored_band_doubt(table.scenario, as_path(path).parent):
        notify(f"{path}: {doubt}")
    return table


def save_table(table: Table, path: str | PathLike[str]) -> None:
    """Write a table atomically.

    Args:
        table: The table.
        path: The file, which is replaced. It is gzipped when the name ends in .gz.
    """
    require_table(table)
    file, content = as_path(path), encode_table(table)
    if len(content) > limits.MAX_DOCUMENT_BYTES:
        raise InputError(
            f"{path}: the table has {len(content):,} bytes, and only {limits.MAX_DOCUMENT_BYTES:,} can be read back;"
            " use fewer groups, routes or rates"
        )
    write_document(file, content)
