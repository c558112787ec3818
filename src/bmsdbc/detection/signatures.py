"""A signature is the little of a frame that can show a change of dialect. When has a new one come to stay?"""

import itertools
from collections import defaultdict
from collections.abc import Sequence, Set
from functools import lru_cache
from typing import NamedTuple

from bmsdbc.detection.index import messages_at
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.bits import bit_positions
from bmsdbc.protocol.model import Definition

SIGHTINGS = 3
"""A signature that has come so often, at an even pace, is there to stay. A stray frame or two is no switch."""
CYCLES_TO_MISS = 2.5
SHORTEST_WAIT, LONGEST_WAIT = 1.9, 30
"""Seconds until the old frames count as gone: two cycles at the usual pace, three at the slowest."""
FRAMES_AT_A_STANDSTILL = 1000
"""If the clock does not move in so many frames, it is not waited for."""
SMALLEST_CYCLE = 3
"""Frames: limits, charge and measurements."""
MOST_SIGNATURES = 32
"""An ID with more is noise, and its further signatures are ignored."""


class Signature(NamedTuple):
    key: FrameKey
    length: int
    bits: int


class NumberedFrame(NamedTuple):
    number: int
    """Its place among all the frames of the source."""
    time: float | None
    origin: float | None
    key: FrameKey
    data: bytes
    signature: Signature


@lru_cache(8192)
def signature_mask(key: FrameKey) -> int | None:
    """The bits that tell the dialects of a link frame apart: markers, and the top of a voltage whose scale differs."""
    links = [message for message in messages_at(key).values() if message.family == "link"]
    if not links:
        return None
    signals = [signal for message in links for signal in message.signals.values()]
    parts = [part for signal in signals for part in signal.parts if part.name in signal.constants]
    bits = {bit for part in parts for bit in bit_positions(part)}
    voltages = [signal for signal in signals if signal.name == "pack_voltage"]
    if len({signal.factor for signal in voltages}) > 1:
        bits |= {bit for signal in voltages for bit in bit_positions(signal.parts[0])[8:]}
    return sum(1 << bit for bit in bits if bit < 64)


@lru_cache(8192)
def signature_of(key: FrameKey, data: bytes) -> Signature:
    mask = signature_mask(key)
    return Signature(key, 0, 0) if mask is None else Signature(key, len(data), int.from_bytes(data, "little") & mask)


class NewSignatures:
    def __init__(self) -> None:
        self.known: set[Signature] = set()
        self._pending: dict[Signature, list[NumberedFrame]] = {}
        """The first two sightings of each signature that is not known yet, and the latest."""
        self._cycles: dict[Signature, float] = {}
        """The period of the frames that came before each."""
        self._signatures: defaultdict[FrameKey, set[Signature]] = defaultdict(set)

    def is_settled(self, signature: Signature) -> bool:
        of_its_id = self._signatures[signature.key]
        return signature in self.known or (signature not in of_its_id and len(of_its_id) >= MOST_SIGNATURES)

    def is_new(self, signature: Signature) -> bool:
        return signature not in self._pending and not self.is_settled(signature)

    def see(self, frame: NumberedFrame, recent: Sequence[NumberedFrame]) -> NumberedFrame | None:
        """If this frame shows that its signature is there to stay: the first frame of that signature."""
        signature = frame.signature
        if self.is_settled(signature):
            return None
        if signature_mask(signature.key) is None:  # the modules' and the inverter's frames start no switch
            self.known.add(signature)
            return None
        self._signatures[signature.key].add(signature)
        sightings = self._pending.setdefault(signature, [])
        if len(sightings) > 1 and _is_back(sightings, frame):
            sightings.clear()
        if len(sightings) == SIGHTINGS:
            sightings.pop()
        sightings.append(frame)
        if len(sightings) < SIGHTINGS:
            return None
        first, second, _ = sightings
        if second.number - first.number > SIGHTINGS * (frame.number - second.number):
            del sightings[0]  # it was a stray frame, long before these
            return None
        if first.time is not None and frame.time is not None:
            if not self._cycles.get(signature):
                self._cycles[signature] = _cycle([old for old in recent if old.number < first.number], signature.key)
            wait = min(max(CYCLES_TO_MISS * self._cycles[signature], SHORTEST_WAIT), LONGEST_WAIT)
            stands_still = frame.time == first.time and frame.number - first.number > FRAMES_AT_A_STANDSTILL
            if abs(frame.time - first.time) < wait and not stands_still:
                return None
        self.known.add(signature)
        del self._pending[signature]
        return first

    def forget(self, keys: Set[FrameKey], since: Sequence[NumberedFrame]) -> None:
        """After a switch, the old signatures of these IDs would be new again. `since` are the frames after it."""
        signatures = {frame.signature for frame in since}
        self.known = {signature for signature in self.known if signature.key not in keys or signature in signatures}
        self._pending = {signature: own for signature, own in self._pending.items() if own[0].number >= since[0].number}
        for key in keys:
            self._signatures[key] &= signatures


def _is_back(sightings: Sequence[NumberedFrame], frame: NumberedFrame) -> bool:
    """Whether it came for a cycle or two, and has been away since. Pages that come in bursts have no such cycle."""
    cycle = sightings[1].number - sightings[0].number
    return cycle >= SMALLEST_CYCLE and frame.number - sightings[-1].number > SIGHTINGS * cycle


def _cycle(frames: Sequence[NumberedFrame], new: FrameKey) -> float:
    """The period of the slowest required frame: of the same battery if it has sent any, or else of all the others."""
    times = defaultdict(list)
    for frame in frames:
        if frame.time is not None:
            times[frame.key].append(frame.time)
    periods = {
        key: min(abs(later - time) for time, later in itertools.pairwise(own[-SIGHTINGS - 1 :]))  # so no pause counts
        for key, own in times.items()
        if len(own) > 1 and _requiring(key)
    }
    same = [period for key, period in periods.items() if _requiring(key) & messages_at(new).keys()]
    return max(same or periods.values(), default=0)


def _requiring(key: FrameKey) -> set[Definition]:
    return {definition for definition, message in messages_at(key).items() if message.required}
