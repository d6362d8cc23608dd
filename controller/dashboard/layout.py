"""Working out the nodes' positions in another process. A large network without coordinates takes seconds."""

import contextlib
import os
import pickle
import sys
import threading
from concurrent.futures import Future

from controller.processes import start_module
from flexgrid.base.arrays import Floats
from flexgrid.model.network import Network


def start_layout(network: Network) -> Future[Floats]:
    """The waiting is done by a thread that, unlike those of asyncio's pool, does not hold up a shutdown."""
    positions: Future[Floats] = Future()
    positions.set_running_or_notify_cancel()  # so that a page that leaves cannot cancel it

    def wait() -> None:
        try:
            answer, _ = start_module(__name__).communicate(pickle.dumps(network))
            positions.set_result(pickle.loads(answer))
        except Exception as error:
            positions.set_exception(error)

    threading.Thread(target=wait, name="layout", daemon=True).start()
    return positions


if __name__ == "__main__":
    from flexgrid.inputs.network.layout import node_positions  # the daemon itself never loads networkx

    with contextlib.suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):  # the daemon is gone
        pickle.dump(node_positions(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.buffer.flush()
    os._exit(0)  # without flushing to a closed pipe
