"""Generate flexgrid/v1/ from proto/. With --check, change nothing and fail if the committed stubs are stale."""

import argparse
import sys
import tempfile
from pathlib import Path

from grpc_tools import protoc

ROOT = Path(__file__).resolve().parent.parent
STUBS = Path("flexgrid/v1")


def run_protoc(proto_folder: Path, *outputs: str) -> None:
    sources = sorted(str(path) for path in proto_folder.rglob("*.proto"))
    if protoc.main(["protoc", f"--proto_path={proto_folder}", *outputs, *sources]):
        sys.exit(f"{proto_folder}: protoc failed; correct the errors above")


def stubs_in(root: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in (root / STUBS).glob("*_pb2*")}


def generate(root: Path) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as scratch:
        run_protoc(root / "proto", *(f"--{kind}_out={scratch}" for kind in ("python", "pyi", "grpc_python")))
        return stubs_in(Path(scratch))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    parser.add_argument("--root", type=Path, default=ROOT, help="the project's folder")
    arguments = parser.parse_args()
    fresh, committed = generate(arguments.root), stubs_in(arguments.root)
    stale = sorted(name for name in fresh | committed if fresh.get(name) != committed.get(name))
    if arguments.check and stale:
        sys.exit(f"stale in {STUBS}: {', '.join(stale)}; run python scripts/generate_stubs.py")
    for name in stale:
        if name in fresh:
            (arguments.root / STUBS / name).write_bytes(fresh[name])
        else:
            (arguments.root / STUBS / name).unlink()


if __name__ == "__main__":
    main()
