"""Amplifier and splice sites, which lie along a link and are no nodes."""

import math
from collections.abc import Callable

from flexgrid.base.errors import counted
from flexgrid.inputs.network.draft import Draft, Entry, some_of
from flexgrid.model.spans import FUSED_LOSS_DB, StatedSpan


def join_spans(
    draft: Draft, spans: list[Entry], sites: set[str], estimate_km: Callable[[Entry], float | None]
) -> tuple[list[Entry], set[str]]:
    """The links that two-way spans make through these sites, and the sites that are thereby gone.

    As in GNPy, a site that does not join exactly two spans stays a node. Adds to the draft's notices.
    """
    meeting: dict[str, list[int]] = {site: [] for site in sorted(sites)}
    for number, span in enumerate(spans):
        for end in sites.intersection(span[:2]):
            meeting[end].append(number)
    through = {site: numbers for site, numbers in meeting.items() if len(numbers) == 2}
    if junctions := [repr(site) for site in meeting if site not in through]:
        draft.note(f"these amplifier sites do not join two spans, so they are nodes: {some_of(junctions)}")

    links: list[Entry] = []
    used: set[int] = set()
    gone: set[str] = set()
    for number, span in enumerate(spans):
        if number in used or (span.source in through and span.target in through):
            continue
        chain, numbers = [_reversed(span) if span.source in through else span], [number]
        while (site := chain[-1].target) in through:
            numbers.append(next(other for other in through[site] if other != numbers[-1]))
            following = spans[numbers[-1]]
            chain.append(following if following.source == site else _reversed(following))
        if chain[0].source != chain[-1].target:
            used.update(numbers)
            gone.update(part.target for part in chain[:-1])
            links.append(_joined(chain, estimate_km, draft.splice_sites) if len(chain) > 1 else span)
    if looped := [repr(site) for site in through if site not in gone]:
        draft.note(f"these amplifier sites lie on no line between two nodes, so they are nodes: {some_of(looped)}")
    if unmeasured := [span.place for span in spans if span.value is None and not gone.isdisjoint(span[:2])]:
        draft.note(f"spans without a length take one from their coordinates or --default-km: {some_of(unmeasured)}")
    if gone:
        shown = some_of([repr(site) for site in through if site in gone])
        draft.note(f"{counted(len(gone), 'amplifier or fused site')} taken as part of a link, and no node: {shown}")
    return links + [span for number, span in enumerate(spans) if number not in used], gone


def _reversed(span: Entry) -> Entry:
    turned = span._replace(source=span.target, target=span.source, spans=span.back_spans, back_spans=span.spans)
    if span.back_km is not None:
        turned = turned._replace(value=span.back_km, back_km=span.value)
    if span.back_gsnr_db is not None:
        turned = turned._replace(gsnr_db=span.back_gsnr_db, back_gsnr_db=span.gsnr_db)
    return turned


def _joined(chain: list[Entry], estimate_km: Callable[[Entry], float | None], splices: set[str]) -> Entry:
    def total_km(spans: list[Entry]) -> float | None:
        lengths = [
            next((km for km in (span.value, span.back_km) if km is not None), estimate_km(span)) for span in spans
        ]
        return None if None in lengths else round(math.fsum(filter(None, lengths)), 9)

    def total_gsnr_db(spans: list[Entry]) -> float | None:
        noises = [10 ** (-span.gsnr_db / 10) for span in spans if span.gsnr_db is not None]
        return round(-10 * math.log10(sum(noises)), 6) if len(noises) == len(spans) else None

    back = [_reversed(span) for span in chain]
    risks = tuple(risk for span in chain for risk in span.risks)
    ends = chain[0].source, chain[-1].target
    joined = Entry(
        *ends, total_km(chain), chain[0].place, total_km(back), total_gsnr_db(chain), total_gsnr_db(back), risks
    )
    return joined._replace(spans=_stated_spans(chain, splices), back_spans=_stated_spans(back[::-1], splices))


def _stated_spans(chain: list[Entry], splices: set[str]) -> tuple[StatedSpan, ...]:
    """Return the losses along a chain. The fibres that meet at a splice site make one span."""
    stated: list[StatedSpan] = []
    for entry in chain:
        if stated and entry.spans and entry.source in splices:
            before = stated.pop()
            stated += [before.with_point(before.km, FUSED_LOSS_DB).spliced_to(entry.spans[0]), *entry.spans[1:]]
        else:
            stated += entry.spans
    return tuple(stated)
