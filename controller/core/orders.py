"""Checking an order's class and terms, and changing a live service on request."""

from collections.abc import Iterator, Sequence

from controller.core.refusal import Reason, Refusal, refusing
from controller.core.state import ControllerState
from flexgrid.inputs.terms import check_name, check_terms
from flexgrid.live import modifying
from flexgrid.live.replacements import Cause
from flexgrid.live.restoration.home import at_home
from flexgrid.model.service import Blocking, Request, Service
from flexgrid.model.service_class import Protection, ServiceClass


def asked_class(state: ControllerState, name: str, protection: str) -> ServiceClass | None:
    """The class of an order that names a class or a kind of protection, or else None."""
    if not (name or protection):
        return None
    if protection not in ("", *Protection):
        raise Refusal(Reason.BAD_REQUEST, f"the protection is {protection[:40]!r}; use one of {', '.join(Protection)}")
    if name:
        with refusing(Reason.UNKNOWN_CLASS):
            state.served.class_number(name)
    with refusing(Reason.BAD_REQUEST):
        service_class = state.served.class_for(name, Protection(protection) if protection else None)
    require_backups(state, service_class)
    return service_class


def require_backups(state: ControllerState, service_class: ServiceClass) -> None:
    if service_class.shares_backup and state.services.rows.backups is None:
        raise Refusal(
            Reason.BAD_REQUEST, "on a network this large, only a table with a shared class serves shared backup"
        )


def check_order(state: ControllerState, request: Request, before: Service | None = None) -> None:
    """Check the name and the terms of a new service, or of a change to the one `before`."""
    with refusing(Reason.BAD_REQUEST):
        check_name(request.name)
        check_terms(request.terms, (request.source, request.target))
    for id in request.terms.diverse_from:
        if before and id == before.id:
            raise Refusal(Reason.BAD_REQUEST, f"service {id} cannot be diverse from itself; name another")
        if not (before and id in before.request.terms.diverse_from):  # whose service may be gone by now
            state.service(id)


def modify(
    state: ControllerState, before: Service, request: Request, service_class: ServiceClass
) -> Service | Blocking:
    """Give a service another request or class. If it is blocked, nothing has changed."""
    check_order(state, request, before)
    after = modifying.modified(state.live, before, request, service_class)
    if isinstance(after, Blocking) or after == before:
        return after
    state.record(change := state.live.healer.change(before, after, Cause.MODIFIED))
    return change.service


class Reversion:
    """Takes services to their home flows or to the table's choice, a step at a time.

    One service's move may free another's home, so it goes round until none moves. It gives a service other slots than
    it had only after that.
    """

    def __init__(self, state: ControllerState, ids: Sequence[int], to_table: bool) -> None:
        self.reverted: list[int] = []
        self.stuck = dict.fromkeys(ids, "")  # with the reason for each
        self._state = state
        self._to_table = to_table

    def steps(self) -> Iterator[None]:
        for same_slots in (False,) if self._to_table else (True, False):
            moved = None
            while moved != len(self.reverted):
                moved = len(self.reverted)
                for id in list(self.stuck):
                    self._try(id, same_slots)
                    yield

    def _try(self, id: int, same_slots: bool) -> None:
        live = self._state.live
        before = live.services.get(id)
        if before is None or not (before.home or self._to_table):
            del self.stuck[id]
            return
        if self._to_table:
            after = modifying.on_table_choice(live, before)
        else:
            after = at_home(live.restorer, live.services, before, same_slots)
        if isinstance(after, str):
            self.stuck[id] = after
            return
        del self.stuck[id]
        if (after.flows, after.home) != (before.flows, before.home):
            self._state.record(live.healer.change(before, after, Cause.REVERTED))
            self.reverted.append(id)
