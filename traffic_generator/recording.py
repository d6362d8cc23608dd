"""Writing what a replay sent, and what came of it, as a trace."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from flexgrid.base.errors import OpdppError
from flexgrid.base.files.atomic import atomic_writer
from flexgrid.base.files.csv_output import Cell, write_rows
from traffic_generator.tally import OUTCOME_NAMES
from traffic_generator.traffic.events import Action, Events, Layout
from traffic_generator.traffic.trace import FORMAT, MEASURE, VERSION

_HEADER = ("time", "event", "id", "source", "target", "gbps", "link", "outcome", "table_id")


class Recording:
    def __init__(self, file: TextIO, layout: Layout, warmup: int) -> None:
        self._file, self._layout, self._warmup = file, layout, warmup
        file.write(f"# {FORMAT} version {VERSION}\n")
        write_rows(file, [_HEADER + ("class",) * bool(layout.classes)])

    def add(self, events: Events, outcomes: Sequence[int] = (0,), table_id: str = "") -> None:
        """A batch with its outcomes, or a single link event."""
        rows = self._rows(events, outcomes, table_id)
        write_rows(self._file, (row[: len(_HEADER) + bool(self._layout.classes)] for row in rows))

    def _rows(self, events: Events, outcomes: Sequence[int], table_id: str) -> Iterator[Sequence[Cell]]:
        nodes, links, classes = self._layout
        for event, outcome in zip(events.tolist(), outcomes, strict=True):
            exact, gbps, subject, source, target, action, class_number = event
            time = round(exact, 9)
            if action == Action.SETUP:
                if subject == self._warmup:
                    yield time, MEASURE, *[None] * 8
                ends = nodes[source], nodes[target]
                yield (
                    time,
                    "setup",
                    subject + 1,
                    *ends,
                    gbps,
                    None,
                    OUTCOME_NAMES[outcome],
                    table_id,
                    classes[class_number] if classes else None,
                )
            elif action == Action.TEARDOWN:
                yield time, "teardown", subject + 1, *[None] * 7
            else:
                yield time, Action(action).name.lower(), None, *links[subject], None, subject, None, None, None


@contextmanager
def recording_to(path: Path, layout: Layout, warmup: int) -> Iterator[Recording]:
    """The file takes the path's place when the block ends without an error."""
    try:
        with atomic_writer(path) as file:
            text = io.TextIOWrapper(file, encoding="utf-8", newline="")
            yield Recording(text, layout, warmup)
            text.detach()
    except OSError as error:
        raise OpdppError(f"{path}: {error.strerror}, so nothing was recorded; choose another place") from None
