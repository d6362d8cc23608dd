"""Numbers that stand for text, since rows hold only numbers."""

from collections.abc import Hashable, Iterable
from typing import Generic, Self, TypeVar

Name = TypeVar("Name", bound=Hashable)


class Names(Generic[Name]):
    """Gives each name a number, which is never given to another."""

    def __init__(self) -> None:
        self.by_number: dict[int, Name] = {}
        self.numbers: dict[Name, int] = {}
        self._last = 0

    def number(self, name: Name) -> int:
        number = self.numbers.get(name)
        if number is None:
            number = self._last = self._last + 1
            self.numbers[name] = number
            self.by_number[number] = name
        return number

    def only(self, numbers: Iterable[int]) -> Self:
        """A copy without the other names. Whoever holds this one's `by_number` can go on reading it."""
        kept = type(self)()
        kept.by_number = {number: self.by_number[number] for number in numbers}
        kept.numbers = {name: number for number, name in kept.by_number.items()}
        kept._last = self._last
        return kept
