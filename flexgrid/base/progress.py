"""How long work reports its progress, without knowing who shows it."""

from collections.abc import Callable

from flexgrid.base.errors import require_function

Progress = Callable[[str, int, int], None]
"""Called with the name of the step, the units done and the units in all."""


def no_progress(step: str, done: int, total: int) -> None:
    """The default: report nothing."""


def require_progress(progress: object) -> None:
    require_function("progress", progress, "step, done, total")
