"""Sharing the process's limit of open files, so that connections never take what reloads and the state need."""

import contextlib
import errno
import fcntl
import os
import resource
from pathlib import Path

from controller.core.refusal import Reason, Refusal

_WANTED = 65_536
_KEPT_FOR_OWN_USE = 96
_MOST_HTTP_CONNECTIONS = 1_024  # each TLS connection has buffers of a quarter of a megabyte


def raise_file_limit() -> None:
    """The usual soft limit of 1,024 only protects programs that call select(), which the controller does not."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if _finite(soft) < _finite(hard):
        with contextlib.suppress(OSError, ValueError):  # macOS may allow less than its hard limit says
            resource.setrlimit(resource.RLIMIT_NOFILE, (_finite(hard), hard))
    _grow_descriptor_table()


def _grow_descriptor_table() -> None:
    """Linux pauses a process with threads whenever this table doubles, so that is done before anybody waits."""
    soft, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(OSError), Path(os.devnull).open() as anything:
        os.close(fcntl.fcntl(anything, fcntl.F_DUPFD, _finite(soft) - 1))


def most_grpc_connections() -> int:
    return _for_connections() // 2


def most_http_connections() -> int:
    """The limit for each of the two HTTP ports."""
    return min(_for_connections() // 4, _MOST_HTTP_CONNECTIONS)


def shortage_behind(error: BaseException | None) -> Refusal | None:
    """The refusal to give if an error, whatever its own words, came from a lack of descriptors."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in (errno.EMFILE, errno.ENFILE):
            advice = "try again, or raise its limit with `ulimit -n` or LimitNOFILE"
            return Refusal(Reason.OVERLOADED, f"the controller has run out of file descriptors; {advice}")
        error = error.__context__
    return None


def _for_connections() -> int:
    soft, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return max(_finite(soft) - _KEPT_FOR_OWN_USE, 16)


def _finite(limit: int) -> int:
    return _WANTED if limit == resource.RLIM_INFINITY else min(limit, _WANTED)
