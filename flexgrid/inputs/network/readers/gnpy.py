"""GNPy's network JSON. ROADMs are the nodes; one direction of a link is a chain of fibres and amplifiers."""

import re
from collections.abc import Iterator

from flexgrid.base.errors import InputError, counted, suggestion
from flexgrid.base.files.documents import located
from flexgrid.inputs.network.draft import Draft, Entry, Site, some_of
from flexgrid.inputs.network.options import ReadOptions
from flexgrid.inputs.network.readers.attributes import Attributes, coordinate
from flexgrid.inputs.network.readers.gnpy_losses import spans_of_chain

_KINDS = ("roadm", "transceiver", "fiber", "edfa", "fused", "amplifier")
_ROADM_PREFIX = re.compile(r"(?i)^roadm[ _-]+(?=\S)")


def gnpy_network(document: object) -> Attributes | None:
    """The network in a GNPy file, whether plain or wrapped for YANG."""
    top = Attributes(document)
    for network in (top, top.part("gnpynetworktopologytopology")):
        if isinstance(network.get("elements"), list):
            return network
    return None


def read_gnpy(network: Attributes, options: ReadOptions) -> Draft:
    elements: dict[str, Attributes] = {}
    for place, element in _records(network, "elements"):
        uid = element.text("uid")
        if not uid or uid in elements:
            raise InputError(f"{place}: its uid {uid[:60]!r} is missing or repeated; give each element its own")
        elements[uid] = element
    following = _connections(network, elements)
    # YANG puts its module's name before a type, as in gnpy-network-topology:Roadm.
    kinds = {uid: element.text("type").rpartition(":")[2].casefold() for uid, element in elements.items()}
    draft = _with_sites({uid: elements[uid] for uid, kind in kinds.items() if kind == "roadm"}, options)
    if odd := [f"{uid[:60]!r} ({kind[:40]!r})" for uid, kind in kinds.items() if not kind.endswith(_KINDS)]:
        draft.notices.append(f"elements of an unknown type add no length and are no nodes: {some_of(odd)}")

    passed: set[str] = set()
    used: set[str] = set()
    for roadm in draft.sites:
        for first in following[roadm]:
            chain, end = _follow(first, following, kinds, passed)
            if end in draft.sites:
                used.update(chain)
                lengths = [_fibre_km(uid, elements[uid]) if kinds[uid].endswith("fiber") else 0 for uid in chain]
                km = None if None in lengths else round(float(sum(filter(None, lengths))), 9)
                link = Entry(roadm, end, km, f"element {first[:60]!r}")
                if options.by_direction and km is not None:
                    line = [
                        (kinds[uid], elements[uid], length or 0) for uid, length in zip(chain, lengths, strict=True)
                    ]
                    link = link._replace(spans=spans_of_chain(line))
                draft.add_link(link)
    if options.by_direction:
        _refuse_remote_transceivers(following, kinds)
    if unused := [repr(uid[:60]) for uid, kind in kinds.items() if kind.endswith("fiber") and uid not in used]:
        draft.notices.append(
            f"left out {counted(len(unused), 'fibre')} on no chain between two ROADMs: {some_of(unused)}"
        )
    return draft


def _records(network: Attributes, key: str) -> Iterator[tuple[str, Attributes]]:
    records = network.get(key)
    if not isinstance(records, list):
        raise InputError(f"the GNPy network has no list of {key!r}; add it")
    for position, record in enumerate(records, start=1):
        yield f"{key.removesuffix('s')} {position}", Attributes(record)


def _connections(network: Attributes, elements: dict[str, Attributes]) -> dict[str, dict[str, None]]:
    """The elements that follow each element, in order and without repeats."""
    following: dict[str, dict[str, None]] = {uid: {} for uid in elements}
    for place, connection in _records(network, "connections"):
        tail, head = connection.text("fromnode"), connection.text("tonode")
        for uid in (tail, head):
            if uid not in elements:
                raise InputError(f"{place}: no element has the uid {uid[:60]!r}.{suggestion(uid[:60], elements)}")
        following[tail][head] = None
    return following


def _with_sites(roadms: dict[str, Attributes], options: ReadOptions) -> Draft:
    if len(roadms) < 2:
        raise InputError(
            f"the nodes of a GNPy network are its ROADMs, and this one has {len(roadms)}; give one with two or more"
        )
    draft = Draft("gnpy-json", coordinates="drawing", options=options, directed=True)
    for uid, roadm in roadms.items():
        location = roadm.part("metadata").part("location")
        with located(f"element {uid[:60]!r}"):
            x, y = coordinate(location.get("longitude")), coordinate(location.get("latitude"))
        draft.add_site(Site(uid, _ROADM_PREFIX.sub("", uid), x, y))
        if x and y and not (x.is_integer() and y.is_integer()):  # GNPy's examples draw on a grid of whole numbers
            draft.coordinates = "degrees"
    return draft


def _follow(
    uid: str, following: dict[str, dict[str, None]], kinds: dict[str, str], passed: set[str]
) -> tuple[list[str], str | None]:
    """The line elements from this one on, and the ROADM or transceiver at which they end, if any."""
    chain: list[str] = []
    while kinds[uid] not in ("roadm", "transceiver"):
        if uid in passed or len(following[uid]) > 1:
            raise InputError(
                f"element {uid[:60]!r}: the line branches, merges or loops here; give each direction of a link its"
                " own chain, and put a ROADM at each junction"
            )
        passed.add(uid)
        chain.append(uid)
        if not following[uid]:
            return chain, None
        (uid,) = following[uid]
    return chain, uid


def _refuse_remote_transceivers(following: dict[str, dict[str, None]], kinds: dict[str, str]) -> None:
    """Refuse a ROADM whose services must cross a fibre or an amplifier to their transceiver, as no link counts that."""
    preceding: dict[str, dict[str, None]] = {uid: {} for uid in following}
    for tail, heads in following.items():
        for head in heads:
            preceding[head][tail] = None
    for neighbours in (following, preceding):
        for roadm in (uid for uid, kind in kinds.items() if kind == "roadm"):
            tails = [_tail(first, neighbours, kinds) for first in neighbours[roadm]]
            noisy = [[uid for uid in tail if kinds[uid] != "fused"] for tail in tails if tail is not None]
            if noisy and all(noisy):
                raise InputError(
                    f"element {noisy[0][0][:60]!r} lies between {roadm[:60]!r} and its transceiver, where its noise"
                    " would not be counted; put a ROADM at the transceiver's site, or connect the two directly"
                )


def _tail(uid: str, neighbours: dict[str, dict[str, None]], kinds: dict[str, str]) -> list[str] | None:
    """Return the line elements from this one to a transceiver, or None if they lead elsewhere."""
    chain: dict[str, None] = {}
    while kinds[uid] not in ("roadm", "transceiver") and len(neighbours[uid]) == 1 and uid not in chain:
        chain[uid] = None
        (uid,) = neighbours[uid]
    return list(chain) if kinds[uid] == "transceiver" else None


def _fibre_km(uid: str, fibre: Attributes) -> float | None:
    with located(f"element {uid[:60]!r}"):
        km = fibre.part("params").length_km("length")
        if km is not None and km < 0:
            raise InputError(f"the fibre is {km:g} km long; give a length of 0 or more")
    return km
