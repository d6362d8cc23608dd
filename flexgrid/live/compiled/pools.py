"""Handing out rows, linking them to each other, and finding a service by its id or its key."""

from typing import Any

from flexgrid.admission.compiled.arrays import HOPS_IN_CHUNK
from flexgrid.admission.compiled.slots import signed, unsigned
from flexgrid.base import limits
from flexgrid.base.arrays import Records
from flexgrid.base.jit import jit
from flexgrid.live.rows import FLOWS, LIGHTPATHS, SERVICES, SHARES, NetworkRows
from flexgrid.model.bands import ANY_BAND

ROOM_ENOUGH = -1


@jit()
def pool_lacking_rows(rows: NetworkRows) -> int:
    """A pool that may lack the rows for one more service, or ROOM_ENOUGH."""
    most = rows.state[0].most_rows
    if rows.pools[SERVICES].used + 1 >= len(rows.services):
        return SERVICES
    if rows.pools[FLOWS].used + 2 * limits.MAX_PATHS >= len(rows.flows):  # as many again may rest
        return FLOWS
    if rows.pools[SHARES].used + most >= len(rows.shares):
        return SHARES
    if rows.pools[LIGHTPATHS].used + most >= len(rows.lightpaths):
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


@jit(internal=True)
def note_riders_change(rows: NetworkRows, lightpath: Any) -> None:
    """List every service on a lightpath for the journal."""
    share = unsigned(rows.lightpath_book[lightpath].first_rider)
    while share:
        note_change(rows, unsigned(rows.flow_book[rows.shares[share].flow].service))
        share = unsigned(rows.shares[share].next_rider)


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
    book.first_flow = book.link_bits = book.class_number = 0
    book.kept_mbps = rows.services[row].mbps
    state.carried_mbps += book.kept_mbps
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
    state.carried_mbps -= rows.services[row].mbps
    book.wants_backup = False
    _give_back(rows.pools[SERVICES], rows.service_book, row)


@jit(inline=True)
def append_flow(rows: NetworkRows, service: Any, after: Any) -> Any:
    """A row for a service's next flow, which follows the flow in the row `after`, if that is not 0."""
    row = take_row(rows.pools[FLOWS], rows.flow_book)
    rows.flow_book[row].service = service
    rows.flow_book[row].first_share = 0
    rows.flows[row].lightpaths = 0
    if after:
        rows.flow_book[after].next = row
    else:
        rows.service_book[service].first_flow = row
    return row


@jit(inline=True)
def add_share(rows: NetworkRows, flow: Any, after: Any, lightpath: Any, mbps: int, runs_back: bool) -> Any:
    """A row for a flow's Mb/s on a lightpath. It follows the share in the row `after`, or with 0 it is the first."""
    row = take_row(rows.pools[SHARES], rows.shares)
    share = rows.shares[row]
    share.flow = flow
    share.lightpath = lightpath
    share.mbps = mbps
    share.runs_back = runs_back
    share.pins = False
    share.next_rider = rows.lightpath_book[lightpath].first_rider
    rows.lightpath_book[lightpath].first_rider = row
    rows.flows[flow].lightpaths += 1
    if after:
        rows.shares[after].next = row
    else:
        share.next = rows.flow_book[flow].first_share
        rows.flow_book[flow].first_share = row
    return row


@jit(inline=True)
def new_lightpath(rows: NetworkRows, chunks: Records, first: Any, source: int, target: int) -> Any:
    """The row of a lightpath with no riders. Its fibres and width are the CHUNK `first` and later ones in `chunks`."""
    lightpath = row = take_row(rows.pools[LIGHTPATHS], rows.lightpath_book)
    book = rows.lightpath_book[row]
    book.first_rider = 0
    book.source = source
    book.target = target
    rows.chunks[row] = first
    while rows.chunks[row].next_chunk:
        later = take_row(rows.pools[LIGHTPATHS], rows.lightpath_book)
        rows.chunks[later] = chunks[rows.chunks[row].next_chunk]
        rows.chunks[row].next_chunk = later
        row = later
    return lightpath


@jit(internal=True)
def write_chunks(rows: NetworkRows, chunks: Records, row: int, fibres: Any, two_way: bool, slots: int) -> int:
    """Write the CHUNKs of a lightpath on these fibres to `chunks`, from `row` on. Returns the row after them."""
    held = len(fibres) * (1 + two_way)
    for first in range(0, held, HOPS_IN_CHUNK):
        chunk = chunks[row]
        row += 1
        chunk.a = _first_word(rows, fibres, min(first, held - 1))
        chunk.b = _first_word(rows, fibres, min(first + 1, held - 1))
        chunk.c = _first_word(rows, fibres, min(first + 2, held - 1))
        chunk.d = _first_word(rows, fibres, min(first + 3, held - 1))
        chunk.next_chunk = row if first + HOPS_IN_CHUNK < held else 0
        chunk.slots = slots
        chunk.bands = ANY_BAND
    return row


@jit(inline=True)
def _first_word(rows: NetworkRows, fibres: Any, place: int) -> Any:
    """Where a fibre's slots start in the spectrum. Places past the last fibre count on along the way back."""
    fibre = fibres[place] if place < len(fibres) else fibres[place - len(fibres)] ^ 1
    return fibre << rows.state[0].word_shift


@jit(inline=True)
def spare_bucket(rows: NetworkRows, key: Any) -> Any:
    """The place in `spare_heads` at which the chain for a stretch's key starts."""
    return key & unsigned(len(rows.spare_heads) - 1)


@jit(inline=True)
def _leave(rows: NetworkRows, share: Any) -> None:
    """Take a share off its lightpath, and give back the lightpath's rows if that was its last rider."""
    lightpath = unsigned(rows.shares[share].lightpath)
    book = rows.lightpath_book[lightpath]
    before = unsigned(book.first_rider)
    if before == share:
        book.first_rider = rows.shares[share].next_rider
    else:
        while unsigned(rows.shares[before].next_rider) != share:
            before = unsigned(rows.shares[before].next_rider)
        rows.shares[before].next_rider = rows.shares[share].next_rider
    chunk = unsigned(0) if book.first_rider else lightpath
    while chunk:
        _give_back(rows.pools[LIGHTPATHS], rows.lightpath_book, chunk)
        chunk = unsigned(rows.chunks[chunk].next_chunk)


@jit(inline=True)
def forget_flows(rows: NetworkRows, service: Any) -> None:
    """Give back the rows of a service's flows and shares, which hold nothing."""
    flow = unsigned(rows.service_book[service].first_flow)
    rows.service_book[service].first_flow = 0
    while flow:
        share = unsigned(rows.flow_book[flow].first_share)
        while share:
            following = unsigned(rows.shares[share].next)
            _leave(rows, share)
            _give_back(rows.pools[SHARES], rows.shares, share)
            share = following
        following = unsigned(rows.flow_book[flow].next)
        _give_back(rows.pools[FLOWS], rows.flow_book, flow)
        flow = following
