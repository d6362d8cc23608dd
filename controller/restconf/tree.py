"""A JSON tree whose long lists are built only as they are sent, a slice at a time."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import msgspec

Json = dict[str, Any]

_SLICE_SECONDS = 0.002
_REST_SECONDS = 0.001  # a gRPC call takes several turns of the event loop, so one turn would not be enough


class Branch(Json):
    """An object with `Entries` somewhere below it."""


@dataclass(frozen=True)
class Entries:
    """A list that is keyed by UUID."""

    all: Callable[[], Iterable[Json]]
    among: Callable[[str], Iterable[Json]]  # a few entries, with the one of this UUID if it exists


def entries(things: Iterable[Any], uuid_of: Callable[[Any], str], shape: Callable[[Any], Json]) -> Entries:
    return Entries(lambda: map(shape, things), lambda uuid: (shape(each) for each in things if uuid_of(each) == uuid))


def encoded(value: Any) -> Iterator[bytes]:
    if isinstance(value, Branch):
        yield b"{"
        for number, (key, member) in enumerate(value.items()):
            yield b'%s"%s":' % (b"," if number else b"", key.encode())
            yield from encoded(member)
        yield b"}"
    elif isinstance(value, Entries):
        yield b"["
        for number, entry in enumerate(value.all()):
            yield b"," if number else b""
            yield from encoded(entry)
        yield b"]"
    else:
        yield msgspec.json.encode(value)


class Slicer:
    """Shares the event loop between long answers and all else. However many there are, one slice runs at a time."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()

    async def slices(self, pieces: Iterator[bytes]) -> AsyncGenerator[bytes, None]:
        finished = False
        while not finished:
            async with self._turn:
                end, taken = time.perf_counter() + _SLICE_SECONDS, []
                for piece in pieces:
                    taken.append(piece)
                    if time.perf_counter() > end:
                        await asyncio.sleep(_REST_SECONDS)
                        break
                else:
                    finished = True
            yield b"".join(taken)
