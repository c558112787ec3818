"""Lines that show a frame as it lies in memory or travels to an adapter, with its ID among the bytes."""

import re
import struct
from collections.abc import Sequence

from bmsdbc.frame import ERROR_FLAG, MAX_EXTENDED_ID, REMOTE_FLAG
from bmsdbc.logs.reader import Found, Reader
from bmsdbc.logs.shapes.sample import mostly
from bmsdbc.logs.stamps import Notation, time_among
from bmsdbc.logs.syntax import Syntax

_SYNTAX = Syntax("packets", "", "")
_BYTE = r"(?:0x)?([\da-f]{2})"
_RUN = re.compile(rf"(?ai)(?<![\w.:])(?:{_BYTE}(?:(?:[ ,:-]\s?|\t){_BYTE}\b)++|(?:{_BYTE}){{16,}}+\b)")
_SOCKETCAN = struct.Struct("<IB3s8s")
_USB_CAN = re.compile(rb"(?s)\xaa\x55(\x01([\x01\x02])([\x01\x02])(.{4})([\0-\x08])(.{8}).)(.)")
_USB_CAN_SIZE = 20


def _run(line: str) -> tuple[bytes, str, str]:
    """The longest run of bytes in a line, the text that may be its time, and its wording."""
    if not (match := max(_RUN.finditer(line), key=lambda match: len(match[0]), default=None)):
        return b"", "", ""
    before = line[: match.start()]
    return (
        bytes.fromhex("".join(re.findall(_BYTE, match[0].lower()))),
        time_among(before, ""),
        re.sub(r"\d", "", before),
    )


def has_run(line: str) -> bool:
    return len(_run(line)[0]) >= _SOCKETCAN.size


class Packets(Reader):
    is_learnt = may_count = True

    def __init__(self, lines: Sequence[str]) -> None:
        self._notation = Notation.of([_run(line)[1] for line in lines])

    def _found(self, time: str, word: int, extended: bool, remote: bool, data: bytes) -> Found:
        marks = {"extended": extended, "remote": remote, "error": word & ERROR_FLAG}
        groups = {"time": self._notation.time(time), "id": f"{word & MAX_EXTENDED_ID:X}", "data": data.hex()}
        return _SYNTAX, groups | {name: name for name, is_set in marks.items() if is_set}


class SocketCan(Packets):
    """The ID with its flags, lowest byte first; the length; three of padding; eight of data."""

    notes = ("read as SocketCAN's frames of 16 bytes",)
    frameless = "that only repeat the frame before in other words"
    _last: tuple[bytes, frozenset[str]] = b"", frozenset()

    def read(self, line: str) -> list[Found] | None:
        run, time, wording = _run(line)
        if len(run) != _SOCKETCAN.size:
            return None
        word, length, padding, data = _SOCKETCAN.unpack(run)
        if length > 8 or any(padding) or not any(run):
            raise ValueError("these 16 bytes are no frame of SocketCAN")
        is_repeat = run == self._last[0] and wording not in self._last[1]  # each layer of a program may log it
        self._last = run, (self._last[1] if is_repeat else frozenset()) | {wording}
        return [] if is_repeat else [self._found(time, word, word >> 31, word & REMOTE_FLAG, data[:length])]


class UsbCan(Packets):
    """AA 55 01, the size of the ID, data or remote, the ID, the length, eight of data, a 0, and their sum."""

    notes = ("read as the serial packets of a USB-CAN adapter",)
    frameless = "in which no packet ends"
    _begun = b""
    """A terminal breaks its lines anywhere."""

    def read(self, line: str) -> list[Found] | None:
        run, time, _ = _run(line)
        if b"\xaa\x55" not in (run := self._begun + run) or run == self._begun:
            return None
        packets = list(_USB_CAN.finditer(run))
        rest = run[packets[-1].end() if packets else 0 :][1 - _USB_CAN_SIZE :]
        self._begun = rest[rest.index(0xAA) :] if 0xAA in rest else b""
        if run.count(b"\xaa\x55\x01") > len(packets) + 1 or any(sum(one[1]) & 0xFF != one[7][0] for one in packets):
            raise ValueError("a packet of the USB-CAN adapter is cut off, or its checksum is wrong")
        return [
            self._found(time, int.from_bytes(one[4], "little"), one[2] == b"\2", one[3] == b"\2", one[6][: one[5][0]])
            for one in packets
        ]


def learn(lines: Sequence[str]) -> list[Reader]:
    runs = [_run(line)[0] for line in lines]
    if any(sum(one[1]) & 0xFF == one[7][0] for one in _USB_CAN.finditer(b"".join(runs))):
        return [UsbCan(lines)]
    # A dump of small numbers also has zeros in those places, but seldom an ID and nothing behind the length.
    frames = [_SOCKETCAN.unpack(run) for run in runs if len(run) == _SOCKETCAN.size]
    facts = [word > 0xFF and 0 < size <= 8 and not any(padding + data[size:]) for word, size, padding, data in frames]
    return [SocketCan(lines)] if any(facts) and mostly(facts) else []
