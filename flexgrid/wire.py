"""Protobuf's wire format, for the messages that are too frequent to build field by field.

Serialized messages merge by concatenation, and a packed column of fixed-width numbers is an array's own bytes.
"""


def nested(field_number: int, content: bytes) -> bytes:
    """A message, string or packed field whose number is below 16.

    >>> nested(1, b"abc")
    b'\\n\\x03abc'
    """
    prefix, length = [field_number << 3 | 2], len(content)
    while length > 127:
        prefix.append(length & 127 | 128)
        length >>= 7
    prefix.append(length)
    return bytes(prefix) + content
