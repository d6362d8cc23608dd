"""Starting the parts in an order that overwrites nothing on failure, and stopping them in reverse."""

import asyncio
import contextlib
import gc
import os
import signal
import time
from collections.abc import Callable, Coroutine
from typing import NamedTuple

import uvloop

from controller.access import Endpoint, ServerAccess
from controller.commands import Commands
from controller.core.changes import Commit, LeaseLapsed, LinkChanged, TableChoice, Trigger
from controller.core.served import ServedTable
from controller.core.state import ControllerState
from controller.core.topology import ServedTopology
from controller.descriptors import raise_file_limit
from controller.hangups import Hangups
from controller.lapses import lapse_leases
from controller.logs import log
from controller.reload import triggers
from controller.reload.reloader import Reloader
from controller.restoration import BackgroundRestoration, revert_when_due
from controller.rotation import Rotator
from controller.rpc.batches import finish_stored_batches
from controller.rpc.calls import Calls
from controller.rpc.handlers import Handlers
from controller.rpc.server import RpcServer
from controller.rpc.watchers import Watchers
from controller.settings import DaemonSettings
from controller.storage.committer import Committer
from controller.storage.database import Database, new_state_id
from controller.storage.discovery import default_folder
from controller.storage.folder import StateFolder
from controller.storage.recovery import recover
from controller.view import View
from flexgrid.base.errors import OpdppError
from flexgrid.live.services import LinkState
from flexgrid.tables.file import load_table
from flexgrid.tables.model import Table


class Ready(NamedTuple):
    grpc: str
    http: str | None
    table_id: str
    state: str | None
    pid: int
    restconf: str | None


def run(settings: DaemonSettings, on_ready: Callable[[Ready], None]) -> None:
    """Serve until SIGTERM or SIGINT."""
    raise_file_limit()
    uvloop.run(_Daemon(settings).serve(on_ready))


class _Daemon:
    def __init__(self, settings: DaemonSettings) -> None:
        self._settings = settings
        self._stop = asyncio.Event()
        self._fatal: str | None = None
        self._parts = contextlib.AsyncExitStack()
        self._folder: StateFolder | None = None
        self._database: Database | None = None

    async def serve(self, on_ready: Callable[[Ready], None]) -> None:
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, self._stop.set)
        loop.add_signal_handler(signal.SIGINT, self._stop.set)
        self._hangups = Hangups()
        loop.add_signal_handler(signal.SIGHUP, self._hangups.on_signal)
        async with self._parts:
            ready = await self._start()
            gc.freeze()  # or each full collection would walk numba's many objects, and stall requests
            log.info("ready", **ready._asdict())
            on_ready(ready)
            await self._stop.wait()
            log.info("draining")
        if self._fatal:
            raise OpdppError(self._fatal)
        log.info("stopped")

    async def _start(self) -> Ready:
        settings, parts = self._settings, self._parts
        access, calls = ServerAccess(settings), Calls()
        endpoint = access.endpoint("--listen", settings.listen)
        http = access.endpoint("--http", settings.http) if settings.http else None
        restconf = access.endpoint("--restconf", settings.restconf) if settings.restconf else None
        table_version = triggers.file_version(settings.table)
        table = load_table(settings.table)
        server = RpcServer(endpoint, access, calls, self._give_up)
        if http:
            listener = parts.enter_context(http.bound_socket())
            http = http._replace(port=listener.getsockname()[1])
        if restconf:
            restconf_listener = parts.enter_context(restconf.bound_socket())
            restconf = restconf._replace(port=restconf_listener.getsockname()[1])

        if endpoint.port == 0 and settings.durable and settings.state is None:
            advice = f"start again with --listen {server.endpoint} to find it, or give --state or --no-state"
            log.warning("the state folder is named after a port that was chosen at random", advice=advice)
        state = self._open_state(table, server.endpoint)
        self._watchers = watchers = Watchers()
        committer = Committer(state, self._database, self._publish, self._give_up)
        commands = Commands(state, committer)
        self._restoration = restoration = BackgroundRestoration(state, commands)
        if refusal := committer.commit():
            raise OpdppError(f"{self._folder and self._folder.path}: {refusal}")
        if self._folder:
            self._folder.drop_pushed_tables(state.served.id)
        parts.callback(committer.commit)
        parts.callback(commands.stop)
        await asyncio.gather(*finish_stored_batches(commands))
        self._in_background(restoration.run())
        reloader = Reloader(commands, self._folder, settings)
        parts.push_async_callback(reloader.close)

        if http:
            from controller.listeners import serving  # aiohttp is slow to import
            from controller.web.server import build_application

            view = View(state, committer, watchers, calls, settings.durable)
            application = build_application(view, access, (http.host, *settings.http_hosts))
            await parts.enter_async_context(serving(application, listener, access))
        if restconf:
            from controller.listeners import serving
            from controller.restconf.body import RateRules
            from controller.restconf.server import restconf_application

            names = (restconf.host, *settings.http_hosts)
            rates = RateRules(settings.gbps_per_ghz, settings.default_gbps)
            application = restconf_application(commands, access, names, rates)
            await parts.enter_async_context(serving(application, restconf_listener, access))
        await server.start(Handlers(settings, commands, reloader, restoration, watchers, calls, self._folder))
        parts.push_async_callback(server.stop)
        parts.callback(commands.drain)
        parts.callback(watchers.close)
        self._in_background(lapse_leases(state, commands))
        self._in_background(revert_when_due(state, commands))
        rotator = Rotator(access)
        self._in_background(rotator.keep_looking())
        self._in_background(triggers.reload_on_hangup(reloader, rotator.look, self._hangups.deliberate))
        parts.push_async_callback(rotator.close)
        if settings.watch:
            self._in_background(triggers.reload_on_change(reloader, settings.table, table_version))
        folder = os.fspath(self._folder.path) if self._folder else None
        http_address, restconf_address = (str(each) if each else None for each in (http, restconf))
        return Ready(str(server.endpoint), http_address, state.served.id, folder, os.getpid(), restconf_address)

    def _in_background(self, work: Coroutine[None, None, None]) -> None:
        task = asyncio.create_task(work)
        task.add_done_callback(self._stop_if_failed)
        self._parts.callback(task.cancel)

    def _stop_if_failed(self, task: asyncio.Task[None]) -> None:
        """A restart is better than a controller that has silently stopped restoring, reloading or lapsing leases."""
        if not task.cancelled() and (error := task.exception()):
            log.error("a background task failed", exc_info=error)
            self._give_up(f"a background task failed ({error!r}); start again, and report this")

    def _open_state(self, table: Table, endpoint: Endpoint) -> ControllerState:
        settings, topology = self._settings, ServedTopology.of(table.scenario)
        if not settings.durable:
            choice = TableChoice(table.id, Trigger.START, table.id, name=settings.table_name)
            return ControllerState(ServedTable(table), choice, new_state_id(), time.time(), settings.restore)
        self._folder = folder = StateFolder(settings.state or default_folder(topology, endpoint.ip, endpoint.port))
        self._parts.callback(folder.close)
        state, self._database = recover(folder, settings, table, time.time())
        self._parts.callback(self._database.close)
        failed_links = sorted(state.network.link_numbers[link] for link in state.services.failed_links)
        if state.services or failed_links:
            log.info("recovered", services=len(state.services), failed_links=failed_links)
        return state

    def _publish(self, commit: Commit) -> None:
        self._watchers.publish(commit)
        self._restoration.wake()
        for change in (event.change for event in commit.notable):
            if isinstance(change, LeaseLapsed):
                log.warning("lease lapsed", owner=change.owner, services=change.services, links=change.links)
            elif isinstance(change, LinkChanged):
                status = change.link
                log.info(
                    "link repaired" if status.state is LinkState.WORKING else f"link {status.state}",
                    link=status.number,
                    ends=[status.link.source, status.link.target],
                    services=change.services_hit,
                    sla_broken=change.agreements_broken,
                )

    def _give_up(self, cause: str) -> None:
        self._fatal = cause
        self._stop.set()
