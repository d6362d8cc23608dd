"""What restoration would do after a change of a link, worked out on a copy of the state."""

from collections.abc import Generator

from controller.core.changes import LinkState
from controller.core.state import ControllerState
from flexgrid.model.network import LinkId


def forecast(state: ControllerState, link: LinkId, link_state: LinkState) -> Generator[None, None, ControllerState]:
    """Returns the copy as it ends up. It yields after each small step, and reads the state only before the first."""
    snapshot = state.snapshot()
    copy = ControllerState(state.served, state.choice, state.state_id, state.started, state.restores_cuts)
    for service in snapshot.services:
        copy.services.add(service)
        yield
    for each, its_state in (snapshot.links | {link: link_state}).items():
        copy.set_link(each, its_state)
        yield
    while copy.restoration.pending:
        copy.restore_next()
        yield
    return copy
