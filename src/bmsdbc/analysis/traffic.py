"""Every ID of a log, read or not, with a few payloads. A fault may be just why nothing was decoded."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from bmsdbc.battery.history import Block
from bmsdbc.detection.log_decoder import MAX_UNKNOWN_IDS
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.model import Message

SAMPLES = 12


@dataclass
class Heard:
    first: float
    last: float = math.nan
    count: int = 0
    payloads: list[bytes] = field(default_factory=list)
    """Spread over the log."""
    message: Message | None = None
    """What it was last read as, if ever."""


Ids = dict[FrameKey, Heard]


class Traffic:
    def __init__(self) -> None:
        self.channels: dict[str | None, Ids] = defaultdict(dict)
        self._size = 0

    def see(self, block: Block) -> None:
        for route, numbers in block.numbers.items():
            key = route.id, route.extended
            if key not in self.channels.get(route.channel, ()):
                if self._size >= MAX_UNKNOWN_IDS and not route.message:
                    continue
                self.channels[route.channel][key] = Heard(block.times[numbers[0]])
                self._size += 1
            heard = self.channels[route.channel][key]
            heard.last, heard.message = block.times[numbers[-1]], route.message or heard.message
            heard.count += len(numbers)
            # An odd step does not fall in with the turns of two pages.
            heard.payloads += [block.readings[number].data for number in numbers[:: len(numbers) // SAMPLES | 1]]
            if len(heard.payloads) > 4 * SAMPLES:
                del heard.payloads[1::2]
