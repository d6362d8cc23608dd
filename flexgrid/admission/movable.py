"""Which live flows of an allocator retuning may move, in the form that the search reads."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flexgrid.admission.compiled.arrays import CHUNK, SpectrumState
from flexgrid.admission.policies.arrays import Holders, Scratch
from flexgrid.admission.policies.events import add_holders
from flexgrid.model.network import LinkId
from flexgrid.model.service import Service


class LiveSegment(NamedTuple):
    service: Service
    flow: int  # its flow's place in the service
    segment: int  # its place in that flow


def may_move(service: Service, failed_links: Collection[LinkId]) -> list[bool]:
    """For each flow: whether the service keeps its guaranteed rate while that flow is dark."""
    if not service.guaranteed_mbps or not all(flow.works(failed_links) for flow in service.flows):
        return [False] * len(service.flows)
    spare_mbps = sum(flow.mbps for flow in service.flows) - service.guaranteed_mbps
    return [flow.mbps <= spare_mbps for flow in service.flows]


class MovableFlows:
    """It holds while the same links are failed."""

    def __init__(self, spectrum: SpectrumState, scratch: Scratch, failed_links: Collection[LinkId]) -> None:
        self._spectrum, self._scratch, self._failed_links = spectrum, scratch, failed_links
        chunks = np.zeros(1, CHUNK)  # row 0 is never used, since it ends a chain of chunks
        self.holders = Holders.of(spectrum, chunks, chunks, np.zeros(1, np.int32))
        self.at_row: dict[int, LiveSegment] = {}
        self._service_rows: dict[int, list[int]] = {}
        self._spare_rows: list[int] = []
        self._enter(chunks[:0], self.holders.starts[:0], [], [])  # loads the machine code

    def add(self, service: Service, footprint: NDArray[Any], starts: NDArray[np.int32]) -> None:
        while len(self._spare_rows) < len(footprint):
            self._double()
        rows = self._service_rows[service.id] = [self._spare_rows.pop() for _ in range(len(footprint))]
        segments = [
            LiveSegment(service, f, s) for f, flow in enumerate(service.flows) for s in range(len(flow.segments))
        ]
        self.at_row.update(zip(rows, segments, strict=False))
        by_flow = may_move(service, self._failed_links)
        self._enter(footprint, starts, rows, [by_flow[segment.flow] for segment in segments])

    def _enter(self, footprint: NDArray[Any], starts: NDArray[np.int32], rows: list[int], movable: list[bool]) -> None:
        marks = (np.array(rows, np.int32), np.array(movable, bool))
        add_holders(self._spectrum, self.holders, self._scratch, footprint, starts, *marks)

    def remove(self, service_id: int) -> None:
        self._spare_rows += self._service_rows.pop(service_id)

    def _double(self) -> None:
        rows = len(self.holders.starts)
        chunks = np.tile(self.holders.chunks, 2)
        self.holders = Holders(self.holders.row_at, chunks, chunks, np.tile(self.holders.starts, 2))
        self._spare_rows += range(rows, 2 * rows)
