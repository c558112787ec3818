"""Counts, lists, times and foreign text in sentences."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

from bmsdbc.frame import is_date


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int) -> str:
    """`a, b and c`, or `a, b and 5 more`."""
    shown = list(names) if len(names) <= most else [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def how_often(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def in_words(name: str) -> str:
    """A signal's name within a sentence: `the highest cell voltage`."""
    stem, _, end = name.rpartition("_")
    extreme = {"max": "highest", "min": "lowest"}.get(end)
    return "the " + (f"{extreme} {stem}" if extreme else name).replace("_", " ")


def with_article(name: str) -> str:
    return f"{'an' if re.match('[AEIOU]|[FHLMNRSX][A-Z]', name) else 'a'} {name}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.{0 if seconds >= 10 else 1}f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172800 else f"{seconds / 86400:.1f} days"


def moment(time: float) -> str:
    """A time of a log: its date, if it is one."""
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}" if is_date(time) else f"{time:.1f} s"


def date_text(time: float) -> str:
    """To the millisecond."""
    return datetime.fromtimestamp(time, UTC).isoformat(" ", "milliseconds")[:23]


def printable(text: str) -> str:
    """Text from a log, made safe for a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
