"""A scenario as files hold it and table ids hash it.

The keys of version 1 are always written. Any later field, of any section, is left out while it has its default, so a
table that uses nothing new keeps its id and opens in release 1.0.
"""

from typing import Any

import msgspec

from flexgrid.model.scenario import Scenario

VERSION_1_KEYS = {
    "Scenario": "network beta spectrum physics routing traffic",
    "Network": "name nodes links geographic",
    "Node": "name x y",
    "Link": "source target km",
    "Spectrum": "slots slot_ghz guard_slots",
    "Physics": "polarisations span_km loss_db_per_km noise_figure_db launch_dbm transmitter_osnr_db formats",
    "Format": "name bits snr_per_bit_db reach_km",
    "Routing": "groups max_paths group_order node_disjoint risk_groups",
    "RiskGroup": "name links",
    "Traffic": "rates_gbps rate_weights demands include_unservable",
    "Demand": "source target weight",
}


def stored_scenario(scenario: Scenario) -> tuple[dict[str, Any], int]:
    """The scenario as JSON's types, and the lowest version of the table format that holds it."""
    stored = msgspec.to_builtins(scenario)
    version = 2 if _drop_later_defaults(scenario, stored) else 1
    modes = scenario.physics.gn.modes if scenario.physics.gn else ()
    is_priced = any(mode.cost is not None or mode.power_w is not None for mode in modes)
    of_version_3 = (
        scenario.grooming,
        scenario.transceivers_per_node,
        scenario.traffic.classes,
        scenario.spectrum.bands,
    )
    return stored, 3 if is_priced or any(of_version_3) else version


def _drop_later_defaults(section: Any, stored: Any) -> bool:
    """Edits `stored`. Returns whether a later field remains."""
    if isinstance(section, tuple):
        return sum(map(_drop_later_defaults, section, stored)) > 0
    if not isinstance(section, msgspec.Struct):
        return False
    released = VERSION_1_KEYS.get(type(section).__name__, "").split()
    defaults = dict(zip(reversed(section.__struct_fields__), reversed(type(section).__struct_defaults__), strict=False))
    remains = False
    for name in list(stored):
        value = getattr(section, name)
        if name in released:
            remains |= _drop_later_defaults(value, stored[name])
        elif name in defaults and value == defaults[name]:
            del stored[name]
        else:
            remains = True
    return remains
