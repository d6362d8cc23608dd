"""Long work in Python goes to another process, since a thread would take the interpreter from the event loop."""

import os
import subprocess
import sys


def start_module(name: str) -> subprocess.Popen[bytes]:
    """Run one of our modules, with pipes to and from it."""
    # Popen goes straight to exec and runs none of gRPC's fork handlers.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # out of reach of Ctrl-C
    )
