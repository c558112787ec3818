"""Which bundled protocols define an ID."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache

from bmsdbc.frame import EXTENDED_FLAG, MAX_EXTENDED_ID, MAX_STANDARD_ID, FrameKey
from bmsdbc.protocol.catalog import FOLDER, bundled, protocol_names
from bmsdbc.protocol.loader import read_text
from bmsdbc.protocol.model import Definition, Message

_MESSAGE = re.compile(r"\nBO_ (\d+) ")
_ADDRESSING = re.compile(r'\nBA_(?:DEF_DEF_)? +"((?:A|Suba)ddress\w+)" (?:BO_ (\d+) )?"?(\w*)')


def defining(key: FrameKey) -> list[str]:
    """The names of the bundled protocols that define an ID."""
    return _index().get(key, [])


@lru_cache(8192)
def messages_at(key: FrameKey) -> dict[Definition, Message]:
    """What each of them takes the ID for. This loads them."""
    return {definition: place[0] for definition in map(bundled, defining(key)) if (place := definition.find(key))}


@cache
def _index() -> dict[FrameKey, list[str]]:
    index: dict[FrameKey, list[str]] = {}
    for name in protocol_names():
        for key in _keys(read_text(FOLDER / f"{name}.dbc")):
            index.setdefault(key, []).append(name)
    return index


def _keys(text: str) -> Iterator[FrameKey]:
    """Loading a DBC is slow, and most logs need only a few. Ours are tidy enough for their IDs to be read off."""
    settings = {(name, owner): value for name, owner, value in _ADDRESSING.findall(text)}
    for owner in _MESSAGE.findall(text):
        ids, extended = [int(owner) & MAX_EXTENDED_ID], int(owner) >= EXTENDED_FLAG
        for kind in "Address", "Subaddress":
            names = (kind + part for part in ("Field", "Step", "First", "Last"))
            field, step, first, last = (settings.get((name, owner), settings.get((name, ""), "")) for name in names)
            if field:
                ids = [base + int(step) * n for base in ids for n in range(int(last) - int(first or 0) + 1)]
        yield from ((frame_id, extended or frame_id > MAX_STANDARD_ID) for frame_id in ids)
