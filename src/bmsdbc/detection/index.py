"""Which bundled protocols define an ID."""

import re
from functools import cache, lru_cache

from bmsdbc.frame import FrameKey
from bmsdbc.protocol.catalog import FOLDER, bundled, protocol_names
from bmsdbc.protocol.loader import load_file, read_text
from bmsdbc.protocol.model import Definition, Message

_ID_LINES = re.compile(r'^(?:BO_ |BA_[A-Z_ ]*"(?:Sub)?[aA]ddress).*', re.MULTILINE)


def defining(key: FrameKey) -> list[str]:
    """The names of the bundled protocols that define an ID."""
    return _index().get(key, [])


@lru_cache(8192)
def messages_at(key: FrameKey) -> dict[Definition, Message]:
    """What each of them takes the ID for. This loads them."""
    return {definition: place[0] for definition in map(bundled, defining(key)) if (place := definition.find(key))}


@cache
def _index() -> dict[FrameKey, list[str]]:
    """Loading a DBC is slow, and most logs need only a few. The lines that give IDs are a small part of each."""
    index: dict[FrameKey, list[str]] = {}
    for name in protocol_names():
        path = FOLDER / f"{name}.dbc"
        outline = load_file(path, "\n".join(_ID_LINES.findall(read_text(path))))
        for message in outline.messages.values():
            for key in message.all_keys():
                index.setdefault(key, []).append(name)
    return index
