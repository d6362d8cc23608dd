"""Finished steps on disk, so that a study goes on after an interruption. The store can only ever save time."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

import msgspec

import flexgrid
import offline_optimizer
from flexgrid.base.files.atomic import write_atomically

Step = TypeVar("Step")

_CODE = (Path(flexgrid.__file__).parent, Path(offline_optimizer.__file__).parent, Path(__file__).parent)
_LIBRARIES = ("numba", "numpy", "pymoo", "scipy")


class Store:
    """Its folder is named after the settings and the code, so results of other settings or code are never reused."""

    def __init__(self, parent: Path, settings: object) -> None:
        digest = hashlib.sha256(msgspec.json.encode([settings, [*map(version, _LIBRARIES)]]))
        for package in _CODE:
            for path in sorted([*package.rglob("*.py"), *package.rglob("*.csv")]):
                digest.update(path.read_bytes())
        self.folder = parent / digest.hexdigest()[:16]
        self.folder.mkdir(parents=True, exist_ok=True)

    def step(self, name: str, shape: type[Step], compute: Callable[[], Step]) -> Step:
        """The stored result; or a new one, when there is none or it is damaged."""
        path = self.folder / f"{name}.json"
        with suppress(FileNotFoundError, msgspec.DecodeError, UnicodeError):
            return msgspec.json.decode(path.read_bytes(), type=shape)
        content = msgspec.json.encode(compute())
        write_atomically(path, content)
        return msgspec.json.decode(content, type=shape)  # exactly what a resumed study would see
