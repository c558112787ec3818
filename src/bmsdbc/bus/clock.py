"""An adapter's time stamps, kept for their precision, but held to this computer's clock."""

import math

TOLERANCE = 0.1
"""Seconds by which the two clocks may differ. USB delivers frames in bunches, so a closer fit would only add jitter."""
WINDOW = 1.0
"""Seconds. A backlog has cleared by then, so a lag that lasts this long is the clock's."""
DISORDER = 1.0
"""A step back by more seconds than this is a counter that wrapped or a clock that was set."""


class AdapterClock:
    """An adapter counts from its own start, drifts by seconds a day, and may wrap: gs_usb does every 72 minutes."""

    def __init__(self) -> None:
        self._offset = 0.0
        self._stamp = math.inf
        self._latest = -math.inf
        self._window_start = self._least_lag = 0.0

    def place(self, stamp: float, now: float) -> float:
        """The date of a frame that was read at `now`. A `stamp` of 0 is none."""
        time = self._follow(stamp, now) if stamp else now
        if not self._latest - DISORDER < time < self._latest:  # a reply must not come before its query
            self._latest = round(time, 6)
        return self._latest

    def _follow(self, stamp: float, now: float) -> float:
        lag = now - stamp - self._offset
        self._least_lag = min(self._least_lag, lag)
        if stamp < self._stamp - DISORDER or lag < -TOLERANCE:
            self._offset = 0 if abs(now - stamp) < TOLERANCE else now - stamp
            self._window_start, self._least_lag = now, 0
        elif now - self._window_start >= WINDOW:
            if self._least_lag > TOLERANCE:
                self._offset += self._least_lag
            self._window_start, self._least_lag = now, now - stamp - self._offset
        self._stamp = stamp
        return stamp + self._offset
