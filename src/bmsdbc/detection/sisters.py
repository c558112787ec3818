"""Sisters are dialects that require the same IDs, so that one bus cannot carry both."""

from functools import lru_cache

from bmsdbc.frame import FrameKey
from bmsdbc.protocol.model import Definition


def are_sisters(one: Definition, other: Definition) -> bool:
    return not _required_ids(one).isdisjoint(_required_ids(other))


@lru_cache(256)
def _required_ids(definition: Definition) -> frozenset[FrameKey]:
    """Where the file marks no frame as required, all are."""
    messages = [m for m in definition.messages.values() if m.required] or definition.messages.values()
    return frozenset((message.id, message.extended) for message in messages)
