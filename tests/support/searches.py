"""A network and an effort small enough for a whole search to take a moment."""

from flexgrid.base.parallel.pools import open_workers
from flexgrid.model.scenario import Routing, Scenario, Spectrum
from offline_optimizer.optimize import search
from offline_optimizer.settings import SearchSettings
from tests.support.networks import network_of

WHEEL_LINKS = [
    *(("hub", rim, km) for rim, km in zip("ABCDE", (300, 500, 900, 400, 1200), strict=True)),
    *(("A", "B", 600), ("B", "C", 700), ("C", "D", 1100), ("D", "E", 800), ("E", "A", 1500), ("A", "C", 1900)),
    *(("F", "A", 300), ("F", "D", 2600)),
]
WHEEL = Scenario(network_of(*WHEEL_LINKS, name="wheel"), spectrum=Spectrum(100), routing=Routing(groups=4))
WHEEL_LOAD = 50
SMALL = {"population": 6, "generations": 4, "evaluation_requests": 10_000, "holdout_requests": 100_000}


def small_search(method="slot-aware", threads=2, settings=None, scenario=WHEEL, **options):
    with open_workers(threads) as workers:
        return search(
            scenario,
            SearchSettings.of(scenario, method=method, **{"load": WHEEL_LOAD} | SMALL | (settings or {})),
            workers,
            **options,
        )
