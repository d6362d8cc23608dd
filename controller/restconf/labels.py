"""What a client says about its service only to read it back. The core keeps it as one text, `Request.labels`."""

import re

import msgspec
from msgspec import Struct

from controller.restconf.errors import RestconfError, invalid

MAX_LABEL_BYTES = 4_096

_LAST_OF_EACH_PLANE = "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
_NOT_IN_YANG_STRINGS = re.compile(f"[\x00-\x08\x0b\x0c\x0e-\x1f\ufdd0-\ufdef{_LAST_OF_EACH_PLANE}]")

Names = dict[str, str | None]  # by `value-name`; None where a name has no value


class EndLabels(Struct, omit_defaults=True):
    """The labels of one end point."""

    local_id: str
    names: Names = {}
    protection_role: str | None = None


class TapiLabels(Struct, omit_defaults=True):
    """The labels of a service. State folders hold them as JSON, so only add fields, and give each a default."""

    source: EndLabels
    target: EndLabels
    names: Names = {}
    resilience_type: dict[str, str] = {}


_UNLABELLED = TapiLabels(EndLabels("1"), EndLabels("2"))
_DECODER = msgspec.json.Decoder(TapiLabels)


def labels_in(text: str) -> TapiLabels:
    return _DECODER.decode(text) if text else _UNLABELLED


def labels_as_text(labels: TapiLabels) -> str:
    """Refuses labels that are too long, or that would make every later answer invalid."""
    texts = [labels.source.local_id, labels.target.local_id]
    for names in (labels.names, labels.source.names, labels.target.names):
        texts += [*names, *filter(None, names.values())]
    if unfit := next(filter(_NOT_IN_YANG_STRINGS.search, texts), None):
        raise invalid("bad_request", f"{unfit[:50]!r} holds a character that YANG does not allow; remove it")
    content = msgspec.json.encode(labels)
    if len(content) > MAX_LABEL_BYTES:
        message = f"the names and local-ids take {len(content):,} bytes, and the limit is {MAX_LABEL_BYTES:,}"
        raise RestconfError(413, "too-big", "limit_exceeded", f"{message}; shorten them")
    return "" if labels == _UNLABELLED else content.decode()
