"""Protected lightpaths in elastic optical networks. `__all__` is the whole documented Python API.

This package is the front door: the command line (`cli`), the `demo`, `studies` and their `reports`.
Names load on first use, so that the command line starts without numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flexgrid.base.errors import InputError, Notice, OpdppError
    from flexgrid.client.access import Access
    from flexgrid.client.client import Client
    from flexgrid.client.policy_client import PolicyClient
    from flexgrid.inputs.scenario.file import load_scenario
    from flexgrid.model.scenario import Scenario
    from flexgrid.simulation.capacity import capacity
    from flexgrid.simulation.failures import Failures
    from flexgrid.simulation.learning.make import make_env
    from flexgrid.simulation.scores import Scores
    from flexgrid.simulation.simulator import simulate
    from flexgrid.tables.custom import make_table
    from flexgrid.tables.file import load_table, save_table
    from flexgrid.tables.model import Table
    from flexgrid.tables.schemes import build_table
    from offline_optimizer.front import Front
    from offline_optimizer.front_file import load_front, save_front
    from offline_optimizer.optimize import optimize
    from opdpp.planning.document import Plan
    from opdpp.planning.making import plan
    from opdpp.reports.sweep import plot_sweep
    from opdpp.studies.sweep import Sweep
    from opdpp.studies.sweep_api import sweep
    from opdpp.studies.trace import simulate_trace

__all__ = [
    "Access",
    "Client",
    "Failures",
    "Front",
    "InputError",
    "Notice",
    "OpdppError",
    "Plan",
    "PolicyClient",
    "Scenario",
    "Scores",
    "Sweep",
    "Table",
    "build_table",
    "capacity",
    "load_front",
    "load_scenario",
    "load_table",
    "make_env",
    "make_table",
    "optimize",
    "plan",
    "plot_sweep",
    "save_front",
    "save_table",
    "simulate",
    "simulate_trace",
    "sweep",
]

_HOMES = {
    "flexgrid.client.access": ("Access",),
    "flexgrid.client.client": ("Client",),
    "flexgrid.base.errors": ("InputError", "Notice", "OpdppError"),
    "flexgrid.simulation.learning.make": ("make_env",),
    "flexgrid.simulation.failures": ("Failures",),
    "flexgrid.inputs.scenario.file": ("load_scenario",),
    "flexgrid.model.scenario": ("Scenario",),
    "flexgrid.simulation.capacity": ("capacity",),
    "flexgrid.client.policy_client": ("PolicyClient",),
    "flexgrid.simulation.scores": ("Scores",),
    "flexgrid.simulation.simulator": ("simulate",),
    "flexgrid.tables.custom": ("make_table",),
    "flexgrid.tables.file": ("load_table", "save_table"),
    "flexgrid.tables.model": ("Table",),
    "flexgrid.tables.schemes": ("build_table",),
    "offline_optimizer.front": ("Front",),
    "offline_optimizer.front_file": ("load_front", "save_front"),
    "offline_optimizer.optimize": ("optimize",),
    "opdpp.planning.document": ("Plan",),
    "opdpp.planning.making": ("plan",),
    "opdpp.reports.sweep": ("plot_sweep",),
    "opdpp.studies.sweep": ("Sweep",),
    "opdpp.studies.sweep_api": ("sweep",),
    "opdpp.studies.trace": ("simulate_trace",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'opdpp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
