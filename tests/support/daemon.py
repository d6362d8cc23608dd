"""A real controller process on a free loopback port.

with Daemon(table_path, "--state", folder, "--http", "127.0.0.1:0") as daemon:
    daemon.stub.GetStatus(pb.GetStatusRequest())
    daemon.kill()
    daemon.start()  # on the same ports
"""

import json
import os
import signal
import subprocess
import tempfile
import time

import grpc
import pytest
from google.rpc import error_details_pb2
from grpc_status import rpc_status

from flexgrid.v1 import controller_pb2 as pb
from flexgrid.v1 import controller_pb2_grpc
from tests.support.commands import OPDPP


class Daemon:
    """Without --state among the flags it runs with --no-state, unless `default_state` is set."""

    def __init__(self, table, *flags, env=None, default_state=False, open_files=None):
        self.table, self.flags = table, [str(flag) for flag in flags]
        if "--state" not in self.flags and not default_state:
            self.flags.append("--no-state")
        self.target, self.http = "127.0.0.1:0", None
        self._env = env or {}
        self._limited = ["sh", "-c", f'ulimit -n {open_files}; exec "$@"', "-"] if open_files else []
        self._log = tempfile.TemporaryFile("a+")  # noqa: SIM115
        self.process = self.channel = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        with self._log:
            assert "Traceback" not in self.log, self.log

    def start(self, *more_flags):
        http = ["--http", self.http] if self.http else []
        command = [*OPDPP, "serve", "--table", str(self.table), "--listen", self.target, *self.flags, *http]
        self.process = subprocess.Popen(
            [*self._limited, *command, *map(str, more_flags)],
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=os.environ | self._env,
        )
        try:
            line = self.process.stdout.readline()
            assert line, self.log
        except BaseException:
            self.kill()
            raise
        self.ready = json.loads(line)
        self.target, self.http = self.ready["grpc"], self.ready["http"]
        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0)]
        self.channel = grpc.insecure_channel(self.target, options)
        self.stub = controller_pb2_grpc.ControllerStub(self.channel)  # blocking, without TLS or a token
        return self

    def kill(self):
        self.stop(signal.SIGKILL)

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        self.process.send_signal(how)
        status = self.process.wait(timeout=60)
        self.process.stdout.close()
        if self.channel:
            self.channel.close()
        return status

    @property
    def log(self):
        return os.pread(self._log.fileno(), 2**26, 0).decode()

    def logged(self, event):
        """The log's records of one event."""
        records = [json.loads(line) for line in self.log.splitlines() if line.startswith("{") and line.endswith("}")]
        return [record for record in records if record["event"] == event]


def upload(content, chunk_bytes=2**16, **fields):
    """The messages of a Reload call."""
    yield pb.ReloadRequest(**fields)
    for start in range(0, len(content), chunk_bytes):
        yield pb.ReloadRequest(chunk=content[start : start + chunk_bytes])


def refusal_of(call, *arguments, **options):
    """The status code's name, the reason and the message of a blocking call that must fail."""
    with pytest.raises(grpc.RpcError) as caught:
        call(*arguments, **options)
    info = error_details_pb2.ErrorInfo()
    if status := rpc_status.from_call(caught.value):
        status.details[0].Unpack(info)
    return caught.value.code().name, info.reason, caught.value.details()


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)
    return result
