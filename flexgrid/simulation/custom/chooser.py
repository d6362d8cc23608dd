"""Answering the event loop with a user's policy."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NoReturn
from weakref import WeakKeyDictionary

import numpy as np
from numba.core.errors import TypingError
from numba.extending import is_jitted

from flexgrid.admission.compiled.options import BLOCKED
from flexgrid.admission.options import OptionLists
from flexgrid.admission.shared_backup import BACKUP
from flexgrid.base.arrays import Bools
from flexgrid.base.errors import InputError
from flexgrid.live.compiled import cursors
from flexgrid.live.network import LiveNetwork
from flexgrid.physics.band import slots_by_band_set
from flexgrid.simulation.custom.choices import REMEDY, checked_choice, request_text, require_free, require_policy
from flexgrid.simulation.custom.compiled_loop import loop_for
from flexgrid.simulation.custom.view import OptionView, OwnPolicy, SegmentView, SpectrumView, Views, read_only

_TERMINAL_STYLE = re.compile(r"\x1b\[\d+m")


class PolicyChooser:
    """The `Chooser` of a policy in Python, or of one that is compiled with numba."""

    def __init__(self, policy: OwnPolicy) -> None:
        require_policy(policy)
        self._policy = policy
        self._views = WeakKeyDictionary[OptionLists, Views]()

    def play(self, live: LiveNetwork, lists: OptionLists, arguments: tuple[Any, ...]) -> int:
        if lists not in self._views:
            self._views[lists] = Views(lists)
        views = self._views[lists]
        # Only plain Python can ask where a backup may share slots.
        if is_jitted(self._policy) and not live.table.shares_backups:
            stop = self._play_compiled(live, views, arguments)
        else:
            stop = self._play_in_python(live, views, arguments)
        if stop == cursors.MISFIT:
            _refuse(live, *views.of_class(_asked_class(live, arguments)))
        return stop

    def _play_in_python(self, live: LiveNetwork, views: Views, arguments: tuple[Any, ...]) -> int:
        policy = getattr(self._policy, "py_func", self._policy)
        network = live.table.scenario.network
        play = live.loop_code(arguments)
        is_shared = live.table.shares_backups
        spectrum = spectrum_view(live, ())
        while (stop := play(*arguments)) == cursors.ASKS:
            request, options = views.of_class(_asked_class(live, arguments))
            spectrum = spectrum_view(live, options) if is_shared else spectrum
            choice = policy(request, options, spectrum)
            if choice is None:
                live.cursor["choice"] = BLOCKED
                continue
            option, starts = checked_choice(choice, network, request, options)
            if min(starts) < 0 or max(starts) >= spectrum.free.shape[1]:
                require_free(network, request, option, starts, spectrum)
                starts = []  # so grooming chooses the slots
            live.work.fields.starts[: len(starts)] = starts
            live.cursor["choice"] = option.number
        return stop

    def _play_compiled(self, live: LiveNetwork, views: Views, arguments: tuple[Any, ...]) -> int:
        try:
            return loop_for(self._policy)(arguments, views.arrays, spectrum_view(live, ())[:4])
        except TypingError as error:
            cause = _TERMINAL_STYLE.sub("", str(error))
            raise InputError(f"numba cannot compile the policy; try it in plain Python first. {cause:.1500}") from error


def spectrum_view(live: LiveNetwork, options: Sequence[OptionView]) -> SpectrumView:
    """What a request with these options may take, once the event loop ASKS about it."""
    services = live.services
    free = read_only(services.rows.free_slots)
    shares_backup = live.cursor["shares"].item()
    grooms = bool(live.groomer) and not shares_backup
    view = SpectrumView(free, live.work.fields.prices, read_only(services.rows.spare_transceivers), grooms)
    if services.scenario.spectrum.bands:
        view = view._replace(in_bands=slots_by_band_set(services.scenario.spectrum))
    if not shares_backup:
        return view

    @cache
    def backup_room(rank: int) -> Bools:
        working = [segment.fibres // 2 for segment in options[rank].segments if segment.flow != BACKUP]
        room = services.backup_room(np.concatenate(working).tolist())
        return room & room[np.arange(len(room)) ^ 1] if services.scenario.traffic.bidirectional else room

    def room_for(segment: SegmentView) -> Any:
        return backup_room(segment.rank) if segment.flow == BACKUP else free

    return view._replace(room_for=room_for)


def _asked_class(live: LiveNetwork, arguments: tuple[Any, ...]) -> int:
    event, first_subject, *_ = live.cursor.item(0)
    return int(arguments[-1].subjects.item(event) - first_subject)


def _refuse(live: LiveNetwork, request: Any, options: Sequence[OptionView]) -> NoReturn:
    network = live.table.scenario.network
    spectrum = spectrum_view(live, options)
    for option in options:
        if option.number == live.cursor["choice"][0]:
            require_free(network, request, option, live.work.fields.starts[: len(option.segments)].tolist(), spectrum)
    raise InputError(f"for {request_text(network, request)}, the policy's option and slots do not match; {REMEDY}")
