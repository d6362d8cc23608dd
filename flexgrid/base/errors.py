"""What we tell a user when something is wrong. Each message names the cause and what to do next."""

import difflib
import inspect
import warnings
from collections.abc import Iterable
from numbers import Real
from os import PathLike
from pathlib import Path


class OpdppError(Exception):
    """A failure that is not a bug, such as an unreachable controller. The command line exits with 1."""


class InputError(OpdppError, ValueError):
    """A user's mistake. The message names the file, the place and the cause. The command line exits with 2."""


class Notice(UserWarning):
    """Something that a user should know about input that we accepted."""


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=2)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing when no known word is near.

    >>> suggestion("berln", ["Berlin", "Paris"])
    " Did you mean 'Berlin'?"
    """
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def require_range(name: str, value: float, low: float, high: float) -> None:
    """Refuse a value outside low..high, NaN, and what is no number."""
    try:
        within = low <= value <= high
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r:.60}; give a number") from None
    if not within:
        raise InputError(f"{name} is {value}; give a value from {low:,} to {high:,}")


def whole_number(name: str, value: float, low: int, high: int) -> int:
    """A count or a seed from a caller in Python, who may write 1e6 or pass one of numpy's scalars.

    >>> whole_number("the count", 1e3, 1, 10**6)
    1000
    """
    if not isinstance(value, Real) or value % 1:
        raise InputError(f"{name} is {value!r}; give a whole number")
    require_range(name, value, low, high)
    return int(value)


def require_type(name: str, value: object, wanted: type, remedy: str) -> None:
    """For a caller in Python, who would otherwise meet an AttributeError far from the cause."""
    if not isinstance(value, wanted):
        raise InputError(f"{name} is a {type(value).__name__}, not a {wanted.__name__}; {remedy}")


def require_function(name: str, value: object, parameters: str) -> None:
    """Refuse what cannot be called with an argument for each of these comma-separated parameters."""
    try:
        inspect.signature(value).bind(*parameters.split(","))  # type: ignore[arg-type]
    except TypeError:
        raise InputError(f"{name} is {value!r:.60}; give a function of ({parameters})") from None
    except ValueError:
        pass  # some built-in functions do not tell their parameters


def as_path(path: object) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"the path is a {type(path).__name__}; give a file name")
    return Path(path)
