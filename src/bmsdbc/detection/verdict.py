"""What one payload says for or against one message."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from bmsdbc.detection.plausibility import contradictions
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.model import Message, Signal
from bmsdbc.protocol.packing import layers, unpack
from bmsdbc.protocol.text import PADDING
from bmsdbc.protocol.vocabulary import Value

# Points for each ID. A wrong value is worse than no value, and the small hints cannot outweigh one more frame decoded.
PLAUSIBLE = 10
IMPLAUSIBLE = -5
REFUTED = -100  # a required frame is implausible here, and plausible in another protocol
MARKER = 8
LIKE_A_MARKER = 4  # clones put letters of their own there
NAME_MARKER = 1  # emulators and clones send any name
UNEXPLAINED_BITS = -2
SHORT = -1
_TEXT = re.compile(rb"[ -~]{3}|[ -~]*\Z")  # a name may go on in binary, but one letter is just a small number


@dataclass(frozen=True)
class Verdict:
    message: Message
    data: bytes
    values: Mapping[str, Value]
    wrong: tuple[str, ...]
    """Reasons why the payload cannot be this message."""
    hints: tuple[tuple[int, str], ...]
    """Lesser evidence, with its points."""
    marker_bits: int
    unexplained: bool
    """Whether bits are set that the message does not define."""
    refuted: bool = False

    @property
    def points(self) -> int:
        if self.wrong:
            return REFUTED if self.refuted else IMPLAUSIBLE
        return PLAUSIBLE + sum(points for points, _ in self.hints)

    @property
    def is_clean(self) -> bool:
        return not self.wrong and not self.unexplained

    @property
    def is_testable(self) -> bool:
        """Whether it could have been found wrong. Any bytes at all pass for a frame of flags and counters."""
        signals = [self.message.signals[name] for name in self.values]
        return bool(self.wrong or self.marker_bits) or any(
            s.unit or (s.kind == "text" and not s.constants) for s in signals
        )

    def but(self, reason: str) -> "Verdict":
        return self if reason in self.wrong else replace(self, wrong=(*self.wrong, reason))


@lru_cache(maxsize=4096)
def judge(message: Message, data: bytes) -> Verdict:
    values, raws = decode(message, data), unpack(layers(tuple(message.source.signals), len(data)), data)
    wrong = [why for _, why in contradictions(values)]
    hints, marker_bits = [], 0
    if len(data) > max(8, message.length):
        wrong.append(f"it has {len(data)} bytes")
    explained = _bits_on_the_page(message, values)
    for name, value in values.items():
        signal = message.signals[name]
        if signal.constants:
            if points := _constant_points(signal, value, raws):
                how = "like a marker" if points == LIKE_A_MARKER else "as expected"
                hints.append((points, f"{name} is {signal.format(value)}, {how}"))
                marker_bits |= 0 if points == NAME_MARKER else signal.mask
            else:
                explained &= ~signal.mask
        elif signal.kind == "text":
            if signal.parts and value:
                text = bytes(raws[part.name] for part in signal.parts if part.name in raws)
                if not _TEXT.match(text.strip(PADDING)):
                    wrong.append(f"{name} is not text")
        elif not signal.in_range(value):
            wrong.append(f"{name} would be {signal.format(value)}")
    left_over = int.from_bytes(data, "little") & ~explained
    places = [str(i) for i, byte in enumerate(data) if (left_over >> 8 * i) & 0xFF and byte != 0xFF]
    if unexplained := bool(places) and message.text_alternative not in values:
        hints.append((UNEXPLAINED_BITS, f"it does not explain byte {', '.join(places)}"))
    if len(data) < message.length:
        hints.append((SHORT, f"{len(data)} bytes where it has {message.length}"))
    return Verdict(message, data, values, tuple(wrong), tuple(hints), marker_bits, unexplained)


def _bits_on_the_page(message: Message, values: Mapping[str, Value]) -> int:
    if not message.selectors:
        return message.mask
    bits = 0
    for name in values:
        bits |= message.signals[name].mask
    return bits


def _constant_points(signal: Signal, value: Value, raws: Mapping[str, int]) -> int:
    expected = signal.constants
    is_marker = signal.name != "manufacturer" and len(expected) > 1 and any(expected.values())
    if all(raws.get(part) == raw for part, raw in expected.items()):
        return MARKER if is_marker else NAME_MARKER
    if is_marker and signal.kind == "text" and bytes(expected.values()).isalpha():
        return LIKE_A_MARKER if isinstance(value, str) and len(value) == len(signal.parts) and value.isalpha() else 0
    return 0
