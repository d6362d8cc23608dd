"""Handing out rows, linking them to each other, and finding a service by its id or its key."""

from typing import Any

from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.base import limits
from flexgrid.base.arrays import Records
from flexgrid.base.jit import jit
from flexgrid.live.rows import FLOWS, LIGHTPATHS, SERVICES, NetworkRows

ROOM_ENOUGH = -1


@jit()
def pool_lacking_rows(rows: NetworkRows) -> int:
    """A pool that may lack the rows for one more service, or ROOM_ENOUGH. Disjoint flows take at most a row a link."""
    if rows.pools[SERVICES].used + 1 >= len(rows.services):
        return SERVICES
    if rows.pools[FLOWS].used + limits.MAX_PATHS >= len(rows.flows):
        return FLOWS
    if rows.pools[LIGHTPATHS].used + len(rows.link_states) >= len(rows.lightpaths):
        return LIGHTPATHS
    return ROOM_ENOUGH


@jit(inline=True)
def take_row(pool: Any, book: Records) -> Any:
    row = unsigned(pool.spare)
    if row:
        pool.spare = book[row].next
    else:
        pool.fresh += 1
        row = unsigned(pool.fresh)
    pool.used += 1
    book[row].next = 0
    return row


@jit(inline=True)
def _give_back(pool: Any, book: Records, row: Any) -> None:
    book[row].next = pool.spare
    pool.spare = row
    pool.used -= 1


@jit(inline=True)
def _bucket(rows: NetworkRows, owner: int, key: Any) -> Any:
    """The LISTS at which a chain of the hash tables starts. An id is a key of owner 0."""
    mixed = (unsigned(key) + unsigned(owner) * unsigned(0x632BE59BD9B4E019)) * unsigned(0x9E3779B97F4A7C15)
    return rows.lists[mixed >> unsigned(33) & unsigned(len(rows.lists) - 1)]


@jit(inline=True)
def row_by_id(rows: NetworkRows, id: Any) -> Any:
    row = unsigned(_bucket(rows, 0, id).by_id)
    while row and unsigned(rows.services[row].id) != unsigned(id):
        row = unsigned(rows.service_book[row].next_by_id)
    return row


@jit(inline=True)
def row_by_key(rows: NetworkRows, owner: int, key: Any) -> Any:
    row = unsigned(_bucket(rows, owner, key).by_key)
    while row and not (rows.services[row].key == key and rows.services[row].owner == owner):
        row = unsigned(rows.service_book[row].next_by_key)
    return row


@jit()
def find(rows: NetworkRows, id: Any, owner: int, key: Any) -> int:
    """The row of the service with this id, or else with this owner and key; 0 if there is none."""
    return int(signed(row_by_id(rows, id) if id else row_by_key(rows, owner, key)))


@jit(inline=True)
def _index(rows: NetworkRows, row: Any) -> None:
    service = rows.services[row]
    bucket = _bucket(rows, 0, service.id)
    rows.service_book[row].next_by_id = bucket.by_id
    bucket.by_id = row
    if service.key:
        bucket = _bucket(rows, service.owner, service.key)
        rows.service_book[row].next_by_key = bucket.by_key
        bucket.by_key = row


@jit(inline=True)
def _unindex(rows: NetworkRows, row: Any) -> None:
    service = rows.services[row]
    book = rows.service_book
    bucket = _bucket(rows, 0, service.id)
    before = unsigned(bucket.by_id)
    if before == row:
        bucket.by_id = book[row].next_by_id
    else:
        while unsigned(book[before].next_by_id) != row:
            before = unsigned(book[before].next_by_id)
        book[before].next_by_id = book[row].next_by_id
    if not service.key:
        return
    bucket = _bucket(rows, service.owner, service.key)
    before = unsigned(bucket.by_key)
    if before == row:
        bucket.by_key = book[row].next_by_key
    else:
        while unsigned(book[before].next_by_key) != row:
            before = unsigned(book[before].next_by_key)
        book[before].next_by_key = book[row].next_by_key


@jit()
def index_again(rows: NetworkRows) -> None:
    """Fill the hash tables anew, after they have grown."""
    for bucket in rows.lists:
        bucket.by_id = bucket.by_key = 0
    row = unsigned(rows.state[0].oldest)
    while row:
        _index(rows, row)
        row = unsigned(rows.service_book[row].next)


@jit(inline=True)
def note_change(rows: NetworkRows, row: Any) -> None:
    """List a service's row for the journal, once."""
    state = rows.state[0]
    if not rows.service_book[row].is_changed:
        rows.service_book[row].is_changed = True
        rows.lists[unsigned(state.changed)].changed = row
        state.changed += 1


@jit(inline=True)
def enter_service(rows: NetworkRows, row: Any) -> None:
    """Make a service live, whose facts are in a row that was just taken. Its id must be the highest so far."""
    state = rows.state[0]
    book = rows.service_book[row]
    book.previous = state.newest
    if state.newest:
        rows.service_book[unsigned(state.newest)].next = row
    else:
        state.oldest = row
    state.newest = row
    state.next_service_id = max(state.next_service_id, rows.services[row].id + 1)
    book.first_flow = book.link_bits = 0
    book.kept_mbps = rows.services[row].mbps
    book.since = state.now
    book.is_impaired = book.is_weak = book.has_backup = book.wants_backup = book.was_breached = False
    _index(rows, row)
    note_change(rows, row)


@jit(inline=True)
def forget_service(rows: NetworkRows, row: Any) -> None:
    """Give back the row of a service that has no flows."""
    state = rows.state[0]
    book = rows.service_book[row]
    if book.previous:
        rows.service_book[unsigned(book.previous)].next = book.next
    else:
        state.oldest = book.next
    if book.next:
        rows.service_book[unsigned(book.next)].previous = book.previous
    else:
        state.newest = book.previous
    _unindex(rows, row)
    note_change(rows, row)
    rows.services[row].id = 0
    book.wants_backup = False
    _give_back(rows.pools[SERVICES], rows.service_book, row)


@jit(inline=True)
def append_flow(rows: NetworkRows, service: Any, after: Any) -> Any:
    """A row for a service's next flow, which follows the flow in the row `after`, if that is not 0."""
    row = take_row(rows.pools[FLOWS], rows.flow_book)
    if after:
        rows.flow_book[after].next = row
    else:
        rows.service_book[service].first_flow = row
    return row


@jit(inline=True)
def append_lightpath(rows: NetworkRows, service: Any, flow: Any, after: Any) -> Any:
    """A row for a flow's next lightpath, which follows the lightpath in the row `after`, if that is not 0."""
    row = take_row(rows.pools[LIGHTPATHS], rows.lightpath_book)
    rows.lightpath_book[row].service = service
    if after:
        rows.lightpath_book[after].next = row
    else:
        rows.flow_book[flow].first_lightpath = row
    return row


@jit(inline=True)
def copy_chunks(rows: NetworkRows, row: Any, chunks: Records, first: Any) -> None:
    """Give a lightpath its fibres and width: those of the CHUNK `first`, whose later ones are in `chunks`."""
    rows.chunks[row] = first
    while rows.chunks[row].next_chunk:
        later = take_row(rows.pools[LIGHTPATHS], rows.lightpath_book)
        rows.chunks[later] = chunks[rows.chunks[row].next_chunk]
        rows.chunks[row].next_chunk = later
        row = later


@jit(inline=True)
def forget_flows(rows: NetworkRows, service: Any) -> None:
    """Give back the rows of a service's flows and lightpaths, which hold no slots."""
    flow = unsigned(rows.service_book[service].first_flow)
    while flow:
        lightpath = unsigned(rows.flow_book[flow].first_lightpath)
        while lightpath:
            chunk = lightpath
            lightpath = unsigned(rows.lightpath_book[lightpath].next)
            while chunk:
                _give_back(rows.pools[LIGHTPATHS], rows.lightpath_book, chunk)
                chunk = unsigned(rows.chunks[chunk].next_chunk)
        following = unsigned(rows.flow_book[flow].next)
        _give_back(rows.pools[FLOWS], rows.flow_book, flow)
        flow = following
