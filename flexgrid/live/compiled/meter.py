"""Metering the time that a service spends at each rate."""

from typing import Any

from flexgrid.admission.compiled.slots import unsigned
from flexgrid.base.jit import jit


@jit(inline=True)
def count_stay(class_meters: Any, service: Any, book: Any, now: float) -> None:
    """Add the time since a service was last counted to its class's meter. A `service` with no rate stands for none."""
    meter = class_meters[unsigned(book.class_number)]
    time = now - book.since
    book.since = now
    meter.service_time += time * (service.mbps > 0)
    meter.asked += time * service.mbps
    if book.kept_mbps < service.mbps and time:
        meter.squeezed_time += time
        meter.lost += time * (service.mbps - book.kept_mbps)
        if book.kept_mbps < service.guaranteed_mbps:
            meter.breach_time += time
            meter.breached += not book.was_breached
            book.was_breached = True
