"""What the rest of the program gets from detection: for each frame, what it says and in which dialect."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bmsdbc.detection.ties import disputed
from bmsdbc.frame import Frame
from bmsdbc.protocol.decode import OUT_OF_RANGE, decode, uncertain_values
from bmsdbc.protocol.model import Address, Definition, Message
from bmsdbc.protocol.vocabulary import Value

CACHE_SIZE = 8192
"""How many routes or readings a cache holds. Only noise has more that are in use at one time."""
TIE = "dialects that fit disagree"
CERTAIN: Mapping[str, str] = {}


class Switch(NamedTuple):
    """A battery changed its dialect."""

    channel: str | None
    time: float | None
    origin: float | None
    """Both as in the first frame of the new dialect."""
    number: int
    """That frame's place in its source, from 0."""
    before: Definition
    after: Definition


class Link(NamedTuple):
    """The battery that a frame goes with, whichever dialect reads that frame."""

    definition: Definition
    """The main dialect in which it speaks to the inverter."""
    since: Switch | None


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
    link: Link

    def read(self, data: bytes) -> "Reading":
        message = self.message
        signals = decode(message, data)
        reasons = uncertain_values(message, data, signals)
        if self.rivals and (names := disputed(message, self.rivals, data)):
            # A value that another dialect reads otherwise may well be in range there.
            reasons |= {n: TIE for n in signals if n in names and reasons.get(n, OUT_OF_RANGE) == OUT_OF_RANGE}
        return Reading(self, data, signals, reasons or CERTAIN)


@dataclass(eq=False, slots=True)
class Reading:
    """What one payload says. Battery frames repeat a great deal, and equal frames share one reading."""

    route: Route
    data: bytes
    signals: Mapping[str, Value]
    uncertain: Mapping[str, str]
    """The signals that may be wrong, each with the reason."""

    @property
    def page(self) -> tuple[Value, ...]:
        """What tells it from the other frames of its ID: its multiplexers, and an address in the payload."""
        return tuple(self.signals.get(signal.name) for signal in self.route.message.selectors)

    @property
    def address(self) -> Address:
        """Whose frame it is, by its ID and by its payload."""
        inside = {name: self.signals.get(s.name) for name, s in self.route.message.payload_addresses.items()}
        return {**self.route.address, **{name: value for name, value in inside.items() if isinstance(value, int)}}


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
        return Unread(self, data, {}, CERTAIN)


@dataclass(eq=False, slots=True)
class Unread:
    route: NoRoute
    data: bytes
    signals: Mapping[str, Value]
    uncertain: Mapping[str, str]


AnyRoute = Route | NoRoute
AnyReading = Reading | Unread
Batch = list[tuple[Frame, AnyReading]]
