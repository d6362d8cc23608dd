"""The table that a search must beat: the symmetric scheme, or ksp-ff, within the user's caps on equipment."""

import numpy as np

from flexgrid.base.arrays import Floats
from flexgrid.base.errors import InputError, notify
from flexgrid.base.progress import Progress
from flexgrid.model.scenario import Scenario
from flexgrid.model.service_class import Goal, Protection, ServiceClass
from flexgrid.simulation.simulator import notify_traffic
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table
from flexgrid.tables.schemes import build_table
from offline_optimizer.settings import SearchSettings


def build_baseline(scenario: Scenario, settings: SearchSettings, progress: Progress) -> tuple[Table, Floats]:
    """The table, and the weight of each demand class. It tells of all traffic that no option can carry."""
    table = build_table(scenario, "ksp-ff" if settings.unprotected else "pdpp3s-fm", progress)
    notify_traffic(table)
    class_weights = offered_traffic(table).class_weights
    return _capped_with_notice(table, settings, class_weights), class_weights


def within_caps(table: Table, max_transceivers: int | None, max_regenerators: int | None) -> Table:
    """The table without the options that take more equipment than a service may."""
    if max_transceivers is None and max_regenerators is None:
        return table
    capping = ServiceClass(Protection.NONE, max_transceivers=max_transceivers, max_regenerators=max_regenerators)
    return table.select(np.flatnonzero(capping.allows(table.option_outlay, Goal(0))))


def _capped_with_notice(table: Table, settings: SearchSettings, class_weights: Floats) -> Table:
    if settings.max_transceivers is None and settings.max_regenerators is None:
        return table
    capped = within_caps(table, settings.max_transceivers, settings.max_regenerators)
    had, has = (class_weights[np.diff(each.class_start) > 0].sum() for each in (table, capped))
    remedy = "raise --max-transceivers or --max-regenerators"
    if not has:
        raise InputError(f"no option for any request is within the caps on equipment; {remedy}")
    if has < had:
        share = (had - has) / class_weights.sum()
        notify(f"{100 * share:.3g}% of requests have no option within the caps on equipment, and are blocked; {remedy}")
    return capped
