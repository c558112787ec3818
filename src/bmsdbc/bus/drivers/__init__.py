"""python-can's drivers, each mended where no option will do. `bus/interfaces.py` says which is used when.

Each also takes the option `note`, a function that tells the user something. From `recv` it raises ValueError for a
damaged frame, `Refused` for a frame that the adapter turned down, and any other error once the adapter is gone.
"""

import time

import can


class Outgoing(can.Message):
    """A driver's own copy of a frame to send, and what became of it."""

    def __init__(self, frame: can.Message, channel: int | None) -> None:
        # It has no time, as `serial` cannot send a date; and bytes of its own, as gs_usb pads them in place.
        super().__init__(
            arbitration_id=frame.arbitration_id,
            is_extended_id=frame.is_extended_id,
            is_fd=frame.is_fd,
            bitrate_switch=frame.bitrate_switch,
            data=bytes(frame.data),
            channel=channel,
        )
        self.in_hand = True
        """`send` has not returned yet."""
        self.refused = False
        self.answer_due = 0.0
        """Until this time on the monotonic clock, the adapter may yet refuse it."""

    @property
    def taken(self) -> bool:
        return not self.in_hand and not self.refused and time.monotonic() >= self.answer_due


class Refused(can.CanOperationError):
    """The adapter turned a frame down after `send` had returned."""

    def __init__(self, why: str, frame: Outgoing) -> None:
        super().__init__(why)
        self.frame = frame
