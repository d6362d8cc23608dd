"""Owners' leases, whose cut each failed link is, and which failed links are drained too.

Leases run on a clock of their own, which moves only while the controller is there to take renewals. So no restart,
stall or change of the time of day makes one lapse.
"""

from collections.abc import Mapping

from msgspec import Struct

from controller.core.refusal import Reason, Refusal, overloaded
from controller.core.requests import check_id
from flexgrid.base import contract
from flexgrid.model.network import LinkId


class LeaseRecord(Struct, frozen=True):
    """What outlives a restart. A renewal does not change it."""

    terms: dict[str, float] = {}  # seconds, by owner
    cuts: list[tuple[LinkId, str]] = []  # with their owners
    drained: list[LinkId] = []  # the failed links that their repair will leave drained


class Leases:
    def __init__(self, stored: LeaseRecord) -> None:
        self.terms, self._cut_owners = dict(stored.terms), dict(stored.cuts)
        self.drained_cuts = set(stored.drained)
        self._clock, self._ends = 0.0, dict(stored.terms)
        self.changed = False  # since the last commit

    def record(self) -> LeaseRecord:
        return LeaseRecord(dict(self.terms), sorted(self._cut_owners.items()), sorted(self.drained_cuts))

    def rename_links(self, links: Mapping[LinkId, LinkId]) -> None:
        """Follow a change of network, which gives each link that stays its new id."""
        self._cut_owners = {links[link]: owner for link, owner in self._cut_owners.items() if link in links}
        self.drained_cuts = {links[link] for link in self.drained_cuts if link in links}

    def grant(self, owner: str, seconds: float, renew_only: bool = False) -> None:
        _check_owner(owner)
        if not contract.MIN_LEASE_SECONDS <= seconds <= contract.MAX_LEASE_SECONDS:
            bounds = f"{contract.MIN_LEASE_SECONDS} to {contract.MAX_LEASE_SECONDS:,}"
            raise Refusal(Reason.BAD_REQUEST, f"the lease is for {seconds:g} s; give {bounds}, or 0 to end it")
        if owner not in self.terms:
            if renew_only:
                raise Refusal(Reason.LEASE_LAPSED, f"owner {owner!r} has no lease to renew; take a new one")
            if len(self.terms) >= contract.MAX_LEASES:
                raise overloaded("leases", contract.MAX_LEASES)
        self.changed |= self.terms.get(owner) != seconds
        self.terms[owner], self._ends[owner] = seconds, self._clock + seconds

    def end(self, owner: str) -> list[LinkId]:
        """Returns the owner's cuts, which are now nobody's."""
        _check_owner(owner)
        cuts = [link for link, maker in sorted(self._cut_owners.items()) if maker == owner]
        self.changed |= bool(cuts) or owner in self.terms
        self.terms.pop(owner, None)
        self._ends.pop(owner, None)
        for link in cuts:
            del self._cut_owners[link]
        return cuts

    def advance(self, seconds: float) -> None:
        self._clock += seconds

    def seconds_left(self, owner: str) -> float:
        return max(self._ends[owner] - self._clock, 0)

    def overdue(self) -> list[str]:
        return [owner for owner, end in self._ends.items() if end < self._clock]

    def note_cut(self, link: LinkId, owner: str, is_new: bool) -> None:
        """A cut is its maker's until it is repaired, or anyone else fails the link too. A repair has no owner."""
        before = self._cut_owners.pop(link, "")
        if owner and (is_new or owner == before):
            self._cut_owners[link] = owner
        self.changed |= self._cut_owners.get(link, "") != before

    def note_drained_cut(self, link: LinkId, is_both: bool) -> None:
        self.changed |= is_both != (link in self.drained_cuts)
        self.drained_cuts = self.drained_cuts | {link} if is_both else self.drained_cuts - {link}


def _check_owner(owner: str) -> None:
    if not owner:
        raise Refusal(Reason.BAD_REQUEST, "a lease needs an owner; give the one that its services have")
    check_id("owner", owner)
