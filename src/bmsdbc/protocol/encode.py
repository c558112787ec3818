"""Values to payloads. They are checked and made raw here, and cantools packs them."""

import itertools
import numbers
from collections.abc import Iterable, Mapping
from decimal import ROUND_HALF_UP, Decimal

import can
from cantools.database import can as cantools_can

from bmsdbc.errors import EncodeError, suggest
from bmsdbc.frame import MAX_STANDARD_ID, FrameKey
from bmsdbc.protocol.bits import raw_limits, value_limits
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.model import Address, AddressField, Definition, Message, Signal
from bmsdbc.protocol.packing import pack
from bmsdbc.protocol.pages import is_selected, page_numbers
from bmsdbc.protocol.text import starts_as_text, to_bytes
from bmsdbc.wording import counted, listed


def find_message(definition: Definition, wanted: str | int, address: Address) -> tuple[Message, FrameKey]:
    """The message with a name or an ID, and its ID at an address. An ID may itself carry the address."""
    if isinstance(wanted, int):
        found = definition.find((wanted, wanted > MAX_STANDARD_ID)) or definition.find((wanted, True))
        if not found:
            known = (f"0x{m.id:X}" for m in definition.messages.values())
            raise EncodeError(f"{definition.name} has no message 0x{wanted:X}; {suggest(f'0x{wanted:X}', known)}")
        message, implied = found
        if wanted != message.id and any(implied.get(name, value) != value for name, value in address.items()):
            raise EncodeError(f"0x{wanted:X} is already at an address; give 0x{message.id:X} or the message's name")
        address = {**implied, **address}
    elif wanted in definition.messages:
        message = definition.messages[wanted]
    else:
        raise EncodeError(f"{definition.name} has no message {wanted!r}; {suggest(wanted, definition.messages)}")
    for name, value in address.items():
        _check_address(message.name, {f.name: f for f in message.address_fields}, name, value)
    return message, message.key_at(address)


def as_can_message(key: FrameKey, data: bytes) -> can.Message:
    return can.Message(arbitration_id=key[0], is_extended_id=key[1], data=data, is_fd=len(data) > 8)


def check_addresses(definition: Definition, chosen: Mapping[str, list[int]]) -> None:
    for name, values in chosen.items():
        for value in values:
            _check_address(definition.name, definition.address_fields, name, value)


def _check_address(owner: str, fields: Mapping[str, AddressField], name: str, value: object) -> None:
    if name not in fields:
        raise EncodeError(f"{owner} has no address {name!r}; {suggest(name, fields)}")
    field = fields[name]
    if type(value) is not int or not field.first <= value <= field.last:
        raise EncodeError(f"address {name} is {value!r}; it must be {field.first} to {field.last}")


def encode(message: Message, values: Mapping[str, object]) -> bytes:
    """The payload. An omitted flag is off and an omitted constant takes its value; all else must be given.

    Overlapping signals must agree. One that lies within a given one, or holds it, may be omitted.
    """
    for name in values:
        if name not in message.signals:
            raise EncodeError(f"{message.name} has no signal {name!r}; {suggest(str(name), message.signals)}")
        if not message.holds(message.signals[name]):
            raise EncodeError(f"{name} runs past the {counted(message.length, 'byte')} of {message.name}; leave it out")
    if message.text_alternative in values:
        return _text_alternative(message, values)
    nothing = message.all_ones_unsupported and values and all(value is None for value in values.values())
    if nothing and all(s.name in values or s.off is not None for s in message.signals.values() if s.parts):
        return b"\xff" * message.length

    given = ones = 0
    for name, value in values.items():
        signal = message.signals[name]
        given |= signal.mask
        if value is None and message.all_ones_unsupported and signal.kind in ("flag", "text"):
            ones |= signal.byte_mask
    raws = _raws(message, values)

    def packed(signals: Iterable[Signal]) -> int:
        return pack({part: raws[signal][part.name] for signal in signals for part in signal.parts}, message.length)

    stated = [signal for signal in raws if signal.name in values]
    for one, other in itertools.combinations(stated, 2):
        if (shared := one.mask & other.mask) and (packed([one]) ^ packed([other])) & shared:
            raise EncodeError(f"{one.name} and {other.name} share bits, and their values disagree on them")
    omitted = packed(signal for signal in raws if signal.name not in values)
    data = (packed(stated) | omitted & ~given | ones).to_bytes(message.length, "little")
    if message.all_ones_unsupported:
        for name, value in decode(message, data).items():
            if value is None and values.get(name) is not None:
                raise EncodeError(f'{name}: with these values its bytes are FF, which means "not supported"')
    return data


def _raws(message: Message, values: Mapping[str, object]) -> dict[Signal, Mapping[str, float]]:
    """The raw values of each signal that goes into the frame."""
    found: dict[Signal, Mapping[str, float]] = {}
    page: dict[str, float] = {}
    missing: list[str] = []
    signals = (signal for signal in message.signals.values() if signal.parts and message.holds(signal))
    for signal in sorted(signals, key=lambda signal: _depth(message, signal.parts[0])):
        part = signal.parts[0]
        if not is_selected(message, part, page):
            if signal.name in values and not missing:
                raise EncodeError(f"{signal.name} is not sent at this value of {part.multiplexer_signal}")
        elif signal.name in values:
            if values[signal.name] is None and message.all_ones_unsupported and signal.kind in ("flag", "text"):
                continue  # its bytes become FF
            found[signal] = to_raws(signal, values[signal.name])
        elif signal.is_constant:
            found[signal] = signal.constants
        elif signal.off is not None:
            found[signal] = to_raws(signal, signal.off)
        elif part.is_multiplexer or not _is_implied(signal, [message.signals[name] for name in values]):
            missing.append(signal.name)
        if part.is_multiplexer and signal in found:
            page |= found[signal]
            if (known := page_numbers(message, part)) and page[part.name] not in known:
                choices = listed([str(number) for number in sorted(known)], 16)
                raise EncodeError(f"{message.name} has no page {page[part.name]} of {part.name}; it has {choices}")
    if missing:
        raise EncodeError(f"{message.name} needs a value for {', '.join(missing)}")
    return found


def _is_implied(signal: Signal, given: list[Signal]) -> bool:
    """One signal within another is a status word and its bits. Two that overlap in part are more likely a mistake."""
    return any(signal.mask & other.mask in (signal.mask, other.mask) for other in given)


def _depth(message: Message, part: cantools_can.Signal) -> int:
    """How many multiplexers a DBC signal depends on."""
    above = part.multiplexer_signal
    return 0 if above is None else 1 + _depth(message, message.source.get_signal_by_name(above))


def _text_alternative(message: Message, values: Mapping[str, object]) -> bytes:
    name = message.text_alternative
    data = _text(name, values[name], message.length)
    if len(values) > 1 or not starts_as_text(data):
        raise EncodeError(f"{name} must start with a printable character, and be the only value of {message.name}")
    return data


def _text(name: str, value: object, length: int) -> bytes:
    if not isinstance(value, str) or not value.isascii() or len(to_bytes(value)) > length:
        raise EncodeError(f"{name} is {value!r}; it must be ASCII text of at most {length} characters")
    return to_bytes(value).ljust(length, b"\0")


def to_raws(signal: Signal, value: object) -> dict[str, float]:
    """The raw value of each of a signal's parts."""
    if signal.kind == "text":
        return {p.name: b for p, b in zip(signal.parts, _text(signal.name, value, len(signal.parts)), strict=True)}
    part, raw = signal.parts[0], _raw(signal, value)
    low, high = raw_limits(part)
    if not part.is_float and not low <= raw <= high:  # a label may stand for any number
        raise EncodeError(f"{part.name}: the raw value {raw} does not fit its {counted(part.length, 'bit')}")
    return {part.name: raw}


def _raw(signal: Signal, value: object) -> float:
    if value is None:
        if signal.not_supported is None:
            raise EncodeError(f'{signal.name} has no code for "not supported"; it must be {_expected(signal)}')
        return signal.not_supported
    wrong = EncodeError(f"{signal.name} is {value!r}; it must be {_expected(signal)}")
    if isinstance(value, str):
        for raw, label in signal.labels.items():
            if label == value:
                return raw
        value = _version_number(value, signal.version_digits)
    if signal.kind == "flag":
        if value not in (0, 1):
            raise wrong
        return raw_limits(signal.parts[0])[0] or 1 if value else 0
    if isinstance(value, bool) and signal.off is not None:
        on = [label for label in ("active", signal.off) if label in signal.labels.values()]
        value = _raw(signal, on[0] if value else signal.off) if len(on) == 2 or not value else None
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise wrong
    exact = Decimal(int(value)) if isinstance(value, numbers.Integral) else Decimal(str(float(value)))
    if not exact.is_finite() or not signal.factor:
        raise wrong
    low, high = limits(signal)
    steps = (exact - signal.offset) / signal.factor
    nearest = steps.to_integral_value(ROUND_HALF_UP)
    if not low <= exact <= high or (signal.kind != "number" and steps != nearest):
        raise wrong
    if signal.parts[0].is_float:
        return float(steps)
    if nearest in signal.null_codes:
        raise EncodeError(f'{signal.name} is {value!r}, which on the wire means "not supported"')
    return int(nearest)


def _version_number(text: str, digits: tuple[int, ...]) -> int | None:
    fields = text.split(".")
    if len(fields) != len(digits) or not all(field.isdecimal() for field in fields):
        return None
    if any(len(field) > count for field, count in zip(fields, digits, strict=True)):
        return None
    return int("".join(field.zfill(count) for field, count in zip(fields, digits, strict=True)))


def limits(signal: Signal) -> tuple[Decimal, Decimal]:
    """The DBC's range, cut to what the bits can hold."""
    low, high = value_limits(signal.parts[0])
    if signal.minimum is not None and signal.maximum is not None:
        low, high = max(low, Decimal(str(signal.minimum))), min(high, Decimal(str(signal.maximum)))
    return low, high


def _expected(signal: Signal) -> str:
    if signal.kind == "flag":
        return "true or false"
    if signal.kind == "version":
        return f"a version of the form {'.'.join('N' * count for count in signal.version_digits)}"
    low, high = limits(signal)
    numeric = f"{float(low):.10g} to {float(high):.10g} {signal.unit}".rstrip()
    return f"{', '.join(signal.labels.values())}, or {numeric}" if signal.labels else numeric
