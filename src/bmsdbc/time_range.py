"""`--from` and `--to`: the part of the logs that is wanted. Detection sees all frames, and the rest only these."""

import contextlib
import math
import re
from datetime import UTC, date, datetime, time
from typing import NamedTuple

from bmsdbc.errors import BmsdbcError, LogError
from bmsdbc.frame import DATES, DAY, Frame, is_date
from bmsdbc.wording import counted, date_text, moment

EARLY = 3600
"""Seconds. A time of day that is up to so long before the first frame is of that day, and not of the next."""
_ROUNDING = 4e-7  # of a date as a float
_SECONDS = re.compile(r"(-?\d+(?:\.(\d+))?) ?s?", re.ASCII)
_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d)?[ T]*(?:([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(\.\d+)?)?)?", re.ASCII)

Time = float | str | date | time | None


class _Bound(NamedTuple):
    """All the times that are written as it is: 05:56 is a whole minute."""

    kind: str
    """`seconds`, `daily` or `date`."""
    start: float
    length: float

    def after(self, earliest: float) -> float:
        """Its start. A daily one is the first that ends after `earliest`."""
        return self.start + DAY * ((earliest - self.start - self.length) // DAY + 1) * (self.kind == "daily")


def _bound(given: Time) -> _Bound | None:
    if given is None:
        return None
    if isinstance(given, int | float):
        return _Bound("seconds", given, 0)
    if isinstance(given, datetime) and given.tzinfo:
        given = given.astimezone(UTC).replace(tzinfo=None)
    text = str(given).strip()
    if match := _SECONDS.fullmatch(text):
        last_digit = 10.0 ** -len(match[2]) if match[2] else 0
        return _Bound("seconds", float(match[1]) - last_digit / 2, last_digit)
    if text and (match := _CLOCK.fullmatch(text)):
        day, hours, minutes, seconds, fraction = match.groups("")
        start = int(hours or 0) * 3600 + int(minutes or 0) * 60 + float(seconds + fraction or 0)
        length = 10.0 ** (1 - len(fraction)) if fraction else 1 if seconds else 60 if hours else DAY
        if not day:
            return _Bound("daily", start, length)
        with contextlib.suppress(ValueError):
            return _Bound("date", datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp() + start, length)
    raise BmsdbcError(f"{text!r} is no time; write it as 130.5, 05:56, 05:56:40 or '2025-12-06 05:56:40'")


class TimeRange:
    def __init__(self, start: Time = None, end: Time = None) -> None:
        self._start, self._end = _bound(start), _bound(end)
        self.is_whole = start is None and end is None
        self._text = " ".join(f"{word} {one}" for word, one in (("from", start), ("up to", end)) if one is not None)
        self.limits = {kind: [-math.inf, math.inf] for kind in ("seconds", "date")}
        """On a frame's own time, and on that with its origin. The first frame sets them."""
        if self._end and self._end.kind == "date":
            self.limits["date"][0] = DATES[0]  # a frame without a date is not before one
        self.left_out = 0
        self._first: float | None = None
        self._earliest, self._latest = (math.inf, 0.0), (-math.inf, 0.0)
        """Each frame's time with its origin, and without."""
        self._is_empty = True

    def holds(self, time: float | None, origin: float | None) -> bool:
        """Ask of a log's first frame first."""
        if self.is_whole or time is None:
            return self.is_whole
        at = time + (origin or 0)
        if self._first is None or (is_date(at) and not is_date(self._first)):
            self._place(at)
        self._earliest, self._latest = min(self._earliest, (at, time)), max(self._latest, (at, time))
        (low, high), (earliest, latest) = self.limits.values()
        is_held = low <= time <= high and earliest <= at <= latest
        self._is_empty &= not is_held
        return is_held

    def keep(self, frames: list[Frame]) -> list[Frame]:
        kept = frames if self.is_whole else [frame for frame in frames if self.holds(frame.time, frame.origin)]
        self.left_out += len(frames) - len(kept)
        return kept

    def conclude(self) -> None:
        """Call this after the last log."""
        if self.is_whole or not self._is_empty:
            return
        if self._first is None:
            raise LogError(f"no frame is {self._text}, as the log has no timestamps")
        (first, since), (last, until) = self._earliest, self._latest
        has = f"{since:.3f} s to {until:.3f} s"
        if is_date(last):
            has = f"{date_text(first) if is_date(first) else moment(first)} to {date_text(last)}, or {has}"
        raise LogError(f"no frame is {self._text}; the log has {has}")

    def __str__(self) -> str:
        return f"{self._text}; {counted(self.left_out, 'frame')} left out"

    def _place(self, first: float) -> None:
        self._first, start, end = first, self._start, self._end
        since = start.after(first - EARLY) if start else -math.inf
        # The end follows on from a start that has a date, or that is of the evening before.
        follows = start and end and start.kind != "seconds" and (start.kind != "daily" or start.start > end.start)
        until = end.after(since if follows else first - EARLY) + end.length if end else math.inf
        if start and end and start.kind == "daily" and end.kind != "seconds":
            since = start.after(until - DAY + start.length - 1e-3)
        if start:
            self.limits["seconds" if start.kind == "seconds" else "date"][0] = since - _ROUNDING
        if end:
            self.limits["seconds" if end.kind == "seconds" else "date"][1] = until + _ROUNDING * (
                -1 if end.length else 1
            )
