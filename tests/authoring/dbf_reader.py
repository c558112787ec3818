"""A strict reader of BUSMASTER's DBF, written from a description of the format. It shares nothing with the writer."""

import re
import struct
from dataclasses import dataclass, field

HEADER = [
    re.escape(f"//{'*' * 30}BUSMASTER Messages and signals Database {'*' * 30}//"),
    r"\[DATABASE_VERSION\] 1\.3",
    r"\[PROTOCOL\] CAN",
    r"\[BUSMASTER_VERSION\] \[3\.2\.2\]",
    r"\[NUMBER_OF_MESSAGES\] (\d+)",
]
MESSAGE = r"(\w+),(\d+),([0-8]),(\d+),1,([SX])(?:,\w+)?"
SIGNAL = r"(\w+),(\d+),([1-8]),([0-7]),([UIB]),(-?\d+),(-?\d+),([01]),([^,]+),([^,]+),([^,]*),(|M|m\d+),[\w,]*"


@dataclass
class Signal:
    bits: int
    byte: int
    bit: int
    type: str
    raw_range: tuple
    little: bool
    offset: float
    factor: float
    unit: str
    page: str
    labels: dict = field(default_factory=dict)

    def value(self, data):
        return self.raw(data) * self.factor + self.offset

    def shown(self, data):
        """As BUSMASTER's library works it out, with a factor and an offset of 32 bits."""
        factor, offset = struct.unpack("ff", struct.pack("ff", self.factor, self.offset))
        return self.raw(data) * factor + offset

    def raw(self, data):
        """From the least significant bit upwards: into the next byte if little-endian, else into the one before."""
        raw, byte, bit = 0, self.byte - 1, self.bit
        for index in range(self.bits):
            assert byte >= 0
            raw |= (data[byte] >> bit & 1) << index
            byte, bit = (byte, bit + 1) if bit < 7 else (byte + (1 if self.little else -1), 0)
        if self.type == "I" and raw >> self.bits - 1:
            raw -= 1 << self.bits
        return raw


@dataclass
class Message:
    name: str
    length: int
    signals: dict = field(default_factory=dict)


def read_dbf(text):
    """The messages, by their ID and whether it has 29 bits."""
    assert text.isascii() and text.startswith("//")
    lines = [line for line in text.split("\n") if line]
    header = [re.fullmatch(pattern, line) for pattern, line in zip(HEADER, lines, strict=False)]
    assert all(header)
    messages, ended = {}, 0
    for line in lines[len(HEADER) :]:
        tag, _, rest = line.partition(" ")
        if tag == "[START_MSG]":
            name, number, length, count, width = re.fullmatch(MESSAGE, rest).groups()
            message = messages[int(number), width == "X"] = Message(name, int(length))
        elif tag == "[START_SIGNALS]":
            name, bits, byte, bit, kind, high, low, order, offset, factor, unit, page = re.fullmatch(
                SIGNAL, rest
            ).groups()
            place, scale = map(int, (bits, byte, bit)), map(float, (offset, factor))
            signal = message.signals[name] = Signal(
                *place, kind, (int(low), int(high)), order == "1", *scale, unit, page
            )
        elif tag == "[VALUE_DESCRIPTION]":
            label, raw = re.fullmatch(r'"([^",]*)",(-?\d+)', rest).groups()
            signal.labels[int(raw)] = label
        elif tag == "[END_MSG]":
            assert len(message.signals) == int(count)
            ended += 1
        else:
            assert re.fullmatch(r"\[NODE\] \w+(,\w+)*", line)
    assert ended == len(messages) == int(header[-1][1])
    return messages
