"""Results go to standard output; notices and progress go to standard error. Users' text is never read as markup."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from flexgrid.base.progress import Progress

_QUIET_SECONDS = 1.0


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def print_json(result: object) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def print_columns(rows: Iterable[Sequence[object]]) -> None:
    """Print rows with their columns aligned: a table under a header row, or labels beside values."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def blocking_text(blocking: float, ci95: Sequence[float]) -> str:
    low, high = ci95
    return f"{blocking:.3g} (95%: {low:.3g} to {high:.3g})" if blocking else f"0 (95%: below {high:.3g})"


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each step on a terminal; elsewhere a line at each quarter of a step, unless the work is soon over."""
    if not sys.stderr.isatty():
        quarters: dict[str, int] = {}
        quiet_until = time.monotonic() + _QUIET_SECONDS

        def print_quarters(step: str, done: int, total: int) -> None:
            quarter = 4 * done // max(total, 1)
            if quarters.get(step) != quarter and time.monotonic() >= quiet_until:
                quarters[step] = quarter
                tell(f"{step}: {done:,} of {total:,}")

        yield print_quarters
        return

    import rich.console
    import rich.markup
    import rich.progress

    tasks: dict[str, rich.progress.TaskID] = {}
    with rich.progress.Progress(console=rich.console.Console(stderr=True, soft_wrap=True), transient=True) as bars:

        def move_bar(step: str, done: int, total: int) -> None:
            if step not in tasks:
                tasks[step] = bars.add_task(rich.markup.escape(step))
            bars.update(tasks[step], completed=done, total=total, visible=done < total)

        yield move_bar
