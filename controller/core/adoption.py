"""Adopting the services that a sheet lists: all of them, or none."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from controller.core import requests
from controller.core.changes import ServiceOutcome
from controller.core.orders import require_backups
from controller.core.refusal import Reason, refusing
from controller.core.served import ServedTable
from controller.core.state import ControllerState
from flexgrid.base import contract
from flexgrid.base.errors import InputError
from flexgrid.base.files.bounded import decompressed
from flexgrid.base.files.documents import located
from flexgrid.base.files.rows import Rows
from flexgrid.inputs.services.sheet import ListedService, read_services
from flexgrid.inputs.terms import check_terms
from flexgrid.live import script
from flexgrid.live.adoption import Drafter
from flexgrid.live.holders import Ledger
from flexgrid.live.services import NextIds
from flexgrid.live.stated import objection_to
from flexgrid.live.terms import broken_terms
from flexgrid.model.scenario import Spectrum
from flexgrid.model.service import Flow, Service


class Drafts(NamedTuple):
    """A sheet's services as one table sees them, before they meet the live ones."""

    sheet: str  # as messages name it
    served: ServedTable
    listed: list[ListedService]
    services: list[Service]
    notices: list[str]


def read_drafts(served: ServedTable, spectrum: Spectrum, sheet: str, content: bytes, owner: str) -> Drafts:
    """This reads no state, so another thread may do it."""
    with refusing(Reason.BAD_SHEET), located(sheet):
        try:
            text = decompressed(content, contract.MAX_SHEET_BYTES).decode("utf-8-sig")
        except UnicodeError:
            raise InputError("it is not text in UTF-8; save it so, or send it with `opdpp adopt`") from None
        listed, unread = read_services(Rows.from_text(text.replace("\r\n", "\n")), served.scenario.network)
        drafter = Drafter(served, spectrum)
        services = [served.judged(drafter.draft(each, owner)) for each in listed]
    notices = [f"the column {name[:40]!r} is not read" for name in unread]
    return Drafts(sheet, served, listed, services, [*notices, *drafter.notices][: contract.MAX_LISTED])


def adopt(state: ControllerState, drafts: Drafts, now: float) -> list[Service]:
    """Make the drafts live, unless one collides with a live service or with another of them."""
    services = state.services
    adopted, next_ids = _with_ids(state, drafts, now)
    ledger = Ledger(state.served.scenario)
    for service in services:
        ledger.book(service, f"service {service.id}" + (f" ({service.request.name!r})" if service.request.name else ""))
    names: set[object] = set()
    for listed, service in zip(drafts.listed, adopted, strict=True):
        require_backups(state, service.service_class)
        with refusing(Reason.BAD_SHEET), located(f"{drafts.sheet}: line {listed.line}"):
            ledger.book(
                service, f"the service in line {listed.line}" + (f" ({listed.label!r})" if listed.label else "")
            )
            _claim_names(state, service, names)
    services.next_ids = next_ids
    services.put(*adopted)
    for service in adopted:
        state.record(ServiceOutcome(service.id, service.request, script.ACCEPTED))
        state.live.healer.waits.note_move(service)
    return adopted


def flags(state: ControllerState, service: Service) -> Iterator[str]:
    """The rules that an adopted service breaks."""
    for flow in service.flows:
        if flow.unclosed:
            yield f"its flow {' > '.join(flow.nodes)} does not close under the table's physics"
        for link in (link for link in flow.links if link in state.services.links):
            yield f"it crosses {link.words}, which is {state.services.links[link]}"
    if any(flow.contested for flow in state.services[service.id].flows):
        yield "one cut would need its backup's slots for another service too"
    if objection := objection_to(state.served.scenario, service, service.flows):
        yield objection.partition(";")[0]
    for name in broken_terms(state.services, service):
        yield f"its flows break its {name}"


def _claim_names(state: ControllerState, service: Service, taken: set[object]) -> None:
    request = service.request
    if len(request.owner.encode()) > contract.MAX_ID_BYTES:
        raise InputError(f"the owner has over {contract.MAX_ID_BYTES} bytes; shorten it")
    if request.uuid and not requests.UUID_SYNTAX.fullmatch(request.uuid):
        raise InputError(f"the uuid {request.uuid[:50]!r} is none; correct it, or leave it out")
    own = {name for name in (request.uuid, request.key and (request.owner, request.key)) if name}
    if (
        own & taken
        or state.services.id_of(request.uuid)
        or (request.key and state.services.row_of(0, request.owner, request.key))
    ):
        raise InputError(str(requests.name_in_use(request)))
    taken |= own


def _with_ids(state: ControllerState, drafts: Drafts, now: float) -> tuple[list[Service], NextIds]:
    """The drafts with the ids that they will have, and the ids that come after those."""
    first = state.services.next_ids
    ids = {listed.label: id for id, listed in enumerate(drafts.listed, first.service) if listed.label}
    adopted = []
    last_flow = first.flow - 1
    last_lightpath = first.lightpath - 1

    def numbered(flow: Flow) -> Flow:
        nonlocal last_lightpath
        lightpaths = tuple(
            replace(each, id=first.lightpath - 1 + each.id) if each.id else each for each in flow.lightpaths
        )
        last_lightpath = max(last_lightpath, *(each.id for each in lightpaths))
        return replace(flow, id=last_flow + flow.id, lightpaths=lightpaths)

    for id, (listed, draft) in enumerate(zip(drafts.listed, drafts.services, strict=True), first.service):
        with refusing(Reason.BAD_SHEET), located(f"{drafts.sheet}: line {listed.line}"):
            terms = replace(
                listed.terms, diverse_from=tuple(_partner(state, ids, label, id) for label in listed.diverse_from)
            )
            check_terms(terms, ())
        flows, home = (tuple(map(numbered, own)) for own in (draft.flows, draft.home))
        adopted.append(
            replace(draft, id=id, created=now, request=replace(draft.request, terms=terms), flows=flows, home=home)
        )
        last_flow += len(draft.held_flows)
    return adopted, NextIds(first.service, last_flow + 1, last_lightpath + 1)


def _partner(state: ControllerState, ids: dict[str, int], label: str, own_id: int) -> int:
    """The id of a service of the sheet, or else of a live one."""
    id = ids.get(label) or (int(label) if label.isascii() and label.isdigit() and len(label) < 19 else 0)
    if id == own_id or not (label in ids or (id and id in state.services)):
        raise InputError(f"diverse_from names {label[:40]!r}, which is no other service of the sheet or the controller")
    return id
