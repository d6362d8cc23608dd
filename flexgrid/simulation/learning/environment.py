"""The Gymnasium environment."""

import operator
from typing import Any

import gymnasium
import numpy as np

from flexgrid.base import limits
from flexgrid.base.arrays import Bools
from flexgrid.base.errors import InputError, whole_number
from flexgrid.live.compiled import cursors
from flexgrid.live.network import LiveNetwork, services_for
from flexgrid.simulation.custom.chooser import spectrum_view
from flexgrid.simulation.custom.view import OptionView, RequestView, SpectrumView, Views
from flexgrid.simulation.learning.step import BLOCK_FEATURES, NO_ACTION, OPTION_FEATURES, Features, Task, step
from flexgrid.simulation.live_run import admission_table, script_of
from flexgrid.simulation.patterns import Pattern
from flexgrid.tables.demand import offered_traffic
from flexgrid.tables.model import Table

_REQUESTS_IN_PIECE = 2**12


class AdmissionEnv(gymnasium.Env[Features, np.int64]):
    """Each step answers one request. The reward is 1 if it is accepted, and -1 if not.

    Action `rank * blocks + block` takes the option of that rank, and gives each of its segments the start of its
    `block`-th free run that is wide enough, or of its last such run. The last action blocks the request, and so does
    any that `action_masks` forbids. The mask allows the last action only when nothing fits.

    An observation is float32, from 0 to 1:
        - the source and the target, each one-hot, and the rate as a share of the highest;
        - then for each rank: the option's slots as a share of the most that any takes, its mean squeeze, and the share
          of slots that are free along its fullest segment;
        - and within that, for each block: 1, its highest first slot and the least width that it has to spare, both as
          shares of the spectrum; or zeros if it is forbidden.

    The observation leaves out the request's class of service, which shows only in its options.

    Under grooming the network chooses the slots, so only block 0 is allowed. In place of its first slot, it shows the
    price of the request's cheapest option as a share of its own.
    """

    def __init__(self, table: Table, load: float, requests: int, warmup: int, blocks: int, pattern: Pattern) -> None:
        self.table = table
        self._load = load
        self._requests = requests
        self._warmup = warmup
        self._pattern = pattern
        self._admission = admission_table(table)
        self._views = Views(self._admission.listed)
        compiled, demands, *_ = self._admission.listed.arrays
        options = compiled.options
        ranks = int(demands["options"].max())
        gbps = demands["mbps"] / 1000
        by_class = (demands["source"], demands["target"], gbps / gbps.max())
        self._task = Task(
            table.class_start,
            np.stack(by_class, axis=1, dtype=np.float32),
            np.stack((options["slots"] / options["slots"].max(), table.option_squeeze), axis=1, dtype=np.float32),
            np.zeros((ranks, blocks, options["segments"].max()), dtype=np.int64),
            np.zeros(ranks * blocks + 1, dtype=bool),
        )
        self._size = 2 * len(table.scenario.network.nodes) + 1 + ranks * (OPTION_FEATURES + BLOCK_FEATURES * blocks)
        self._block = ranks * blocks  # the last action
        self.action_space = gymnasium.spaces.Discrete(self._block + 1)
        self.observation_space = gymnasium.spaces.Box(0, 1, (self._size,), np.float32)
        self._has_started = False
        self._steps = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Features, dict[str, Any]]:
        """Start on an empty network, with the traffic that `simulate` draws from this seed, and play the warm-up."""
        seed = None if seed is None else whole_number("the seed", seed, 0, limits.MAX_SEED)
        super().reset(seed=seed)
        seed = int(self.np_random.integers(limits.MAX_SEED)) if seed is None else seed
        self._traffic = self._pattern.traffic(offered_traffic(self.table).class_weights, self._load, seed)
        self._live = LiveNetwork(self._admission, services_for(self._admission, shows_slots=True))
        self._take_traffic()
        self._steps = 0
        self._has_started = True
        seen = self._advance(NO_ACTION)
        for _ in range(self._warmup):
            seen = self._advance(int(self._task.mask.argmax()))
        return seen, {}

    def step(self, action: np.int64 | int) -> tuple[Features, float, bool, bool, dict[str, Any]]:
        """An episode is truncated after its requests. `info["accepted"]` tells the outcome."""
        self._require_started()
        try:
            number = operator.index(action)
        except TypeError:
            number = -1
        if not 0 <= number <= self._block:
            raise InputError(f"the action is {action!r:.60}; give a whole number from 0 to {self._block}")
        accepted = number < self._block and self._task.mask.item(number)
        seen = self._advance(number)
        self._steps += 1
        return seen, 1.0 if accepted else -1.0, False, self._steps >= self._requests, {"accepted": accepted}

    def action_masks(self) -> Bools:
        """Whether each action is allowed. The lowest that is allowed is the first option that fits, with first fit."""
        return self._task.mask.copy()

    def view(self) -> tuple[RequestView, tuple[OptionView, ...], SpectrumView]:
        """What a policy of your own would see now, for observations of your own."""
        self._require_started()
        request, options = self._views.of_class(self._events.subjects.item(self._live.played))
        return request, options, spectrum_view(self._live, options)

    def render(self) -> None:
        """Draw nothing, as Gymnasium asks of an environment whose `render_mode` is None."""

    def _require_started(self) -> None:
        if not self._has_started:
            raise InputError("the environment has not started; call reset first")

    def _take_traffic(self) -> None:
        script = script_of(self._traffic.take(_REQUESTS_IN_PIECE))
        self._events = script.events
        self._live.rewind(script)
        self._live.cursor["asks"] = True

    def _advance(self, action: int) -> Features:
        seen = np.zeros(self._size, dtype=np.float32)
        live = self._live
        while True:
            arguments = (live.loop_arguments(self._admission.listed, self._events, None), self._task, action, seen)
            stop = live.services.code_of(step, *arguments, variant=live.groomer is None)(*arguments)
            if stop == cursors.ASKS:
                return seen
            action = NO_ACTION
            if stop == cursors.ROWS_FULL:
                live.services.grow()
            else:
                self._take_traffic()
