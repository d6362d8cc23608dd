"""One order of a list, as a file or a program gives it."""

from dataclasses import dataclass

from flexgrid.model.service_class import Protection
from flexgrid.model.terms import NO_TERMS, Terms

MOST_ORDERS = 200_000
MOST_PERIODS = 100


@dataclass(frozen=True)
class Order:
    """None and '' are what the order leaves open."""

    label: str  # by which the list knows it
    place: str  # as messages name it, such as "line 7"
    name: str = ""
    source: str = ""
    target: str = ""
    mbps: int = 0
    class_name: str = ""
    protection: Protection | None = None
    two_way: bool = False
    terms: Terms = NO_TERMS  # but for diversity
    diverse_from: tuple[str, ...] = ()  # the labels of other orders, or of existing services
    via: tuple[str, ...] = ()  # nodes that one of its flows passes in this order
    via_is_loose: bool = False  # it is dropped if no route passes them
    priority: int | None = None
    period: int = 1
    fault: str = ""  # why it cannot be read, and so is rejected
