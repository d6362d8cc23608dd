"""A search's last generation on disk, as a NumPy archive without pickles."""

import zipfile
import zlib
from pathlib import Path

import msgspec
import numpy as np

from flexgrid.base.arrays import Floats
from flexgrid.base.errors import InputError
from flexgrid.base.files.atomic import atomic_writer
from flexgrid.base.files.documents import decode_document, located
from offline_optimizer.evolution import Generation
from offline_optimizer.settings import SearchSettings

FORMAT = "opdpp-checkpoint"
VERSION = 1
_STATE_PREFIX = "lesson_"


class _Header(msgspec.Struct, forbid_unknown_fields=True):
    format: str
    version: int
    symmetric_id: str = msgspec.field(name="cells_id")  # that table covers the scenario and the groups
    settings: SearchSettings
    generation: int
    load: float
    requests: int


class Checkpoint(msgspec.Struct):
    last: Generation
    history: list[Floats]
    requests: int


def save_checkpoint(path: Path, symmetric_id: str, settings: SearchSettings, checkpoint: Checkpoint) -> None:
    last = checkpoint.last
    header = _Header(FORMAT, VERSION, symmetric_id, settings, last.number, last.load, checkpoint.requests)
    with atomic_writer(path) as file:
        np.savez(
            file,
            allow_pickle=False,
            header=np.frombuffer(msgspec.json.encode(header), dtype=np.uint8),
            genes=last.genes,
            history=np.array(checkpoint.history),
            **{_STATE_PREFIX + name: array for name, array in last.state.items()},
        )


def load_checkpoint(path: Path, symmetric_id: str, settings: SearchSettings) -> Checkpoint:
    """The checkpoint of this very search, though it may now be asked for more generations or another hold-out."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header_bytes, genes, history = arrays["header"].tobytes(), arrays["genes"], arrays["history"]
    except FileNotFoundError:
        raise InputError(f"{path}: there is no checkpoint to resume; run without --resume") from None
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: the checkpoint is damaged ({error}); delete it and run without --resume") from None
    with located(path):
        header = decode_document(header_bytes, FORMAT, VERSION, _Header)
        for name in sorted(set(SearchSettings.__struct_fields__) - {"generations", "holdout_requests"}):
            if (saved := getattr(header.settings, name)) != getattr(settings, name):
                raise InputError(f"the checkpoint has {name} = {saved}; give the same, or run without --resume")
        if header.symmetric_id != symmetric_id:
            raise InputError("the checkpoint is for another scenario; give the same one, or run without --resume")
    state = {
        name.removeprefix(_STATE_PREFIX): array for name, array in arrays.items() if name.startswith(_STATE_PREFIX)
    }
    return Checkpoint(
        Generation(header.generation, header.load, genes, history[-1], state), list(history), header.requests
    )
