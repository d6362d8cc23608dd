"""The asyncio client. Replies are the messages of proto/flexgrid/v1/controller.proto."""

import asyncio
import os
from collections.abc import AsyncGenerator, Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from grpc.aio import AioRpcError

from flexgrid.base import contract
from flexgrid.base.errors import as_path, notify, require_range
from flexgrid.client.backups import Backup, check_destination, write_backup
from flexgrid.client.connection import Connection, change_request, checked_message
from flexgrid.client.failures import ControllerError
from flexgrid.client.leases import Lease
from flexgrid.client.service_sheet import sheet_to_send
from flexgrid.client.terms import Avoided, terms_fields
from flexgrid.v1 import controller_pb2 as pb

if TYPE_CHECKING:
    from flexgrid.tables.model import Table

_RELOAD_SECONDS = 600  # on top of the timeout: the largest tables take minutes to check


class Client(Connection):
    """A controller's client. Use it as `async with Client("127.0.0.1:50051") as client`.

    Every change carries a request id, so it can be sent again through a lost connection or a restart and still acts
    once. Pass your own `request_id` to repeat a change later or from elsewhere. A busy controller knows an id for 120
    seconds at least, not counting the time that it is down.

    A wrong request raises `InputError` and changes nothing. Any other failure raises `OpdppError`; if no answer came,
    the change was made whole or not at all. Both have a `reason`: the contract's, such as "TABLE_CHANGED", or "".

    Args:
        target: The controller's HOST:PORT.
        access: TLS and the token. By default there is no TLS, and the token is $OPDPP_TOKEN.
        timeout: Seconds to wait for an answer, and to go on retrying a call.
        wait: Seconds to keep trying a controller that has never been reached.
    """

    _state_id = ""

    async def setup(
        self,
        source: str,
        target: str,
        gbps: float,
        *,
        owner: str = "",
        request_id: str = "",
        two_way: bool = False,
        flows: Iterable[Mapping[str, Any]] = (),
        name: str = "",
        service_class: str = "",
        protection: str = "",
        max_latency_ms: float | None = None,
        max_skew_ms: float | None = None,
        avoid: Iterable[Avoided] = (),
        diverse_from: Iterable[int] | int = (),
        what_if: bool = False,
    ) -> pb.SetupResponse:
        """Ask for a service. If it is blocked, the reply has no `service`, and `outcome` and `obstacle` say why.

        Args:
            source: The name of the node where it starts.
            target: The name of the node where it ends.
            gbps: Its rate in Gb/s.
            owner: Who holds it, for `release` and `lease`.
            two_way: Hold the same slots in both directions.
            flows: Routes of your own, in place of the table's. Each has `nodes` and `rate_gbps`, and may have
                `first_slots` (one for each segment), `links` (a number for each hop, where links are parallel) and
                `modes` (one for each segment, where bands differ in their best modes).
            name: Any text by which you know it.
            service_class: The name of one of the table's classes. The default is the first.
            protection: In place of a class: "split", "1+1", "shared" or "none".
            max_latency_ms: The most that any of its flows may take.
            max_skew_ms: The most by which the latencies of its flows may differ.
            avoid: Nodes by name, and links as "A>B" or ("A", "B"). A third item picks one among parallel links.
            diverse_from: The ids of services that no one failure may hit together with it.
            what_if: Give the same answer, and take nothing.
        """
        request = change_request(
            pb.SetupRequest,
            request_id,
            source=source,
            target=target,
            rate_gbps=gbps,
            owner=owner,
            two_way=two_way,
            flows=flows,
            name=name,
            service_class=service_class,
            protection=protection,
            terms=terms_fields(max_latency_ms, max_skew_ms, avoid, diverse_from),
            what_if=what_if,
        )
        await self.state_id()
        return await self.call("Setup", request, pb.SetupResponse)

    async def modify(
        self,
        id: int,
        *,
        gbps: float | None = None,
        name: str | None = None,
        service_class: str = "",
        protection: str = "",
        max_latency_ms: float | None = None,
        max_skew_ms: float | None = None,
        avoid: Iterable[Avoided] = (),
        diverse_from: Iterable[int] | int = (),
        without: Iterable[str] | str = (),
        what_if: bool = False,
        request_id: str = "",
    ) -> pb.SetupResponse:
        """Change a live service in one step. The keywords and the reply are those of `setup`; what is left out stays.

        Args:
            id: The service's id, which it keeps.
            without: Terms to drop: "max_latency_ms", "max_skew_ms", "avoid" or "diverse_from".
        """
        require_range("the service id", id, 1, 2**63 - 1)
        dropped = [without] if isinstance(without, str) else list(without)
        request = change_request(
            pb.ModifyRequest,
            request_id,
            id=id,
            expected_state_id=await self.state_id(),
            rate_gbps=gbps,
            name=name,
            service_class=service_class,
            protection=protection,
            terms=terms_fields(max_latency_ms, max_skew_ms, avoid, diverse_from),
            without=[
                name for each in dropped for name in (("avoid_nodes", "avoid_links") if each == "avoid" else [each])
            ],
            what_if=what_if,
        )
        return await self.call("Modify", request, pb.SetupResponse)

    async def revert(
        self, id: int = 0, *, all_services: bool = False, to_table: bool = False, request_id: str = ""
    ) -> pb.RevertResponse:
        """Take a service, or with `all_services` every one, back to the flows that it had before it was first moved.

        Args:
            to_table: Move to the best of the active table's options that fits, in place of those flows.
        """
        named = {"id": id, "all_services": all_services, "expected_state_id": await self.state_id()}
        request = change_request(pb.RevertRequest, request_id, **named, to_table=to_table)
        reply: pb.RevertResponse = await self._retried("Revert", lambda: request, _RELOAD_SECONDS * all_services)
        return reply

    async def adopt(
        self, path: str | PathLike[str], *, owner: str = "", what_if: bool = False, request_id: str = "", name: str = ""
    ) -> pb.AdoptResponse:
        """Book the services that a sheet lists as lit already: all of them, or none.

        Args:
            path: A CSV file or a workbook, such as `opdpp services --csv` writes.
            owner: Of the services for which the sheet names none.
            what_if: Give the same answer, and change nothing.
            name: What messages call the sheet; by default its path.
        """
        content = await asyncio.to_thread(sheet_to_send, as_path(path))
        name = name or os.fsencode(path).decode(errors="replace")
        request = change_request(pb.AdoptRequest, request_id, name=name, content=content, owner=owner, what_if=what_if)
        reply: pb.AdoptResponse = await self._retried("Adopt", lambda: request, _RELOAD_SECONDS)
        for notice in reply.notices:
            notify(f"{name}: {notice}")
        return reply

    async def teardown(self, id: int, *, request_id: str = "", state_id: str = "") -> pb.TeardownResponse:
        """Free a service's slots.

        Args:
            id: The service's id.
            state_id: Refuse under any other state, where the id may be another service's. The default is `state_id()`.
        """
        require_range("the service id", id, 1, 2**63 - 1)
        request = change_request(
            pb.TeardownRequest, request_id, id=id, expected_state_id=state_id or await self.state_id()
        )
        return await self.call("Teardown", request, pb.TeardownResponse)

    async def release(self, owner: str = "", *, all_owners: bool = False, request_id: str = "") -> pb.ReleaseResponse:
        """Tear down every service of `owner`, or with `all_owners` everyone's."""
        request = change_request(pb.ReleaseRequest, request_id, owner=owner, all_owners=all_owners)
        return await self.call("Release", request, pb.ReleaseResponse)

    def lease(self, owner: str, seconds: float = contract.DEFAULT_LEASE_SECONDS) -> Lease:
        """`async with client.lease("lab"):` ties an owner's services and cuts to the block, even if the program dies.

        Args:
            owner: The one given to `setup` and `fail_link`.
            seconds: How long the controller waits for a renewal, from 1 to 86,400.
        """
        return Lease(self, owner, seconds)

    async def set_lease(self, owner: str, seconds: float, *, renew_only: bool = False) -> pb.LeaseResponse:
        """Take or renew a lease once, where `lease` would keep renewing it.

        Args:
            seconds: Its term. 0 ends the lease, and the owner's services and cuts stay.
            renew_only: Refuse with the reason "LEASE_LAPSED" if the owner has no lease.
        """
        request = checked_message(pb.LeaseRequest, owner=owner, seconds=seconds, renew_only=renew_only)
        return await self.call("SetLease", request, pb.LeaseResponse)

    async def service(self, id: int) -> pb.Service:
        """A live service, with its flows and the rate that it keeps now."""
        require_range("the service id", id, 1, 2**63 - 1)
        return await self.call("GetService", pb.GetServiceRequest(id=id), pb.Service)

    async def services(self, *, owner: str | None = None, only_cut: bool = False) -> list[pb.Service]:
        """The live services by rising id: all, those of `owner`, or with `only_cut` those on a failed link."""
        request = checked_message(
            pb.ListServicesRequest, owner=owner, only_cut=only_cut, page_size=contract.MAX_PAGE_SIZE
        )
        return [service async for page in self._pages("ListServices", request) for service in page.services]

    async def status(self) -> pb.Status:
        """The active table, counts of services and slots, the failed links and the leases."""
        return await self.call("GetStatus", pb.GetStatusRequest(), pb.Status)

    async def describe(self) -> pb.DescribeResponse:
        """The network, the spectrum, the rates and the limits."""
        return await self.call("Describe", pb.DescribeRequest(), pb.DescribeResponse)

    async def state_id(self) -> str:
        """The state under which this client first made a change. Service ids mean nothing under another."""
        self._state_id = self._state_id or (await self.status()).state_id
        return self._state_id

    async def traffic(self) -> pb.GetTrafficResponse:
        """The weights that the simulator draws requests by, with all pages joined."""
        while True:
            try:
                first, *rest = [page async for page in self._pages("GetTraffic", pb.GetTrafficRequest())]
            except ControllerError as error:
                if error.reason != "TABLE_CHANGED":
                    raise
                continue
            joined: pb.GetTrafficResponse = first
            joined.pair_weights.extend(weight for page in rest for weight in page.pair_weights)
            joined.left_out.extend(number for page in rest for number in page.left_out)
            joined.next_page_token = ""
            return joined

    async def reload(
        self,
        table: "Table | bytes | str | PathLike[str]",
        *,
        validate_only: bool = False,
        expected_table_id: str = "",
        request_id: str = "",
    ) -> pb.ReloadResponse:
        """Upload a table and swap it in. A refused one leaves the old one serving.

        Args:
            table: A table, the path of a table file, or such a file's bytes.
            validate_only: Have the controller check it, and change nothing.
            expected_table_id: Refuse unless this table is the active one.
        """
        name, content = await asyncio.to_thread(_table_file, table)
        head = change_request(
            pb.ReloadRequest, request_id, name=name, validate_only=validate_only, expected_table_id=expected_table_id
        )

        def upload() -> Iterator[pb.ReloadRequest]:
            yield head
            for start in range(0, len(content), contract.UPLOAD_CHUNK_BYTES):
                yield pb.ReloadRequest(chunk=content[start : start + contract.UPLOAD_CHUNK_BYTES])

        await self.status()  # a refusal for access is clearer here than in the middle of an upload
        reply: pb.ReloadResponse = await self._retried("Reload", upload, _RELOAD_SECONDS)
        return reply

    async def fail_link(
        self,
        a: str = "",
        b: str = "",
        *,
        link: int | None = None,
        node: str = "",
        risk_group: str = "",
        what_if: bool = False,
        owner: str = "",
        request_id: str = "",
        state_id: str = "",
    ) -> pb.LinkResponse:
        """Cut both fibres of a link. The reply lists the services on it, with the rate that each keeps.

        Args:
            a: The name of the node at one end.
            b: The name of the node at the other.
            link: Its number in `links()`, needed where links are parallel.
            node: In place of one link, all the links of this node.
            risk_group: In place of one link, all the links of this risk group.
            what_if: Give the same answer, and change nothing.
            owner: The link is repaired when this owner's lease lapses.
            state_id: That of the `describe()` which `link` comes from. It is refused if links have other numbers now.
        """
        named = {"source": a, "target": b, "link": link, "node": node, "risk_group": risk_group}
        request = change_request(
            pb.LinkRequest, request_id, **named, expected_state_id=state_id, what_if=what_if, owner=owner
        )
        return await self.call("FailLink", request, pb.LinkResponse)

    async def drain_link(
        self,
        a: str = "",
        b: str = "",
        *,
        link: int | None = None,
        node: str = "",
        risk_group: str = "",
        what_if: bool = False,
        request_id: str = "",
    ) -> pb.LinkResponse:
        """Move services off a link. The reply's `restoration.still_on_link` has the ids of those that cannot move."""
        named = {"source": a, "target": b, "link": link, "node": node, "risk_group": risk_group}
        return await self.call(
            "DrainLink", change_request(pb.LinkRequest, request_id, **named, what_if=what_if), pb.LinkResponse
        )

    async def undrain_link(
        self,
        a: str = "",
        b: str = "",
        *,
        link: int | None = None,
        node: str = "",
        risk_group: str = "",
        what_if: bool = False,
        request_id: str = "",
    ) -> pb.LinkResponse:
        """End a link's drain. If the link is cut too, it stays cut."""
        named = {"source": a, "target": b, "link": link, "node": node, "risk_group": risk_group}
        return await self.call(
            "UndrainLink", change_request(pb.LinkRequest, request_id, **named, what_if=what_if), pb.LinkResponse
        )

    async def repair_link(
        self,
        a: str = "",
        b: str = "",
        *,
        link: int | None = None,
        node: str = "",
        risk_group: str = "",
        what_if: bool = False,
        owner: str = "",
        request_id: str = "",
        state_id: str = "",
    ) -> pb.LinkResponse:
        """End a link's cut, which leaves a drain in place. If the link is only drained, end the drain."""
        named = {"source": a, "target": b, "link": link, "node": node, "risk_group": risk_group}
        request = change_request(
            pb.LinkRequest, request_id, **named, expected_state_id=state_id, what_if=what_if, owner=owner
        )
        return await self.call("RepairLink", request, pb.LinkResponse)

    async def links(self) -> list[pb.Link]:
        """Every link, with its length in km, its state and the slots in use on each fibre."""
        request = pb.ListLinksRequest(page_size=contract.MAX_PAGE_SIZE)
        return [link async for page in self._pages("ListLinks", request) for link in page.links]

    async def lightpaths(self) -> list[pb.Lightpath]:
        """Every lightpath, with its capacity in Gb/s and the flows that ride on it."""
        request = pb.ListLightpathsRequest(page_size=contract.MAX_PAGE_SIZE)
        return [each async for page in self._pages("ListLightpaths", request) for each in page.lightpaths]

    async def cross_connects(self, node: str) -> list[pb.CrossConnect]:
        """What the ROADM of the node with this name holds: each flow that is added, passed or dropped there."""
        request = checked_message(pb.ListCrossConnectsRequest, node=node, page_size=contract.MAX_PAGE_SIZE)
        found = [each async for page in self._pages("ListCrossConnects", request) for each in page.cross_connects]
        # A shared lightpath comes again on a later page if its first service has left meanwhile.
        ports = ((each.lightpath_id or -at, each.from_node, each.to_node) for at, each in enumerate(found))
        return list(dict(zip(ports, found, strict=True)).values())

    async def audit(self) -> pb.AuditResponse:
        """Have the controller count each slot's holders, and compare that with its spectrum."""
        return await self.call("Audit", pb.AuditRequest(), pb.AuditResponse)

    async def backup(self, folder: str | PathLike[str]) -> Backup:
        """Copy the controller's state, as it is at one moment, while it goes on serving.

        Args:
            folder: A new or empty folder on this machine. It becomes a state folder, for `opdpp serve --state`.
        """
        check_destination(Path(folder))
        await self.status()
        call = self.start("Backup", pb.BackupRequest(), timeout=self.timeout + _RELOAD_SECONDS)
        try:
            return await write_backup(call, Path(folder))
        except AioRpcError as error:
            raise self.explained(error) from None
        finally:
            call.cancel()

    async def watch(self, *, skip_services: bool = False) -> AsyncGenerator[pb.Event, None]:
        """`events = await client.watch()` starts watching; then `async for event in events`.

        It never reconnects, since that would hide a gap: it raises when the controller stops or drops a slow watcher.
        """
        await self.status()
        call = self.start("Watch", pb.WatchRequest(skip_services=skip_services))

        async def events() -> AsyncGenerator[pb.Event, None]:
            try:
                while reply := await call.read():
                    for event in reply.events:
                        yield event
            except AioRpcError as error:
                raise self.explained(error) from None
            finally:
                call.cancel()

        try:
            await call.read()  # the first reply is empty, and says that the watch is in place
        except AioRpcError as error:
            raise self.explained(error) from None
        return events()


def _table_file(table: "Table | bytes | str | PathLike[str]") -> tuple[str, bytes]:
    """What messages call a table, and its content."""
    if isinstance(table, bytes):
        return "the uploaded table", table
    if isinstance(table, str | PathLike):
        from flexgrid.base.files.documents import read_document_bytes

        return os.fsencode(table).decode(errors="replace"), read_document_bytes(Path(table))
    from flexgrid.tables.file import encode_table

    return f"table {table.id}", encode_table(table)
