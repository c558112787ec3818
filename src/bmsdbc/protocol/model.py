"""What a DBC says, as plain data."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property, reduce
from operator import or_
from typing import Literal

from cantools.database import can as cantools_can

from bmsdbc.frame import MAX_STANDARD_ID, FrameKey
from bmsdbc.protocol.bits import bit_mask, bit_positions, value_limits
from bmsdbc.protocol.vocabulary import OFF_LABELS, SILENT_LABELS, VOCABULARY, Value, label_says, number

Address = Mapping[str, int]
Kind = Literal["number", "flag", "enumeration", "text", "version"]

_MOST_REMARKS = 3


@dataclass(frozen=True, eq=False)
class Signal:
    """One decoded value. It is one DBC signal, or for a text one per character."""

    name: str
    kind: Kind
    parts: tuple[cantools_can.Signal, ...]
    comment: str = ""
    basis: str = "documented"
    unit: str = ""
    factor: Decimal = Decimal(1)
    offset: Decimal = Decimal(0)
    minimum: float | None = None
    maximum: float | None = None
    """A range has both ends or neither."""
    labels: Mapping[int, str] = field(default_factory=dict)
    constants: Mapping[str, int] = field(default_factory=dict)
    """The raw value of each part that is constant."""
    null_codes: tuple[int, ...] = ()
    """The raw values that are decoded as None."""
    zero_unfilled: bool = False
    """Whether some senders leave its bytes at 0."""
    uncertainty: str = ""
    """Why its value may be wrong whatever the payload: makers differ on it."""
    payload_address: str = ""
    """The name of the address, such as `module`, if its value says whose frame this is."""
    positive_current: str = ""
    either_sign: bool = False
    version_digits: tuple[int, ...] = ()
    severity: str = ""
    """Empty unless the signal is a condition."""

    @cached_property
    def mask(self) -> int:
        return sum(map(bit_mask, self.parts))

    @cached_property
    def byte_mask(self) -> int:
        """The whole bytes that it has bits in."""
        return sum({0xFF << (bit - bit % 8) for part in self.parts for bit in bit_positions(part)})

    @cached_property
    def wide_bytes(self) -> slice | None:
        """Those of a number of several whole bytes, which a sender can put in the wrong order."""
        size, stop = self.mask.bit_count() // 8, self.mask.bit_length() // 8
        return slice(stop - size, stop) if self.kind == "number" and self.mask == self.byte_mask and size > 1 else None

    @property
    def not_supported(self) -> int | None:
        """The raw value that None is encoded as."""
        return self.null_codes[0] if self.null_codes else None

    @cached_property
    def decimals(self) -> int:
        return max(0, *(-int(value.normalize().as_tuple().exponent) for value in (self.factor, self.offset)))

    @property
    def is_constant(self) -> bool:
        return bool(self.parts) and len(self.constants) == len(self.parts)

    @cached_property
    def off(self) -> Value:
        """The value that means off, for a flag or an enumeration that acts as one; None for all others."""
        says = {raw: label_says(self.name, label) for raw, label in self.labels.items()}
        if self.kind == "flag":  # a user's bit may be on at 0
            return (says.get(0), says.get(1)) in [(True, False), (True, None), (None, False)]
        own = [self.labels[raw] for raw in says if says[raw] is False and (self.severity or self.name in VOCABULARY)]
        return next((label for label in (*OFF_LABELS, *own) if label in self.labels.values()), None)

    def is_on(self, value: Value) -> bool | None:
        """Whether a flag or a condition is on; None if the value says nothing, as a code without a label does."""
        if isinstance(value, bool):
            return value != (self.off is True)
        if isinstance(value, str):
            return None if value in SILENT_LABELS else label_says(self.name, value) is not False
        return bool(value) if value == 0 or (value == 1 and not self.labels) else None

    def is_quiet(self, value: Value) -> bool:
        """Whether this is a condition that is not on, and so not worth showing."""
        return bool(self.severity) and not self.is_on(value) and not number(value)

    def in_range(self, value: Value) -> bool:
        reading = number(value)
        if reading is None or self.minimum is None or self.maximum is None:
            return True
        return self.minimum <= reading <= self.maximum

    @property
    def range_text(self) -> str:
        return f"{self.minimum:.10g} to {self.maximum:.10g} {self.unit}".rstrip()

    @property
    def charging_sign(self) -> int | None:
        """The sign that this current has while the battery charges, if known."""
        return {"charging": 1, "discharging": -1}.get(self.positive_current.removeprefix("probably_"))

    @property
    def sign_is_guessed(self) -> bool:
        return self.positive_current.startswith("probably")

    def format(self, value: Value) -> str:
        """A value with its unit, and as many decimals as its resolution has."""
        if value is None:
            return "not supported"
        if isinstance(value, bool):
            return "yes" if self.is_on(value) else "no"
        if isinstance(value, str):
            return value
        digits = str(value) if isinstance(value, int) or self.parts[0].is_float else f"{value:.{self.decimals}f}"
        return f"{digits} {self.unit}".rstrip()


@dataclass(frozen=True)
class AddressField:
    name: str
    step: int
    first: int
    last: int
    usual_first: int
    usual_last: int


def address_text(address: Address) -> str:
    return " ".join(f"{name}={value}" for name, value in address.items())


def address_label(address: Address) -> str:
    """An address as it is shown. That of a battery which is alone, 0, is left out."""
    return address_text(address) if any(address.values()) else ""


@dataclass(frozen=True, eq=False)
class Message:
    """A frame's definition, at all of its addresses. Times are in seconds, and 0 where there is none."""

    name: str
    id: int
    extended: bool
    length: int
    signals: Mapping[str, Signal]
    source: cantools_can.Message
    comment: str
    basis: str
    from_battery: bool
    family: str
    """The frames that it comes with: `link`, `modules` or `inverter`."""
    role: str
    required: bool
    cycle_time: float
    timeout: float
    poll_interval: float
    poll_every: int
    command_pages: frozenset[int]
    reply_to: str
    reply_when: str
    address_fields: tuple[AddressField, ...]
    all_ones_unsupported: bool
    pad_from: int
    text_alternative: str
    """The name of the signal, one without parts, that stands for the whole payload when that is text."""
    examples: tuple[bytes, ...]

    @cached_property
    def payload_addresses(self) -> dict[str, Signal]:
        return {signal.payload_address: signal for signal in self.signals.values() if signal.payload_address}

    @cached_property
    def selectors(self) -> list[Signal]:
        """The signals that say which page, or whose, a frame is."""
        return [s for s in self.signals.values() if s.payload_address or any(part.is_multiplexer for part in s.parts)]

    @cached_property
    def multiplexers(self) -> tuple[cantools_can.Signal, ...]:
        return tuple(part for part in self.source.signals if part.is_multiplexer)

    @cached_property
    def uncertain_signals(self) -> list[Signal]:
        return [signal for signal in self.signals.values() if signal.uncertainty or signal.zero_unfilled]

    @cached_property
    def ranges(self) -> list[tuple[str, float, float]]:
        """Of the signals whose bits can hold more than their range."""
        ranged = [s for s in self.signals.values() if s.kind != "flag" and s.minimum is not None]
        narrow = [s for s in ranged if not all(s.in_range(float(end)) for end in value_limits(s.parts[0]))]
        return [(s.name, s.minimum or 0, s.maximum or 0) for s in narrow]

    @cached_property
    def mask(self) -> int:
        """The payload bits that some signal defines."""
        return reduce(or_, (signal.mask for signal in self.signals.values()), 0)

    @cached_property
    def conditions(self) -> list[Signal]:
        return [signal for signal in self.signals.values() if signal.severity]

    def holds(self, signal: Signal) -> bool:
        """Whether a signal lies within the message's length. In a user's file it may not."""
        return not signal.mask >> (8 * self.length)

    def key_at(self, address: Address) -> FrameKey:
        """The ID at an address. A field that is left out takes its first value."""
        frame_id = self.id + sum(f.step * (address.get(f.name, f.first) - f.first) for f in self.address_fields)
        return frame_id, self.extended or frame_id > MAX_STANDARD_ID

    def address_of(self, key: FrameKey) -> dict[str, int] | None:
        """The address at which this message has that ID, if there is one."""
        rest, found = key[0] - self.id, {}
        for f in sorted(self.address_fields, key=lambda f: -f.step):
            index, rest = divmod(rest, f.step)
            if not 0 <= index <= f.last - f.first:
                return None
            found[f.name] = f.first + index
        return {f.name: found[f.name] for f in self.address_fields} if self.key_at(found) == key else None

    def addresses(self, chosen: Mapping[str, list[int]] | None = None) -> Iterator[dict[str, int]]:
        """Every address, or every combination of the values chosen."""
        names = [f.name for f in self.address_fields]
        values = [(chosen or {}).get(f.name, range(f.first, f.last + 1)) for f in self.address_fields]
        return (dict(zip(names, combination, strict=True)) for combination in itertools.product(*values))


@dataclass(frozen=True)
class Remark:
    """A part of a user's file that could not be taken just as it stands. The names are those in the file, or empty."""

    message: str
    signal: str
    what: str
    fix: str


@dataclass(frozen=True, eq=False)
class Definition:
    """A whole protocol."""

    name: str
    comment: str
    bitrate: int
    tie_rank: int
    overload_percent: int
    overload_time: float
    messages: Mapping[str, Message]
    source: cantools_can.Database
    remarks: tuple[Remark, ...] = ()

    @property
    def title(self) -> str:
        return self.comment.split(". ")[0].removesuffix(".") or self.name

    @property
    def caveat(self) -> str:
        """The remarks in one line, or nothing. `lint` gives them all."""
        shown = [remark.what for remark in self.remarks[:_MOST_REMARKS]]
        if rest := self.remarks[_MOST_REMARKS:]:
            shown.append(f"and {len(rest):,} more")
        return f"{self.name}: {'; '.join(shown)} (see bmsdbc lint)" if shown else ""

    @cached_property
    def address_fields(self) -> dict[str, AddressField]:
        return {f.name: f for message in self.messages.values() for f in message.address_fields}

    @cached_property
    def signal_names(self) -> list[str]:
        return list(dict.fromkeys(name for message in self.messages.values() for name in message.signals))

    @cached_property
    def _by_first_id(self) -> dict[FrameKey, Message]:
        return {(message.id, message.extended): message for message in self.messages.values()}

    def find(self, key: FrameKey) -> tuple[Message, dict[str, int]] | None:
        """The message that has this ID, and the address that the ID stands for."""
        first = self._by_first_id.get(key)
        for message in [first] if first else self.messages.values():
            if (first or message.address_fields) and (address := message.address_of(key)) is not None:
                return message, address
        return None
