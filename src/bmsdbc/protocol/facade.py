"""The public face of a protocol, and of a decoded frame."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import can

from bmsdbc.frame import MAX_STANDARD_ID, Frame
from bmsdbc.protocol.decode import decode, uncertain_values
from bmsdbc.protocol.encode import as_can_message, encode, find_message
from bmsdbc.protocol.model import Definition


@dataclass(frozen=True, slots=True, kw_only=True)
class Decoded:
    """A frame and what it says. If no protocol defines it, `protocol` and `message` are None."""

    time: float | None
    channel: str | None
    id: int
    extended: bool
    data: bytes
    protocol: str | None
    message: str | None
    address: Mapping[str, int]
    signals: Mapping[str, Any]
    uncertain: tuple[str, ...] = ()
    """The signals that may be wrong: left open by a tie, disputed among makers, unfilled, or outside their range."""


class Protocol:
    """A loaded DBC or KCD. `bmsdbc.load` makes one."""

    def __init__(self, definition: Definition) -> None:
        self._definition = definition

    def __repr__(self) -> str:
        return f"<bmsdbc.Protocol {self.name}>"

    @property
    def name(self) -> str:
        return self._definition.name

    @property
    def bitrate(self) -> int | None:
        """Bits per second, if the file says."""
        return self._definition.bitrate or None

    @property
    def message_names(self) -> tuple[str, ...]:
        return tuple(self._definition.messages)

    def decode(
        self, frame: int | can.Message, data: bytes | bytearray | None = None, *, extended: bool | None = None
    ) -> Decoded:
        """Decode a `can.Message`, or an ID and its data. An ID up to 0x7FF is standard unless `extended` says not."""
        if isinstance(frame, can.Message):
            plain, is_data = Frame.of(frame), not (frame.is_error_frame or frame.is_remote_frame)
        elif data is None or isinstance(data, int):
            raise TypeError("decode() needs the data as bytes, along with an ID")
        else:
            plain, is_data = Frame(None, None, frame, bool(extended) or frame > MAX_STANDARD_ID, bytes(data)), True
        found = self._definition.find((plain.id, plain.extended)) if is_data else None
        signals = decode(found[0], plain.data) if found else {}
        return Decoded(
            time=plain.time,
            channel=plain.channel,
            id=plain.id,
            extended=plain.extended,
            data=plain.data,
            protocol=self.name if found else None,
            message=found[0].name if found else None,
            address=found[1] if found else {},
            signals=signals,
            uncertain=tuple(uncertain_values(found[0], plain.data, signals)) if found else (),
        )

    def encode(
        self,
        message: str | int,
        signals: Mapping[str, object] | None = None,
        *,
        address: Mapping[str, int] | None = None,
    ) -> can.Message:
        """Build a frame from a message's name or ID. Raises `EncodeError` if a value is missing or out of range."""
        found, key = find_message(self._definition, message, address or {})
        return as_can_message(key, encode(found, signals or {}))


def definition_of(protocol: Protocol) -> Definition:
    return protocol._definition
