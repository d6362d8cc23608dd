"""Every policy in plain Python: slot by slot, with no masks and no compiled code."""

from dataclasses import dataclass
from itertools import product

from tests.support.reference_costs import ONE, ReferenceCosts, segments_of

RESERVED = "reserved"
OPTIONS_TRIED = 64  # by retuning


@dataclass(eq=False)
class Lightpath:
    fibres: list
    width: int
    start: int = 0


class FirstFitReference:
    """The first option that fits, and its lowest free slots."""

    def __init__(self, table):
        self.table = table
        self.slots = table.scenario.spectrum.slots
        self.holder = [[None] * self.slots for _ in table.scenario.network.fibres]
        for reserved, (fibre, row) in product(table.scenario.spectrum.reserved, enumerate(self.holder)):
            if not reserved.links or fibre // 2 in reserved.links:
                row[reserved.first : reserved.last + 1] = [RESERVED] * (reserved.last + 1 - reserved.first)
        self.services = {}  # by connection: an option and its lightpaths, or None
        self.moves = 0
        self._segments = {}

    @property
    def in_use(self):
        return [[isinstance(holder, Lightpath) for holder in row] for row in self.holder]

    def play(self, events):
        """For each arrival: its option and the first slot of each segment, or None."""
        answers = []
        for demand_class, connection in zip(events.classes.tolist(), events.connections.tolist(), strict=True):
            if demand_class >= 0:
                assert connection not in self.services, "a connection was given twice"
                service = self.services[connection] = self.admit(demand_class)
                answers.append(service and (service[0], [path.start for path in service[1]]))
            elif service := self.services.pop(connection):
                for path in service[1]:
                    self.release(path)
        return answers

    def admit(self, demand_class):
        for option in self.table.of_class(demand_class):
            paths = self.lightpaths(option)
            for placed, path in enumerate(paths):
                start = self.choose_slots(path)
                if start is None:
                    for earlier in paths[:placed]:
                        self.release(earlier)
                    break
                self.take(path, start)
            else:
                return option, paths
        return None

    def choose_slots(self, path):
        run = 0
        for slot in range(self.slots):
            run = 0 if any(self.holder[fibre][slot] for fibre in path.fibres) else run + 1
            if run == path.width:
                return slot - path.width + 1
        return None

    def lightpaths(self, option):
        if option not in self._segments:
            self._segments[option] = []
            for fibres, width in segments_of(self.table, option):
                if self.table.scenario.traffic.bidirectional:
                    network = self.table.scenario.network
                    fibres += [network.fibre_numbers[network.fibre_ids[fibre].reverse] for fibre in fibres]
                self._segments[option].append((fibres, width))
        return [Lightpath(*segment) for segment in self._segments[option]]

    def take(self, path, start):
        path.start = start
        self._hand_over(path, None, path)

    def release(self, path):
        self._hand_over(path, path, None)

    def _hand_over(self, path, before, after):
        for fibre in path.fibres:
            for slot in range(path.start, path.start + path.width):
                assert self.holder[fibre][slot] is before, "a slot was held twice, or freed twice"
                self.holder[fibre][slot] = after


def mixed(state, number):
    state = (state + number + 0x9E3779B97F4A7C15) % 2**64
    state = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    state = (state ^ state >> 27) * 0x94D049BB133111EB % 2**64
    return state ^ state >> 31


class PolicyReference(FirstFitReference):
    """The table's own policy."""

    def __init__(self, table):
        super().__init__(table)
        self.policy = table.policy
        self.costs = ReferenceCosts(table) if table.policy.weights else None

    def admit(self, demand_class):
        found = self.cheapest_option(demand_class) if self.policy.weights else super().admit(demand_class)
        return found or self.retune(demand_class)

    def is_free(self, fibres, slot):
        return 0 <= slot < self.slots and not any(self.holder[fibre][slot] for fibre in fibres)

    def runs(self, path, avoided=()):
        """For each run of free slots that is wide enough: the starts that it allows."""
        runs, length = [], 0
        for slot in range(self.slots + 1):
            if self.is_free(path.fibres, slot) and slot not in avoided:
                length += 1
                continue
            if length >= path.width:
                runs.append(range(slot - length, slot - path.width + 1))
            length = 0
        return runs

    def choose_slots(self, path, avoided=()):
        runs = self.runs(path, avoided)
        if not runs:
            return None
        if self.policy.weights:
            return self.cheapest_slots(path, runs)[1]
        starts, state = [start for run in runs for start in run], mixed(mixed(0, self.policy.seed), path.fibres[0])
        for run in runs:
            state = mixed(state, run[0] * 2**16 + run[-1])
        return {
            "first": starts[0],
            "last": starts[-1],
            "best": min(runs, key=len)[0],
            "exact": next((run[0] for run in runs if len(run) == 1), starts[0]),
            "random": starts[(state >> 33) % len(starts)],
        }[self.policy.fit]

    def price(self, fibre):
        return self.costs.price(fibre, self.holder[fibre].count(None))

    def cheapest_slots(self, path, runs):
        """A cost and a start."""
        weight = self.costs.weight
        unloaded = self.costs.fibre_weights
        own = {fibre: min((unloaded[fibre] + self.price(fibre) // ONE) // 2, 65535) for fibre in path.fibres}
        neighbours = [pair for fibre in path.fibres for pair in self.costs.neighbours(fibre)]

        def free_weight(weighted, *slots):
            return min(sum(each for fibre, each in weighted if all(self.is_free([fibre], at) for at in slots)), 65535)

        def cost(start, spare):
            end = start + path.width
            sampled = (start + path.width // 4, end - 1 - path.width // 4)
            return (
                weight["position"] * ONE // self.slots * start
                + weight["gap"] * (free_weight(own.items(), start - 1) + free_weight(own.items(), end))
                + weight["wide_gap"] * free_weight(own.items(), start - 2, start - 1)
                + weight["wide_gap"] * free_weight(own.items(), end, end + 1)
                + sum(own.values())
                // len(own)
                * (weight["route_gap"] * (spare > 0) + weight["wide_route_gap"] * (spare > 1))
                + weight["overlap"] * (path.width * sum(free_weight(neighbours, slot) for slot in sampled) // 2)
                + weight["border"] * (free_weight(neighbours, start - 1) + free_weight(neighbours, end))
            )

        return min((cost(start, len(run) - 1), start) for run in runs for start in (run[0], run[-1]))

    def cheapest_option(self, demand_class):
        weight = self.costs.weight
        options = self.table.of_class(demand_class)
        fitting = [each for each in options if all(self.runs(path) for path in self.lightpaths(each))]
        prices, weighed = [], []
        for option in fitting:
            if option >= fitting[0] + weight["options"]:
                break
            paths = self.lightpaths(option)
            price = weight["rank"] * ONE * (option - options[0])
            price += weight["squeeze"] * int(self.table.option_squeeze[option] * ONE**2) // ONE
            price += sum(path.width * self.price(fibre) for path in paths for fibre in path.fibres)
            prices.append(price)
            if price <= min(prices) + weight["margin"] * ONE:
                costs, starts = zip(*(self.cheapest_slots(path, self.runs(path)) for path in paths), strict=True)
                for path in paths:
                    free = sum(self.is_free(path.fibres, slot) for slot in range(self.slots))
                    price += path.width * self.costs.scarcity(free)
                weighed.append((price + sum(costs), option, starts))
        if not weighed:
            return None
        _, option, starts = min(weighed)
        paths = self.lightpaths(option)
        for path, start in zip(paths, starts, strict=True):
            self.take(path, start)
        return option, paths

    def retune(self, demand_class):
        for most, option in product(
            range(1, self.policy.retune + 1), self.table.of_class(demand_class)[:OPTIONS_TRIED]
        ):
            paths, moves = self.lightpaths(option), []
            if sum(not self.runs(path) for path in paths) > most:
                continue
            for placed, path in enumerate(paths):
                start = self.choose_slots(path)
                start = self.clear_slots(path, moves, most) if start is None else start
                if start is None:
                    for earlier in paths[:placed]:
                        self.release(earlier)
                    self.undo(moves, 0)
                    break
                self.take(path, start)
            else:
                self.moves += len(moves)
                return option, paths
        return None

    def clear_slots(self, path, moves, most):
        windows = []
        for start in range(self.slots - path.width + 1):
            window = range(start, start + path.width)
            holders = [self.holder[fibre][slot] for fibre in path.fibres for slot in window]
            in_the_way = list(dict.fromkeys(filter(None, holders)))
            if RESERVED not in in_the_way and len(moves) + len(in_the_way) <= most:
                windows.append((window, in_the_way))
        for window, in_the_way in sorted(windows, key=lambda each: len(each[1])):
            kept = len(moves)
            for other in in_the_way:
                self.release(other)
                start = self.choose_slots(other, window)
                moves.append((other, other.start))
                self.take(other, other.start if start is None else start)
                if start is None:
                    self.undo(moves, kept)
                    break
            else:
                return window[0]
        return None

    def undo(self, moves, kept):
        while len(moves) > kept:
            path, start = moves.pop()
            self.release(path)
            self.take(path, start)
