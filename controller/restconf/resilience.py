"""Holding the protection and the restoration that a client asks for against what this controller gives."""

from controller.core.state import ControllerState
from controller.restconf.body import Order
from controller.restconf.errors import RestconfError, invalid
from flexgrid.model.service_class import Protection

_UNPROTECTED = "NO_PROTECTON"  # as the model spells it
_ONE_PLUS_ONE_RESTORED = "ONE_PLUS_ONE_PROTECTION_WITH_DYNAMIC_RESTORATION"
_ONE_PLUS_ONE = ("ONE_PLUS_ONE_PROTECTION", "PERMANENT_ONE_PLUS_ONE_PROTECTION", _ONE_PLUS_ONE_RESTORED)
_RESTORED = ("DYNAMIC_RESTORATION", _ONE_PLUS_ONE_RESTORED)
_KNOWN = sorted({_UNPROTECTED, *_ONE_PLUS_ONE, *_RESTORED})


def check_resilience(state: ControllerState, order: Order) -> None:
    """Refuse an order that would get another kind of resilience than it names."""
    kind = order.protection_type
    protected = state.served.table.protected
    if order.must_protect and not protected:
        advice = "leave out diversity-policy and protection-role"
        raise invalid("unprotected", f"the table gives each service one route; {advice}")
    if kind is not None and kind not in _KNOWN:
        raise _not_given(f"protection-type {kind[:60]!r} is not served, only {', '.join(_KNOWN)}")
    if kind == _UNPROTECTED and protected:
        raise _not_given("the table protects every service")
    if (order.must_restore or kind in _RESTORED) and not state.restores_cuts:
        raise _not_given("the controller was started without --restore")
    if kind in _ONE_PLUS_ONE and state.served.service_class.protection is not Protection.DEDICATED:
        raise _not_given("the table does not carry each service in full on each of two routes, as a 1+1 table does")


def _not_given(cause: str) -> RestconfError:
    return invalid("other_resilience", f"{cause}; ask for another resilience-type, or leave it out")
