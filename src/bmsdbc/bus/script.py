"""Everything that the simulator will send, encoded and so checked before the first frame goes out."""

import bisect
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

import can

from bmsdbc.bus.state import StateFile
from bmsdbc.bus.translate import Translator
from bmsdbc.errors import BmsdbcError, EncodeError
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.encode import as_can_message, check_addresses, encode, limits
from bmsdbc.protocol.model import Address, Definition, Message, address_label, address_text
from bmsdbc.protocol.pages import Page, is_command, page_values, pages, signals_on
from bmsdbc.protocol.vocabulary import Value
from bmsdbc.wording import listed

_CLOCK = {f"clock_{unit}": unit for unit in ("second", "minute", "hour", "day", "month", "year")}


@dataclass(frozen=True)
class ScriptPart:
    """One page of one message at one address."""

    message: Message
    address: Address
    key: FrameKey
    times: list[float]
    payloads: list[bytes | None]
    """For each of the times. None while the frame is not sent."""

    def frame(self, time: float) -> can.Message | None:
        data = self.payloads[bisect.bisect_right(self.times, time) - 1]
        if data is not None and _CLOCK.keys() <= self.message.signals.keys():  # a battery sets its clock by these
            now = datetime.now()
            data = encode(self.message, decode(self.message, data) | {s: getattr(now, u) for s, u in _CLOCK.items()})
        return None if data is None else as_can_message(self.key, data)


class Script:
    """Only frames that report are in it: never a command, a heartbeat or a part of an upgrade."""

    def __init__(
        self, definition: Definition, state: StateFile, as_battery: bool, chosen: Mapping[str, list[int]]
    ) -> None:
        self.definition, self.as_battery = definition, as_battery
        self._translator = Translator(definition)
        self._chosen, self.played = chosen, _played(definition, chosen)
        parts = [
            self._part(message, address, page, state)
            for message in definition.messages.values()
            if self._plays(message)
            for page in pages(message)
            if not is_command(message, page)
            for address in self._addresses(message, page)
        ]
        self.parts = [part for part in parts if any(payload is not None for payload in part.payloads)]
        self.notes = list(self._notes(state, self.played))

    def _plays(self, message: Message) -> bool:
        if message.from_battery != self.as_battery or message.role not in ("status", "event", "keepalive"):
            return False
        query = self.definition.messages.get(message.reply_to)
        return query.role == "query" if query else bool(message.cycle_time)

    def _addresses(self, message: Message, page: Page) -> Iterator[Address]:
        """In the ID and in the payload. Where the multiplexer is itself the address, the page gives it."""
        inside = {name: s for name, s in message.payload_addresses.items() if s in signals_on(message, page)}
        choices = [
            [page[s.name]] if s.name in page else self._chosen.get(name, [int(limits(s)[0])])
            for name, s in inside.items()
        ]
        in_range = {f.name: [n for n in self.played[f.name] if f.first <= n <= f.last] for f in message.address_fields}
        for address in message.addresses(in_range):
            for values in itertools.product(*choices):
                yield address | dict(zip(inside, values, strict=True))

    def _part(self, message: Message, address: Address, page: Page, state: StateFile) -> ScriptPart:
        selectors = {s.name: address[name] for name, s in message.payload_addresses.items() if name in address}
        times = sorted({step.at for step in state.steps})
        payloads = []
        for time in times:
            try:
                values = self._translator.values(message, state.values(time, address), page)
                payloads.append(
                    None if values is None else _payload(message, values | selectors | page_values(message, page))
                )
            except EncodeError as error:
                where = [state.name, f"at {time:g} s" if time else "", address_label(address)]
                raise BmsdbcError(f"{', '.join(filter(None, where))}: {error}") from None
        return ScriptPart(message, address, message.key_at(address), times, payloads)

    def _notes(self, state: StateFile, played: Mapping[str, list[int]]) -> Iterator[str]:
        translator = self._translator
        if self.definition.caveat:
            yield self.definition.caveat
        yield from translator.notes
        for step in state.steps:
            if any(value not in played.get(name, ()) for name, value in step.address.items()):
                yield f"the step for {address_text(step.address)} has no effect, as that address is not played"
        unused = [
            name
            for name in dict.fromkeys(n for step in state.steps for n in step.values)
            if name not in translator.used
        ]
        if unused and self.as_battery:
            yield f"not sent in this protocol: {listed(unused, 12)}"
        if filled := [name for name in translator.filled if name not in _CLOCK]:
            yield f"not given, and so sent with a neutral value: {listed(filled, 8)}"
        sent = {part.message for part in self.parts}
        if left := [
            m.name for m in self.definition.messages.values() if self._plays(m) and m not in sent and m.role != "event"
        ]:
            yield f"left out for want of values: {listed(left, 8)}"


def _played(definition: Definition, chosen: Mapping[str, list[int]]) -> dict[str, list[int]]:
    """The values of each address: those chosen, and for one in the ID by default the first that is usual."""
    inside = {name for message in definition.messages.values() for name in message.payload_addresses}
    check_addresses(definition, {name: values for name, values in chosen.items() if name not in inside})
    return {name: [field.usual_first] for name, field in definition.address_fields.items()} | dict(chosen)


def _payload(message: Message, values: Mapping[str, Value]) -> bytes | None:
    data = encode(message, values)
    idle = message.role == "event" and not any(message.signals[n].is_on(v) for n, v in decode(message, data).items())
    return None if idle else data
