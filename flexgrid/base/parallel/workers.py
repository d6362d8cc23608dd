"""What a pool of workers can do, wherever it runs."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

Context = TypeVar("Context")
Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Workers(Protocol):
    def map(
        self, function: Callable[[Context, Task], Answer], context: Context, tasks: Sequence[Task]
    ) -> Iterator[Answer]:
        """`function(context, task)` for each task, in order. All three must pickle; a context travels only once."""
