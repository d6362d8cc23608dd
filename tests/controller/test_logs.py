import json
import subprocess
import sys

LIBRARY_ERRORS = """
import logging
from controller.logs import configure_logs
configure_logs("info")
grpc = logging.getLogger("grpc._cython.cygrpc")
grpc.error("ExecuteBatchError raised in core by servicer method [%s]", "/flexgrid.v1.Controller/Setup")
grpc.error("Unexpected [KeyError] raised by servicer method")
"""


def test_a_librarys_errors_are_json_and_a_caller_that_gave_up_is_none():
    done = subprocess.run([sys.executable, "-c", LIBRARY_ERRORS], capture_output=True, text=True, check=True)
    (record,) = map(json.loads, done.stderr.splitlines())
    assert (record["level"], record["event"]) == ("error", "Unexpected [KeyError] raised by servicer method")
