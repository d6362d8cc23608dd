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
    NEEDS_ROUTES,  # no option fits, and the request `searches` or a closed link has cost it one
    AWAITS_FLOWS,  # for the service that the last event opened
    ROOM_FREED,  # by the last event
    LINK_CHANGED,  # by the last event
    WAKES,  # before the first event from the time `wake_at` on
) = range(12)

GO_ON = -1

UNCHOSEN, GIVE_UP, OWN_FLOWS = -3, -4, -5
"""The choices beside an option's number and BLOCKED: none yet; blocked for good; and flows from the loop's caller."""

CURSOR = record(
    i8="event first_subject owner guard_slots choice moves trial effort lacking_node",
    f8="wake_at",
    b1="shares grooms asks searches tells_moves restores waits_for_room",
)
"""The event in hand, and the loop's settings. `owner` goes to new services, and `effort` bounds the search for moves
between two stops. The first two flags say whether the request in hand shares its backup or its lightpaths, and the
others say which stops the caller wants."""
