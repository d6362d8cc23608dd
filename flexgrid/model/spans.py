"""The losses that a topology file states along a line. They enter the gn physics, and a network does not store them."""

from typing import NamedTuple

from flexgrid.base.errors import require_range

FUSED_LOSS_DB = 1.0  # of a joint whose loss is not stated, as in GNPy
_MAX_LOSS_DB = 100
_MAX_LOSS_DB_PER_KM = 10


class PointLoss(NamedTuple):
    """A splice, a patch panel or an attenuator."""

    at_km: float  # from the start of its span
    db: float


class StatedSpan(NamedTuple):
    """The fibre from one amplifier to the next, in one direction. None is a value that the file leaves open."""

    km: float
    loss_db_per_km: float | None = None
    connector_in_db: float | None = None
    connector_out_db: float | None = None
    points: tuple[PointLoss, ...] = ()
    spliced_km: tuple[float, ...] = ()  # the length of each fibre, where several are spliced together
    # Only a line's first span has these two.
    has_booster: bool = True
    before_booster_db: float = 0.0

    @property
    def fibres_km(self) -> tuple[float, ...]:
        return self.spliced_km or (self.km,)

    def spliced_to(self, following: "StatedSpan") -> "StatedSpan":
        """Return the one span that two fibres make with no amplifier between them."""
        joint = PointLoss(self.km, (self.connector_out_db or 0) + (following.connector_in_db or 0))
        later = (PointLoss(self.km + point.at_km, point.db) for point in following.points)
        stated = [(each.km, each.loss_db_per_km) for each in (self, following) if each.loss_db_per_km is not None]
        stated_km = sum(km for km, _ in stated)
        mean_loss = round(sum(km * loss for km, loss in stated) / stated_km, 9) if stated_km else None
        return self._replace(
            km=self.km + following.km,
            loss_db_per_km=mean_loss,
            connector_out_db=following.connector_out_db,
            points=(*self.points, joint, *later),
            spliced_km=self.fibres_km + following.fibres_km,
        )

    def with_point(self, at_km: float, db: float) -> "StatedSpan":
        return self._replace(points=(*self.points, PointLoss(at_km, db)))


def require_loss(name: str, value: float, *, for_each_km: bool = False) -> None:
    """Refuse a negative loss, or one that no fibre has."""
    require_range(name, value, 0, _MAX_LOSS_DB_PER_KM if for_each_km else _MAX_LOSS_DB)
