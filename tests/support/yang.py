"""Checking JSON against the T-API and OpenConfig models with yanglint. The models are no part of the project."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

VARIABLE = "OPDPP_YANG_MODELS"
_OPENCONFIG = ("wavelength-router", "terminal-device", "platform", "transport-types", "platform-types")

needs_models = pytest.mark.skipif(
    not os.environ.get(VARIABLE),
    reason=f"set {VARIABLE} to a folder with the YANG models in tapi-2.1.3/ and openconfig/, and install yanglint",
)


def _tapi_modules():
    folder = Path(os.environ[VARIABLE], "tapi-2.1.3")
    return "-p", folder, *sorted(folder.glob("*.yang"))


def tapi_faults(context, kind="data"):
    return _faults([context], "-t", kind, *_tapi_modules())


def tapi_schema():
    """By each node's path of names without modules: whether it is configuration, and its keys if it is a list."""
    tree = subprocess.run(["yanglint", "-f", "tree", *_tapi_modules()], capture_output=True, text=True, check=True)
    nodes = {}
    path = []
    for line in tree.stdout.partition("rpcs:")[0].splitlines():
        if found := re.search(r"\+--(rw|ro) (?:[\w-]+:)?([\w-]+)\S*(?: +\[(.*)\])?", line):
            path[found.start() // 3 :] = [found[2]]
            nodes[tuple(path)] = (found[1] == "rw", tuple((found[3] or "").split()))
    return nodes


def openconfig_faults(*configurations):
    folder = Path(os.environ[VARIABLE], "openconfig")
    modules = [folder / f"openconfig-{name}.yang" for name in _OPENCONFIG]
    return _faults(configurations, "-t", "config", "-p", folder, *modules)


def _faults(documents, *arguments):
    """'' if every document is valid."""
    assert shutil.which("yanglint"), f"{VARIABLE} is set, but yanglint is missing; Debian has it in libyang2-tools"
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch, f"{number}.json") for number in range(len(documents))]
        for file, document in zip(files, documents, strict=True):
            file.write_text(json.dumps(document, ensure_ascii=False), encoding="utf-8")
        done = subprocess.run(["yanglint", *arguments, *files], capture_output=True, text=True)
    return (done.stderr or "it failed") if done.returncode else ""
