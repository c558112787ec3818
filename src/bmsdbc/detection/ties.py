"""Where protocols that fit equally well would say different things."""

from collections.abc import Iterator, Mapping
from functools import lru_cache, reduce
from operator import or_

from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.model import Message, Signal
from bmsdbc.protocol.vocabulary import Value


def differences(
    message: Message, values: Mapping[str, Value], rival: Message | None, data: bytes
) -> Iterator[tuple[str, str]]:
    """Each signal that the rival would not give as it is here, and how it differs: `value`, `sign` or `absent`."""
    theirs = decode(rival, data) if rival else {}
    for name, value in values.items():
        signal = message.signals[name]
        if rival is None or name not in theirs:
            if not signal.is_constant and not signal.is_quiet(value):
                yield name, "absent"
        elif theirs[name] != value:
            if not (signal.is_quiet(value) and rival.signals[name].is_quiet(theirs[name])):
                yield name, "value"
        elif value and signal.charging_sign != rival.signals[name].charging_sign:
            yield name, "sign"


def disputed(message: Message, rivals: tuple[Message | None, ...], data: bytes) -> frozenset[str]:
    """The signals that some rival would give otherwise. Only a few bytes decide that, and they seldom change."""
    deciding = int.from_bytes(data, "little") & _deciding_bits(message, rivals)
    return _disputed(message, rivals, deciding.to_bytes(len(data), "little"))


@lru_cache(8192)
def _disputed(message: Message, rivals: tuple[Message | None, ...], data: bytes) -> frozenset[str]:
    values = decode(message, data)
    return frozenset(name for rival in rivals for name, _ in differences(message, values, rival, data))


@lru_cache(1024)
def _deciding_bits(message: Message, rivals: tuple[Message | None, ...]) -> int:
    """With all others at 0, the same signals are disputed."""
    if any(one and (one.text_alternative or one.all_ones_unsupported) for one in (message, *rivals)):
        return -1
    names = {signal.name for rival in rivals for signal in suspects(message, rival)}
    signals = [
        s for one in (message, *rivals) if one for s in one.signals.values() if s.name in names or s in one.selectors
    ]
    return reduce(or_, (signal.mask for signal in signals), 0)


def suspects(message: Message, rival: Message | None) -> list[Signal]:
    """The signals that the rival may give otherwise, for some payload."""
    same_frame = rival and (message.all_ones_unsupported, message.text_alternative) == (
        rival.all_ones_unsupported,
        rival.text_alternative,
    )
    theirs = {name: _reading(signal) for name, signal in rival.signals.items()} if rival and same_frame else {}
    return [signal for name, signal in message.signals.items() if theirs.get(name) != _reading(signal)]


def _reading(signal: Signal) -> tuple[object, ...]:
    layout = [(p.start, p.length, p.byte_order, p.is_signed, p.multiplexer_ids) for p in signal.parts]
    labels = {} if signal.kind == "flag" else signal.labels
    return layout, signal.kind, signal.factor, signal.offset, labels, signal.null_codes, signal.charging_sign
