"""The price of a groomed request, by trying every way to cut every route, slot by slot."""

import itertools
import math
from collections import Counter

import numpy as np

from flexgrid.model.service import held_fibres
from flexgrid.physics.band import reserved_slots
from flexgrid.physics.optics import transmission_of


class GroomingReference:
    """The network as some services leave it. It has no pools."""

    def __init__(self, table, services, failed, two_way):
        self.table, self.scenario, self.two_way, self.failed = table, table.scenario, two_way, failed
        self.prices, self.step = table.policy.prices, self.scenario.grooming.granularity_mbps
        self.transmission = transmission_of(self.scenario, two_way)
        numbers = self.scenario.network.fibre_numbers
        self.free, self.spare, lit = ~reserved_slots(self.scenario), Counter(), {}
        for service in services:
            for fibre, lightpath in service.holdings():
                self.free[numbers[fibre], lightpath.first_slot : lightpath.first_slot + lightpath.slots] = False
            for lightpath, mbps in (share for flow in service.flows for share in flow.shares):
                if lightpath.shared and service.two_way == two_way:
                    stretch = self.name_of([numbers[fibre] for fibre in lightpath.fibres])
                    lit.setdefault(lightpath.id, [stretch, lightpath, lightpath.capacity_mbps])[2] -= mbps
        self.spare_slots = Counter()
        for stretch, lightpath, mbps in lit.values():
            self.spare[stretch] += mbps // self.step * self.step
            for fibre in held_fibres(lightpath.fibres, two_way):
                self.spare_slots[numbers[fibre]] += 256 * lightpath.slots * mbps // lightpath.capacity_mbps / 256
        if two_way:
            self.free &= self.free[np.arange(len(self.free)) ^ 1]

    def name_of(self, fibres):
        return frozenset(fibre // 2 for fibre in fibres) if self.two_way else tuple(fibres)

    def option_prices(self, demand_class):
        table, prices = self.table, []
        for rank, option in enumerate(table.of_class(demand_class)):
            own = (self.prices.rank * rank + self.prices.squeeze * table.option_squeeze[option]) / 1000
            flows = zip(table.groups.routes(table.option_group[option]), table.flow_mbps[option].tolist(), strict=False)
            prices.append(own * table.option_rate_mbps[option] / 1e5 + sum(self.flow_price(*flow) for flow in flows))
        return prices

    def flow_price(self, route, mbps):
        network = self.scenario.network
        if any(network.fibre_ids[fibre].link in self.failed for fibre in route):
            return math.inf
        sites = [
            at
            for at in range(1, len(route))
            if self.scenario.physics.gn.roadms[network.fibres[route[at]][0]].regenerates
        ]
        cuts = (chosen for count in range(len(sites) + 1) for chosen in itertools.combinations(sites, count))
        return min(self.chain_price(route, chosen, mbps) for chosen in cuts)

    def chain_price(self, route, cuts, mbps):
        mbps, price = math.ceil(mbps / self.step) * self.step, 0
        unswitched = {
            at for at in cuts if self.scenario.network.fibres[route[at]][0] not in self.scenario.grooming.switches
        }
        for start, end in itertools.pairwise([0, *cuts, len(route)]):
            price += self.stretch_price(list(route[start:end]), mbps, not {start, end} & unswitched)
        return price

    def stretch_price(self, fibres, mbps, is_shared):
        prices, spectrum = self.prices, self.scenario.spectrum
        closes = self.transmission.limit_mbps(np.array([0, len(fibres)]), np.array(fibres))[:, 0]
        modes = [
            (math.ceil(mode.width_ghz / spectrum.slot_ghz) + spectrum.guard_slots, round(mode.rate_gbps * 1000))
            for mode, limit in zip(self.scenario.physics.gn.modes, closes, strict=True)
            if limit
        ]
        modes = [
            (slots, rate)
            for slots, rate in modes
            if not any(s <= slots and r >= rate and (s, r) != (slots, rate) for s, r in modes)
        ]
        if not modes:
            return math.inf
        weights = [(prices.fibres[fibre] if prices.fibres else 1000) / 1000 for fibre in fibres]
        rooms = [self.free[fibre].sum() + int(self.spare_slots[fibre] * prices.spare / 1000) for fibre in fibres]
        crowding = [1 + prices.crowding / 1000 * (1 - room / spectrum.slots) ** prices.steepness for room in rooms]
        slot_price = np.dot(weights, crowding) * (1 + self.two_way)

        def for_each_mbps(slots, rate):
            return (slots * slot_price + 2 * prices.transceiver / 1000) / (rate // self.step * self.step)

        lit = min(self.spare[self.name_of(fibres)], mbps) if is_shared else 0
        price = lit * for_each_mbps(*max(modes)) * prices.lit / 1000
        if lit == mbps:
            return price
        unused = (prices.unused + prices.unused_hop * (len(fibres) - 1)) / 1000 if is_shared else 1
        runs = [len(list(run)) for is_free, run in itertools.groupby(self.free[fibres].all(axis=0)) if is_free]
        new = [math.inf]
        for slots, rate in modes:
            usable = rate // self.step * self.step
            needed = math.ceil((mbps - lit) / usable)
            if sum(run // slots for run in runs) >= needed:
                new.append(for_each_mbps(slots, rate) * (mbps - lit + unused * (needed * usable - mbps + lit)))
        return price + min(new)
