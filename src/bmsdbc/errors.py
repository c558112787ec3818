"""The errors that bmsdbc raises, and the wording they share."""

import difflib
from collections.abc import Iterable


class BmsdbcError(Exception):
    """The base of every error that bmsdbc raises."""


class ProtocolError(BmsdbcError):
    """A protocol cannot be found or loaded."""


class EncodeError(BmsdbcError):
    """The values given do not make a valid frame."""


class LogError(BmsdbcError):
    """A log or a bus cannot be read."""


class EmptyLogError(LogError):
    """A log holds nothing, or nothing but a header."""


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about a wrong name: the right ones if they are few, or else the nearest."""
    names = list(dict.fromkeys(known))
    if not names:
        return "there are none"
    if len(names) <= 30:
        return f"choose from {', '.join(names)}"
    return f"the nearest are {', '.join(difflib.get_close_matches(name, names, n=3, cutoff=0))}"


def missing_extra(what: str, extra: str) -> BmsdbcError:
    return BmsdbcError(f'{what} needs the extra "{extra}": in the bmsdbc folder, run pip install ".[{extra}]"')
