"""Rules on what our attributes and our vocabulary mean. Each yields the signal at fault, if any, and a complaint."""

from collections.abc import Iterator

from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.model import Definition, Message, Signal
from bmsdbc.protocol.vocabulary import SEVERITY_BY_PREFIX, unit_of

Fault = tuple[Signal | None, str]


def vocabulary(definition: Definition, message: Message) -> Iterator[Fault]:
    for name, signal in message.signals.items():
        wanted = unit_of(name)
        if not signal.parts:
            continue
        if wanted == "flag" and signal.off is None:
            yield signal, f"{name} is a flag; make it one bit, or label its values inactive and active"
        elif wanted == "text" and signal.kind != "text":
            yield signal, f"{name} is a text; make it 8-bit signals with the attribute TextField"
        elif wanted not in (None, "flag", "text") and signal.unit != (unit := "" if wanted == "count" else wanted):
            yield signal, f'{name} has the unit "{signal.unit}"; make it "{unit}", and scale the factor to match'
        if name.split("_")[0] in SEVERITY_BY_PREFIX and signal.kind == "enumeration" and signal.off is None:
            yield signal, f"the condition {name} could never be off; label a value cleared, none or inactive"


def signal_attributes(definition: Definition, message: Message) -> Iterator[Fault]:
    for name, signal in message.signals.items():
        if (signal.positive_current or signal.either_sign) and signal.unit != "A":
            yield signal, f"PositiveCurrent and EitherSign are for currents, and {name} is not in A; remove them"
        if signal.version_digits and signal.kind != "version":
            yield signal, f"VersionDigits needs a plain integer; give {name} factor 1 and offset 0"
        if signal.not_supported is not None and signal.kind == "flag":
            yield signal, f"NotSupported has no effect on the flag {name}; remove it"
        if signal.payload_address and (signal.kind != "number" or signal.decimals or signal.labels):
            yield signal, f"PayloadAddress needs a whole number without labels, and {name} is none; change one of them"


def replies(definition: Definition, message: Message) -> Iterator[Fault]:
    query = definition.messages.get(message.reply_to)
    if message.reply_to and not query:
        yield None, f"ReplyTo names {message.reply_to}, which is no message; correct it"
    elif message.reply_when and not (
        query and any(message.reply_when in s.labels.values() for s in query.signals.values())
    ):
        yield None, f"ReplyWhen is {message.reply_when}, which is no label of the message in ReplyTo; correct it"


def roles(definition: Definition, message: Message) -> Iterator[Fault]:
    if message.role in ("heartbeat", "event") and not message.timeout:
        yield None, f"the Role {message.role} needs a Timeout; add one"
    if message.poll_interval and message.role != "query":
        yield None, 'only a query is ever polled; remove PollInterval, or set Role to "query" if it changes nothing'
    if message.command_pages and not message.source.is_multiplexed():
        yield None, 'CommandPages needs a multiplexer; for a whole frame, set Role to "control"'
    if message.poll_every and not message.reply_to:
        yield None, "PollEvery belongs to the reply that is asked for; move it"
    if message.required and not (message.cycle_time or message.reply_to):
        yield None, "nothing says when this Required frame is due; add GenMsgCycleTime or ReplyTo"


def addresses(definition: Definition, message: Message) -> Iterator[Fault]:
    for address in message.addresses() if message.address_fields else ():
        key = message.key_at(address)
        found = definition.find(key)
        if not found or found != (message, address):
            other = found[0].name if found and found[0] is not message else "another of its addresses"
            yield None, f"at {address} it has the ID 0x{key[0]:X}, as has {other}; change the step or the range"
            return


def example(definition: Definition, message: Message) -> Iterator[Fault]:
    for data in message.examples:
        if len(data) > message.length:
            yield None, f"the Example has {len(data)} bytes, and the message {message.length}; shorten it"
        for name, value in decode(message, data).items():
            if not message.signals[name].in_range(value):
                yield None, f"in the Example, {name} is {value}, outside its range; correct one of them"


CONVENTIONS = [vocabulary]
RULES = [*CONVENTIONS, signal_attributes, replies, roles, addresses, example]
