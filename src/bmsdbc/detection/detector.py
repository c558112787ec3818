"""Follow every channel of one source, looking closely only at the blocks of frames that bring something new."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from bmsdbc.detection.channel import Channel, Plan, Taken
from bmsdbc.detection.choice import Choice
from bmsdbc.detection.evidence import BUSY
from bmsdbc.detection.index import defining
from bmsdbc.detection.reading import Switch
from bmsdbc.detection.scoring import Fit, fits
from bmsdbc.detection.signatures import NumberedFrame, Signature, signature_of
from bmsdbc.errors import LogError
from bmsdbc.frame import Frame

SAMPLE = 512
"""Frames. So many are looked at each time that the log has doubled, for what changes no signature."""
TREND_EVERY, TREND_FOR, THEN_EVERY = 256, 250_000, 50_000
"""Frames. While the current's sign is open, the charge is followed: closely at first, then now and then."""
MAX_CHANNELS = 256

Signatures = Iterable[tuple[str | None, Signature]]
"""Each with its channel."""


class Detector:
    def __init__(self, taken: Taken) -> None:
        self._taken = taken
        self.count = 0
        """Of the frames so far, observed or not."""
        self._channels: dict[str | None, Channel] = {}
        self._observed = 0

    @property
    def choices(self) -> list[Choice]:
        """Those that a switch ended too."""
        return [choice for c in self._channels.values() for choice in (*c.former.values(), *c.choices)]

    @property
    def switches(self) -> list[Switch]:
        return [switch for channel in self._channels.values() for switch in channel.switches]

    @property
    def is_waiting(self) -> bool:
        return any(channel.is_waiting for channel in self._channels.values())

    def nearest(self) -> list[Fit]:
        """For each channel without a choice, the protocol that came closest."""
        return [fit for c in self._channels.values() if not c.choices for fit in fits(c.samples)[:1]]

    def has_new(self, signatures: Signatures) -> bool:
        """Whether one of these is of a battery protocol's ID, and has not come before."""
        return any(channel.signatures.is_new(signature) for channel, signature in self._of_batteries(signatures))

    def are_settled(self, signatures: Signatures) -> bool:
        return all(channel.signatures.is_settled(signature) for channel, signature in self._of_batteries(signatures))

    def wants(self, count: int, signatures: Signatures) -> float:
        """How many frames to `observe` after `count` more: all if any is unusual, or else now and then a few."""
        doubled, self.count = self.count >= 2 * self._observed, self.count + count
        channels = self._channels.values()
        if any(channel.has_open_cycle for channel in channels) or not self.are_settled(signatures):
            return math.inf
        is_open = any(choice.sign_is_open for channel in channels for choice in channel.choices)
        if is_open and self.count - self._observed >= (TREND_EVERY if self.count < TREND_FOR else THEN_EVERY):
            return math.inf
        return SAMPLE if doubled else 0

    def observe(self, frames: Sequence[Frame]) -> None:
        """`frames` are the latest: the block, and some from before it, in which a switch may have begun."""
        first = self.count - len(frames)
        skipped = max(self._observed - first, 0)
        by_channel: dict[Channel, list[NumberedFrame]] = defaultdict(list)
        for number, frame in enumerate(frames[skipped:], first + skipped):
            channel, key = self._channel(frame.channel), (frame.id, frame.extended)
            own = by_channel[channel]
            if defining(key):
                signature = signature_of(key, frame.data)
                own.append(NumberedFrame(number, frame.time, frame.origin, key, frame.data, signature))
            elif len(channel.undefined) <= BUSY.foreign:  # more would change nothing
                channel.undefined.add(key)
        for channel, own in by_channel.items():
            channel.observe(own, follows_on=first <= self._observed)
        self._observed = self.count

    def plans_at(self, number: int) -> tuple[dict[str | None, Plan], int]:
        """The plan of each channel for a frame, and the number of the frame up to which they all hold."""
        found = {name: channel.plan_at(number) for name, channel in self._channels.items()}
        until = min([self.count, *(until for _, until in found.values())])
        return {name: plan for name, (plan, _) in found.items()}, int(until)

    def _of_batteries(self, signatures: Signatures) -> Iterator[tuple[Channel, Signature]]:
        return ((self._channel(name), signature) for name, signature in signatures if defining(signature.key))

    def _channel(self, name: str | None) -> Channel:
        if name not in self._channels:
            if len(self._channels) >= MAX_CHANNELS:
                raise LogError(
                    f"the log has more than {MAX_CHANNELS} channels, which is the limit; {name!r} is one too many. "
                    "If that is no channel's name, give the log's format with --pattern; otherwise split the log"
                )
            self._channels[name] = Channel(name, self._taken)
        return self._channels[name]
