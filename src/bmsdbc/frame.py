"""The one frame type that every source yields."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import can

MAX_STANDARD_ID = 0x7FF
MAX_EXTENDED_ID = 0x1FFFFFFF
EXTENDED_FLAG = 0x80000000
"""A DBC and SocketCAN mark an ID of 29 bits with it."""
REMOTE_FLAG, ERROR_FLAG = 0x40000000, 0x20000000  # SocketCAN's other flags
DAY = 86400
DATES = (1e9, 4e9)  # 2001 to 2096

FrameKey = tuple[int, bool]
"""An ID, and whether it has 29 bits. A standard and an extended frame can share a number."""


class Frame(NamedTuple):
    """A data frame."""

    time: float | None
    channel: str | None
    id: int
    extended: bool
    data: bytes
    origin: float | None = None
    """The date at which `time` is 0, in seconds since 1970 on the logger's clock, if the log says."""

    @classmethod
    def of(cls, message: can.Message) -> "Frame":
        channel = None if message.channel is None else str(message.channel)
        return cls(message.timestamp, channel, message.arbitration_id, message.is_extended_id, bytes(message.data))


ChannelId = tuple[str | None, int, bool]
Body = tuple[str | None, int, bool, bytes]
channel_id_of: Callable[[Frame], ChannelId] = attrgetter("channel", "id", "extended")
body_of: Callable[[Frame], Body] = attrgetter("channel", "id", "extended", "data")
"""All of a frame but its time: frames with the same body say the same."""


def id_text(frame_id: int, extended: bool) -> str:
    """An ID as can-utils writes it: the number of digits tells the frame type."""
    return f"{frame_id:08X}" if extended else f"{frame_id:03X}"


def frame_text(frame_id: int, extended: bool, data: bytes) -> str:
    """A frame as `cansend` takes it."""
    return f"{id_text(frame_id, extended)}{'##0' if len(data) > 8 else '#'}{data.hex().upper()}"


def is_date(time: float) -> bool:
    """Whether a time is seconds since 1970, and not since the log or the logger began."""
    return DATES[0] < time < DATES[1]
