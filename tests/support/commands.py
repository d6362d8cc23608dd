"""Running the real command line in its own process."""

import json
import subprocess
import sys

OPDPP = (sys.executable, "-m", "opdpp")


def run(*arguments, status=0, **options):
    done = subprocess.run([*OPDPP, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stderr
    return done


def run_json(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout)
