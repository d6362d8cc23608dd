"""Which service is restored next, and when one is tried again.

Services are tried in *passes*, the worst hit first. A change of links starts a pass over all that need restoring.
Freed slots start another, once the current one has ended, over those that room would help: so however many teardowns
come meanwhile, they cost one pass, and no service waits for ever behind a hopeless one.

An *urgent* pass must end before its cause's next event. Any other may wait for a quiet moment.
"""

from collections.abc import Callable, Collection, Sequence


class RestorationQueue:
    """Holds the ids of the services that wait."""

    def __init__(self) -> None:
        self._this_pass: dict[int, None] = {}  # the worst hit last
        self._this_pass_is_urgent = False
        self._lacking_room: set[int] = set()
        self._slots_freed = False
        self._next_pass_is_urgent = False
        self._follows_link_change = False

    def links_changed(self, worst_first: Sequence[int]) -> None:
        """Start an urgent pass over all that need restoring after a cut, a repair, a drain or a new table."""
        self._lacking_room = set()
        self._next_pass_is_urgent = self._follows_link_change = True
        self._start_pass(worst_first)

    def released(self, service_id: int, is_urgent: bool) -> None:
        """Call it after every teardown while `waits_for_room`."""
        self._follows_link_change &= self.is_urgent
        self._this_pass.pop(service_id, None)
        self._lacking_room.discard(service_id)
        self._note_freed_slots(is_urgent)

    def slots_freed(self) -> None:
        """Call it when a service has moved for another cause than restoration."""
        self._note_freed_slots(False)

    @property
    def waits_for_room(self) -> bool:
        return bool(self._this_pass or self._lacking_room)

    @property
    def pending(self) -> bool:
        """Whether `take` may have a service to try."""
        return bool(self._this_pass) or self._slots_freed

    @property
    def is_urgent(self) -> bool:
        return (self._this_pass_is_urgent and bool(self._this_pass)) or self._next_pass_is_urgent

    @property
    def follows_link_change(self) -> bool:
        """Whether the urgent work that the last change of a link began is still under way."""
        return self._follows_link_change and self.is_urgent

    def take(self, worst_first: Callable[[Collection[int]], Sequence[int]]) -> int | None:
        """The id of the service to try next. `worst_first` ranks those among some ids that still need restoring."""
        if self._slots_freed and not self._this_pass:
            self._start_pass(worst_first(self._lacking_room))
        return self._this_pass.popitem()[0] if self._this_pass else None

    def lacks_room(self, service_id: int) -> bool:
        return service_id in self._lacking_room

    def tried(self, service_id: int, lacks_room: bool, has_moved: bool) -> None:
        """Note what a try left. A service that lacks routes, and not room, waits for the next change of links."""
        if lacks_room:
            self._lacking_room.add(service_id)
        else:
            self._lacking_room.discard(service_id)
        if has_moved:
            self._note_freed_slots(self._this_pass_is_urgent)

    def _note_freed_slots(self, is_urgent: bool) -> None:
        self._slots_freed = bool(self._lacking_room)
        self._next_pass_is_urgent = self._slots_freed and (is_urgent or self._next_pass_is_urgent)

    def _start_pass(self, worst_first: Sequence[int]) -> None:
        self._this_pass = dict.fromkeys(reversed(worst_first))
        self._this_pass_is_urgent = self._next_pass_is_urgent
        self._slots_freed = self._next_pass_is_urgent = False
