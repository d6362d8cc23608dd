"""Bounds on the keys of a TOML text, checked before it is parsed.

Python's parser keeps every prefix of a dotted key, and about a kilobyte for each table, so a small file could take all
memory. Messages name the line and not the file: call this inside `flexgrid.base.files.documents.located`.
"""

import re

from flexgrid.base.errors import InputError

_MAX_KEY_PARTS = 8
_MAX_DIFFERENT_KEYS = 10_000
_KEY_REMEDY = "use the keys that the manual lists, and put quotes around text"
_HUGE_NUMBER = re.compile(r"0[xob]\w{1000}")  # the parser takes it, but Python refuses to print it

# A closing quotation mark is optional, so that each character is passed once. The parser reports a missing one.
_PART = re.compile(r"""[\w-]++|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?""")
_COMMENT = r"#[^\n]*+"
_LONG_STRING = r'''"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}''' + r"""|'''(?:[^']++|'(?!''))*+'{0,5}"""
_DOTTED = rf"(?>{_PART.pattern})(?:[ \t]*+\.[ \t]*+(?>{_PART.pattern})){{0,{_MAX_KEY_PARTS}}}"
_TOKEN = re.compile(
    rf"{_COMMENT}|{_LONG_STRING}"
    rf"|^[ \t]*+\[\[?[ \t]*+(?P<table>{_DOTTED})[ \t]*+\]"
    rf"|(?P<name>{_DOTTED})(?P<assigned>[ \t]*+=)?",
    re.MULTILINE,
)


def check_toml_keys(text: str) -> None:
    """Refuse keys that are far deeper, or far more, than any file of ours has. Strings and comments do not count."""
    table = ""
    keys: set[tuple[str, str]] = set()
    for token in _TOKEN.finditer(text):
        dotted = token["table"] or token["name"] or ""
        if dotted.count(".") >= _MAX_KEY_PARTS and len(_PART.findall(dotted)) > _MAX_KEY_PARTS:
            raise _fault(token, f"the key that starts {dotted[:40]!r} has over {_MAX_KEY_PARTS} dotted parts")
        if _HUGE_NUMBER.match(dotted):
            raise _fault(token, f"the number that starts {dotted[:20]} is huge", "correct it")
        table = token["table"] or table
        if token["table"] or token["assigned"]:
            keys.add((table, dotted))
        if len(keys) > _MAX_DIFFERENT_KEYS:
            raise _fault(token, f"the file has over {_MAX_DIFFERENT_KEYS:,} different keys")


def _fault(token: re.Match[str], cause: str, remedy: str = _KEY_REMEDY) -> InputError:
    line = token.string.count("\n", 0, token.start()) + 1
    return InputError(f"line {line}: {cause}; {remedy}")
