"""Where the event loop stands, and why it stops."""

from flexgrid.base.arrays import record

(
    DONE,
    OTHER_LISTS,  # the event's subject is not among these options
    ROWS_FULL,
    ASKS,  # for a `choice`, with its first slots in the workspace
    MISFIT,  # that choice takes what is not free
    SEARCHING,  # for moves; it may go on at `trial`
    WILL_MOVE,  # the lightpaths in `scratch.moves`
    NEEDS_ROUTES,  # a closed link has cost the request an option, and no other fits
    AWAITS_FLOWS,  # for the service that the last event opened
    ROOM_FREED,  # by the last event
    LINK_CHANGED,  # by the last event
) = range(11)

GO_ON = -1

UNCHOSEN, GIVE_UP, OWN_FLOWS = -3, -4, -5
"""The choices beside an option's number and BLOCKED: none yet; blocked for good; and flows from the loop's caller."""

CURSOR = record(
    i8="event first_subject owner labels guard_slots choice moves trial effort lacking_node",
    b1="asks shares grooms tells_moves restores waits_for_room",
)
"""The event in hand, and the loop's settings. `owner` and `labels` go to new services, and `effort` bounds the search
for moves between two stops. The flags say whether backups and lightpaths are shared, and which stops the caller
wants."""
