"""What restoration achieves on COST239, and how long it takes on germany50: python -m benchmarks.restoration

Both use the default scenario and scheme. Times are of CPU.
"""

import argparse
import gc
import itertools
import random
import statistics
import time
from collections import Counter

from benchmarks.measuring import Figure, print_figures
from flexgrid.admission.table import AdmissionTable
from flexgrid.inputs.scenario.file import load_scenario
from flexgrid.live.network import LiveNetwork
from flexgrid.live.restoration.restorer import Restorer
from flexgrid.live.services import LinkState
from flexgrid.model.service import Blocked, Request
from flexgrid.simulation.capacity import capacity
from flexgrid.tables.model import Table
from flexgrid.tables.schemes import build_table
from tests.support.live_networks import copy_of, loaded, survives_any_cut, two_routes_with_room

DOUBLE_CUTS = 20  # in each state


def single_cuts(table: Table, load: float, states: int) -> list[Figure]:
    """Every link in turn, in each of some loaded states."""
    counts = Counter[str]()
    for before in (loaded(table, load, seed) for seed in range(states)):
        for link in table.scenario.network.link_ids:
            live = copy_of(before)
            live.fail(link)
            for service in (live.services[each.id] for each in before.services.values() if each.crosses({link})):
                counts["hit"] += 1
                counts["whole"] += service.kept_mbps({link}) == service.request.mbps
                counts["protected"] += survives_any_cut(service, {link}, table.scenario)
    return [
        Figure(f"{load} Erlang, single cuts: services hit", counts["hit"]),
        Figure("  of them, not whole again", counts["hit"] - counts["whole"]),
        Figure("  of them, not protected again", counts["hit"] - counts["protected"]),
    ]


def double_cuts(table: Table, load: float, states: int) -> list[Figure]:
    """Two random links, one after the other, with no traffic between."""
    counts, draw = Counter[str](), random.Random(1)
    for before in (loaded(table, load, seed) for seed in range(states)):
        for first, second in (draw.sample(table.scenario.network.link_ids, 2) for _ in range(DOUBLE_CUTS)):
            live, both = copy_of(before), {first, second}
            counts["without restoration"] += sum(each.breaks_agreement(both) for each in live.services.values())
            live.fail(first)
            counts["with, at the second cut"] += sum(each.breaks_agreement(both) for each in live.services.values())
            live.fail(second)
            counts["with, afterwards"] += sum(each.breaks_agreement(both) for each in live.services.values())
    heading = Figure(f"{load} Erlang: double cuts", states * DOUBLE_CUTS)
    return [heading, *(Figure(f"  breaches {when}", count) for when, count in counts.items())]


def seconds_of_tries(live: LiveNetwork) -> list[float]:
    """How long each of the waiting services takes to try."""
    ends = [time.process_time()]
    ends += [time.process_time() for step in live.healer.restore_pending() if step is None]
    return [end - start for start, end in itertools.pairwise(ends)]


def restoring_times(table: Table, load: float) -> list[Figure]:
    """Every link in turn, each with a new restorer whose caches are empty; then a teardown, and the retries."""
    before, cuts, steps, retries = loaded(table, load), [], [], []
    for link in table.scenario.network.link_ids:
        live = LiveNetwork(before.live.table, before.live.services.copy(), restores=True)
        began = time.process_time()
        live.set_link(link, LinkState.FAILED)
        steps += seconds_of_tries(live)
        cuts.append(time.process_time() - began)
        live.healer.queue.released(-1, is_urgent=False)
        retries += seconds_of_tries(live)
    return [
        Figure(f"germany50 at {load:.0f} Erlang: the slowest cut, s", max(cuts)),
        Figure("  the mean service, ms", 1000 * statistics.mean(steps)),
        Figure("  the slowest service, ms", 1000 * max(steps)),
        Figure("  the mean retry in vain, ms", 1000 * statistics.mean(retries or [0])),
    ]


def requests_during_cuts(table: Table, load: float, count: int) -> list[Figure]:
    """Requests that the table blocks while a link of their first option is cut. Integer programming checks refusals."""
    scenario, admission, draw = table.scenario, AdmissionTable(table), random.Random(1)
    before = loaded(table, load, restore=False)
    restorer, times, refused, missed = Restorer(admission), [], 0, 0
    while len(times) < count:
        ends = draw.sample(scenario.network.names, 2)
        request = Request(*ends, draw.choice(scenario.rates_mbps))
        cut = draw.choice(draw.choice(next(iter(admission.ranked(request, False)))).links)
        played = copy_of(before)
        played.fail(cut)
        if isinstance(played.set_up(0, request), Blocked):
            in_use = played.in_use()
            started = time.process_time()
            flows = restorer.route_request(played.live.wanted(request), {cut}, played.live.supplies())
            times.append(time.process_time() - started)
            if flows is None:
                refused += 1
                guaranteed_mbps = table.service_class.guaranteed_mbps(request.mbps)
                missed += two_routes_with_room(scenario, in_use, {cut}, *ends, guaranteed_mbps)
    return [
        Figure(f"germany50 at {load:.0f} Erlang: requests that the table blocks in a cut", count),
        Figure("  still blocked", refused),
        Figure("  blocked though two routes have room", missed),
        Figure("  the mean search, ms", 1000 * statistics.mean(times)),
        Figure("  the slowest search, ms", 1000 * max(times)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=["cost239", "germany50"])
    parser.add_argument("--states", type=int, default=5, help="loaded states of COST239")
    parser.add_argument("--requests", type=int, default=300, help="blocked requests on germany50")
    flags = parser.parse_args()

    if flags.only != "germany50":
        table = build_table(load_scenario(topology="cost239"))
        singles = [figure for load in (120, 250, 350) for figure in single_cuts(table, load, flags.states)]
        print_figures([*singles, *double_cuts(table, 250, flags.states)])
    if flags.only != "cost239":
        table = build_table(load_scenario(topology="topohub:sndlib/germany50"))
        load = capacity(table, requests=1_000_000).load_erlang
        gc.disable()  # or the times would show collections of this script's many networks
        print_figures(restoring_times(table, load))
        for share in (1, 2):
            print_figures(requests_during_cuts(table, share * load, flags.requests))


if __name__ == "__main__":
    main()
