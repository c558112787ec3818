"""The error frames of a source: how many of each kind, and when."""

import re
from collections import Counter
from dataclasses import dataclass, field

BURSTS_KEPT = 10_000
SAME_BURST = 2
"""Seconds."""
_BY_WORDS = {
    "bus-off": r"bus.?off",
    "no-ack": r"not? acknowledge|no.ack|\bnack|ack(?:nowledge)?.(?:slot.)?err|ECC: 11011001",
    # The ECC register of an SJA1000 has the kind in its top two bits, and Vector's Code in its low ones.
    "garbled": r"(?:stuff|form|crc|bit).err|ECC: (?:00|01|10)[01]{6}|\bCode = 0x[048c]?[0124]\b",
}


@dataclass
class ErrorFrames:
    kinds: Counter[str] = field(default_factory=Counter)
    """`no-ack`, `garbled`, `bus-off`, `wiring`, `overflow`, `passive`, or empty where the frame does not tell."""
    bursts: list[tuple[float, float]] = field(default_factory=list)
    """The first and the last time of each. If there are too many, the last stands for the rest."""

    def add(self, time: float | None, kind: str) -> None:
        self.kinds[kind] += 1
        if time is None:
            return
        if self.bursts and (0 <= time - self.bursts[-1][1] < SAME_BURST or len(self.bursts) >= BURSTS_KEPT):
            self.bursts[-1] = self.bursts[-1][0], max(time, self.bursts[-1][1])
        else:
            self.bursts.append((time, time))


def socketcan_kind(frame_id: int, data: bytes) -> str:
    """As linux/can/error.h has it: the classes in the ID, and the details in the data."""
    _, controller, violation, place = data.ljust(4, b"\0")[:4]
    found = {
        "bus-off": frame_id & 0x40,
        "no-ack": frame_id & 0x20 or (frame_id & 0x08 and place == 0x19),
        "wiring": frame_id & 0x10,
        "garbled": frame_id & 0x08 and (violation & 0x1F or place in (0x08, 0x18)),
        "overflow": frame_id & 0x04 and controller & 0x03,
        "passive": frame_id & 0x04 and controller & 0x3C,
    }
    return next((kind for kind, is_so in found.items() if is_so), "")


def kind_in_line(line: str) -> str:
    """Of an error frame as candump writes it, or as another logger names it."""
    if found := re.search(r"\b(?:0x)?(20000[0-9a-f]{3})\b(?:#|\W+\d\W+)((?:[0-9a-f]{2} *){8})", line, re.I):
        return socketcan_kind(int(found[1], 16), bytes.fromhex(found[2]))
    return next((kind for kind, words in _BY_WORDS.items() if re.search(words, line, re.I)), "")
