"""What a command imports."""

import os

from tests.support.commands import run

HEAVY_LIBRARIES = {"numpy", "numba", "pymoo", "matplotlib", "networkx", "scipy", "distributed"}


def imported_by(*arguments):
    log = run(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}
