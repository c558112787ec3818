"""What the rest of the program gets from detection: for each frame, what it says and in which dialect."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bmsdbc.detection.ties import differences
from bmsdbc.frame import Frame
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.model import Address, Definition, Message
from bmsdbc.protocol.vocabulary import Value

CACHE_SIZE = 8192
"""How many routes or readings a cache holds. Only noise has more that are in use at one time."""


@dataclass(frozen=True, eq=False, slots=True)
class Route:
    """How one ID on one channel is read."""

    channel: str | None
    id: int
    extended: bool
    definition: Definition
    message: Message
    address: Address
    rivals: tuple[Message | None, ...]
    """This ID in each tied protocol that may read it otherwise."""

    def read(self, data: bytes) -> "Reading":
        signals = decode(self.message, data)
        if not self.rivals:
            return Reading(self, data, signals, ())
        disputed = {name for rival in self.rivals for name, _ in differences(self.message, signals, rival, data)}
        return Reading(self, data, signals, tuple(name for name in signals if name in disputed))


@dataclass(eq=False, slots=True)
class Reading:
    """What one payload says. Battery frames repeat a great deal, and equal frames share one reading."""

    route: Route
    data: bytes
    signals: Mapping[str, Value]
    uncertain: tuple[str, ...]


@dataclass(frozen=True, eq=False, slots=True)
class NoRoute:
    """An ID on a channel that no protocol reads. It has the fields of a `Route`, so that output treats both alike."""

    channel: str | None
    id: int
    extended: bool
    definition: None = None
    message: None = None
    address: Address = field(default_factory=dict)

    def read(self, data: bytes) -> "Unread":
        return Unread(self, data, {}, ())


@dataclass(eq=False, slots=True)
class Unread:
    route: NoRoute
    data: bytes
    signals: Mapping[str, Value]
    uncertain: tuple[str, ...]


AnyRoute = Route | NoRoute
AnyReading = Reading | Unread
Batch = list[tuple[Frame, AnyReading]]
