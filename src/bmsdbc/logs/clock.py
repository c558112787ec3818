"""The time column of a text log to seconds."""

import contextlib
import re
from datetime import UTC, datetime

from bmsdbc.frame import DAY

UNITS = {"s": "", "ms": "e-3", "us": "e-6", "ns": "e-9"}
"""The exponent that makes each unit seconds."""
SLCAN = "slcan"
"""The unit of a time in hex that counts the milliseconds of a minute."""
CARBUS = "carbus"
"""The unit of a time whose digits behind the comma count microseconds or milliseconds, and may not be padded."""
_TIME_OF_DAY = re.compile(r"(?:(\d{4})-(\d\d)-(\d\d)[ T])?(\d+):(\d+):(\d+)(?:[.,:](\d+))?")
_MONTHS = "ja|ene|gen f|f ma?r|m\u00e4r|mrz a[pbv]r ma[yig]|mei ju[n]|juin|giu ju[l]|juil|lug a[uog] se o[ckut] n d"


class Clock:
    def __init__(self) -> None:
        self.relative = False
        """Each time is the gap since the line before."""
        self.origin: float | None = None
        self.digits = 0
        """How many digits a time in `CARBUS` has behind its comma."""
        self._last = 0.0
        self._turns = 0

    def restart(self) -> None:
        self.relative, self.origin, self._last, self._turns = False, None, 0.0, 0

    def add_up(self, start: float) -> None:
        self.relative, self._last = True, start

    def seconds(self, text: str, unit: str = "") -> float:
        """Raises ValueError if the text is no time."""
        try:
            time = float(text.replace(",", ".") + unit)
        except ValueError:
            if unit == CARBUS:
                whole, _, fraction = text.partition(",")
                self.digits = max(self.digits, 6 if len(fraction) > 3 else 3)
                return self.seconds(f"{whole}.{fraction.zfill(self.digits)}")
            time = self.in_minute(int(text, 16)) if unit == SLCAN else self._time_of_day(text)
        if not -1e11 < time < 1e11 or "+" in text:
            raise ValueError(f"the time {text[:30]!r} cannot be seconds")
        if self.relative:
            time = self._last = round(self._last + time, 9)
        return time

    def in_minute(self, milliseconds: int) -> float:
        return (milliseconds + 1000 * self._run_on(milliseconds / 1000, 60)) / 1000

    def _run_on(self, time: float, period: int) -> int:
        """What is to be added to the time of a clock that starts again after `period`."""
        if time + self._turns * period < self._last - period / 2:
            self._turns += 1
        self._last = time + self._turns * period
        return self._turns * period

    def _time_of_day(self, text: str) -> float:
        match = _TIME_OF_DAY.fullmatch(text)
        if not match or len(text) > 40:
            raise ValueError(f"the time {text[:30]!r} is neither seconds nor HH:MM:SS")
        whole = int(match[4]) * 3600 + int(match[5]) * 60 + int(match[6])
        if match[1]:
            midnight = epoch(*map(int, match.group(1, 2, 3)))
            if midnight is None:
                raise ValueError(f"there is no date {text[:10]}")
            whole += int(midnight)
        elif not self.relative:
            whole += self._run_on(whole, DAY)
        return float(f"{whole}.{match[7] or 0}")


def epoch(year: int, month: int, day: int) -> float | None:
    """Midnight of a date. Logs name no time zone, so their clock is kept as it is by taking it for UTC."""
    with contextlib.suppress(ValueError, OverflowError):
        return datetime(year, month, day, tzinfo=UTC).timestamp()
    return None


def month_of(name: str) -> int | None:
    return next((n for n, names in enumerate(_MONTHS.split(), 1) if re.match(names, name.lower())), None)


def asc_date(text: str) -> float | None:
    """The date of a Vector ASC header, if its month is a number or a western European name."""
    clock = re.search(r"(\d{1,2}):(\d\d):(\d\d(?:\.\d+)?)(?: ?([ap])m\b)?", text, re.IGNORECASE)
    if not clock:
        return None
    hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
    rest = text[: clock.start()] + text[clock.end() :]
    midnight = None
    if date := re.search(r"(\d{4})-(\d\d)-(\d\d)", rest):
        midnight = epoch(*map(int, date.groups()))
    elif date := re.search(r"([^\W\d]+)\.? +(\d{1,2}) +(\d{4})\b", rest):
        month = month_of(date[1])
        midnight = epoch(int(date[3]), month, int(date[2])) if month else None
    return None if midnight is None else midnight + hour * 3600 + int(clock[2]) * 60 + float(clock[3])
