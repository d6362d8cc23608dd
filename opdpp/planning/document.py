"""A finished plan, and its file."""

from os import PathLike

import msgspec
from msgspec import Struct

from flexgrid.base.errors import as_path
from flexgrid.base.files.documents import decode_document, encode_document, located, read_document_bytes, write_document
from opdpp.planning.tables import Record, workbook_bytes

FORMAT = "opdpp-plan"
VERSION = 1


class Plan(Struct, frozen=True, kw_only=True):
    """Where each order goes, and how near the best that is. `docs/how-to/planning.md` describes the records.

    Attributes:
        placed: The number of orders that have a place.
        rejected: The number that have none.
        slots_needed: The slots up to the highest that is used, by existing services too.
        lower_bound: No plan for the placed orders needs fewer slots.
        bound_over: What that bound ranges over: "all routes" or "candidate options".
        cost: Of the new transceivers. Each costs 1, unless every mode states its cost.
        cost_bound: No choice among the candidate options costs less.
        gap: How far the objective's figure lies above its bound, as a share of the figure.
        services: The new services, as `opdpp services --json` gives them.
        rejections: Each rejected order, with its reason.
    """

    format: str = FORMAT
    version: int = VERSION
    network: str
    objective: str
    seed: int
    finished: bool  # False if it was stopped by hand
    placed: int
    rejected: int
    slots_needed: int
    lower_bound: int
    bound_over: str
    cost: float
    cost_bound: float
    gap: float
    first_failing_period: int | None
    periods: list[Record]
    limiting_links: list[Record]
    equipment: list[Record]
    rejections: list[Record]
    services: list[Record]

    def __repr__(self) -> str:
        return f"<Plan: {self.placed} placed, {self.rejected} rejected, {self.slots_needed} slots>"

    def as_json(self) -> Record:
        return msgspec.structs.asdict(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the plan as JSON, which `opdpp apply` takes; or as a workbook, if the name ends in .xlsx."""
        file = as_path(path)
        encode = workbook_bytes if file.suffix.casefold() == ".xlsx" else encode_document
        write_document(file, encode(self.as_json()))


def load_plan(path: str | PathLike[str]) -> Plan:
    content = read_document_bytes(as_path(path))
    with located(path):
        return decode_document(content, FORMAT, VERSION, Plan)
