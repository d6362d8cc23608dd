import pytest

from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.tables.file import save_table
from flexgrid.tables.schemes import build_table
from tests.support.daemon import Daemon
from tests.support.imports import HEAVY_LIBRARIES, imported_by


@pytest.fixture(scope="module")
def target(tmp_path_factory):
    path = tmp_path_factory.mktemp("startup") / "table.json"
    save_table(build_table(load_scenario(topology="cost239", groups=1)), path)
    with Daemon(path) as daemon:
        yield daemon.target


def test_help_imports_no_heavy_library():
    imported = imported_by("--help")
    assert "typer" in imported
    assert not imported & (HEAVY_LIBRARIES | {"grpc"})


@pytest.mark.parametrize("command", [["status"], ["setup", "1", "2", "100"]], ids=" ".join)
def test_a_client_command_imports_no_heavy_library(command, target):
    imported = imported_by(*command, "--target", target)
    assert "grpc" in imported
    assert not imported & HEAVY_LIBRARIES
