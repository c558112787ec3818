"""Times as firmware and spreadsheets write them, put into the forms that the clock reads."""

import itertools
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from bmsdbc.logs.clock import month_of

UNIT_NAMES = {
    **dict.fromkeys(["s", "sec", "secs", "seconds"], "e-0"),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], "e-3"),
    **dict.fromkeys(["us", "\xb5s", "\u03bcs", "usec", "micros", "microseconds"], "e-6"),
    **dict.fromkeys(["ns", "nsec", "nanos", "nanoseconds"], "e-9"),
}
"""The exponent that makes each unit seconds."""

ROUNDED = re.compile(r"-?\d(?:[.,]\d+)?[Ee]\+\d+")
"""What a spreadsheet leaves of a long number."""

_UNIT = "|".join(sorted(UNIT_NAMES, key=len, reverse=True))
_CLOCK = re.compile(
    r"(?<![\d:.])(?P<hour>\d\d?|\d{6}):(?P<minute>[0-5]?\d):(?P<second>[0-6]?\d)"
    r"(?:(?:[.:]|,(?=\d+(?:$|[^\w,])))(?P<fraction>\d+))?(?![\d:]\d)(?: ?(?P<half>[ap])\.?m\b)?",
    re.IGNORECASE | re.ASCII,
)
_DATE = re.compile(r"(\d{1,4}|[^\W\d]{3,9})([-/. ])(\d\d?|[^\W\d]{3,9}),?\2(\d{1,4}),?[ T_]+$")
_NUMBER = re.compile(rf"(?ai)(?P<number>-?\d{{1,20}}(?P<fraction>[.,]\d+)?(?:e[-+]\d\d?)?) ?(?P<unit>{_UNIT})?")
_GROUPED = re.compile(r"-?\d{1,3}(?:([ '])\d{3}|([.,])\d{3}[.,])")
_AMONG_WORDS = re.compile(
    rf"(?:(?<![a-z\d])(?P<label>t|ts|time|timestamp|uptime|(?:t|ts|time|timestamp)?_?(?P<unit>{_UNIT}))\"?\s*[=:][\s\"]*"
    r"|(?P<other>[=:]\s*\"?))?"
    r"(?<![\w.])(?P<time>\d{1,3}(?:[., ]\d{3})+[.,]\d+(?=[;\"\t])"
    rf"|-?\d+(?:\.\d+(?:[eE][-+]\d\d)?|,\d+(?=[;\"\t])|,\d{{3,}}(?= ))?(?: ?(?:{_UNIT})(?<! s)\b)?)"
    r"(?![\w.]|:\d|\s*[VA%\xb0](?!\w))"
)
_SPREADSHEET_DAY = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")  # 1982 to 2091
_SHORTEST_FRAME = 47e-6  # seconds, at 1 Mbit/s


def _of_number(text: str, unit: str | None) -> str | None:
    """With the exponent of its unit, if that is stated."""
    if not (match := _NUMBER.fullmatch(text)):
        return None
    digits = Decimal(match["number"].replace(",", "."))
    if ROUNDED.fullmatch(text) and digits != 0 and int(digits.as_tuple().exponent) > 0:
        return text  # the parser says what happened to it
    return f"{digits:f}{UNIT_NAMES[match['unit'].lower()] if match['unit'] else unit or ''}"


def _of_clock(clock: re.Match[str], day_first: bool | None) -> str:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].lower() == "p" else 0)
    date = _date(clock.string[: clock.start()], day_first)
    return f"{date}{hour}:{clock['minute']}:{clock['second']}.{clock['fraction'] or 0}"


def _date(text: str, day_first: bool | None) -> str:
    """The date at the end of a text, with a blank behind it. Nothing if day and month cannot be told apart."""
    if not (match := _DATE.search(text[-30:])):
        return ""
    first, separator, second, year = match.groups()
    if len(first) == 4 and first.isdecimal():
        year, month, day = first, second, year
    elif not first.isdecimal() or (day_first is False and second.isdecimal()):
        month, day = first, second
    elif not second.isdecimal() or separator == "." or day_first:
        day, month = first, second
    else:
        return ""
    number = int(month) if month.isdecimal() else month_of(month)
    return f"{year:0>2}-{number:02}-{day:0>2} " if number and day.isdecimal() and len(year) == 4 else ""


def about_date(text: str, time: str | None) -> str:
    """What the summary says if the time was taken from this text without its date."""
    date = re.search(r"\b\d\d?([-/.])\w+\1\d{2,4}(?=,?[ T]+\d+:)", text)
    is_lost = time and ":" in time and " " not in time
    return f"the date {date[0]} is left out; write it as YYYY-MM-DD to keep it" if date and is_lost else ""


def time_among(before: str, after: str) -> str:
    """The text that may be the time of a line, among what stands before its bytes and behind them."""
    if clock := _CLOCK.search(before) or _CLOCK.search(after):
        date = _DATE.search(clock.string[: clock.start()][-30:])
        return (date[0] if date else "") + clock[0]
    first = ""
    for text in (before, after):
        for match in _AMONG_WORDS.finditer(text):
            time = match["time"] + (match["unit"] or "" if match["time"][-1].isdigit() else "")
            is_first = text is before and not re.search(r"\w", text[: match.start()])
            is_precise = re.search(r"[.,]\d{3}|\d{10}", time)
            has_unit = text is before and not time[-1].isdigit()
            if match["label"] or (not match["other"] and (is_first or is_precise or has_unit)):
                if not time.lstrip("-").isdecimal() or len(time) >= 10:
                    return time
                first = first or time  # a counter, unless other lines have a fraction there
    return first


@dataclass(frozen=True)
class Notation:
    """How a log writes its times."""

    unit: str | None
    thousands: str = ""
    day_first: bool | None = None
    in_days: bool = False

    @classmethod
    def of(cls, texts: Sequence[str], unit: str | None = None, may_group: bool = False) -> "Notation":
        """`unit` is that in the header. With `may_group`, 12,005 is a whole number."""
        thousands = next((match[1] or match[2] for text in texts if (match := _GROUPED.match(text))), "")
        if may_group and any(re.fullmatch(r"\d{1,3},\d{3}", text) for text in texts):
            thousands = ","
        numbers = [match for text in texts if (match := _NUMBER.fullmatch(text.replace(thousands, "")))]
        values = [float(match["number"].replace(",", ".")) for match in numbers]
        steps = [later - earlier for earlier, later in itertools.pairwise(values) if later > earlier]
        in_days = (
            bool(steps) and all(map(_SPREADSHEET_DAY.fullmatch, texts)) and statistics.median(steps) < _SHORTEST_FRAME
        )
        days = [(int(m[1]), int(m[2])) for text in texts if (m := re.match(r"(\d\d?)[-/](\d\d?)[-/]", text))]
        day_first = True if any(a > 12 for a, _ in days) else False if any(b > 12 for _, b in days) else None
        return cls(unit, thousands if numbers else "", day_first, in_days)

    def time(self, text: str) -> str | None:
        day, _, rest = text.partition(" ")
        if _SPREADSHEET_DAY.fullmatch(day) and (rest or self.in_days):
            date = datetime(1899, 12, 30) + timedelta(milliseconds=round(float(day.replace(",", ".")) * 86_400_000))
            text = f"{date:%Y-%m-%d} {rest or date.time()}"
        if clock := _CLOCK.search(text):
            return _of_clock(clock, self.day_first)
        if re.fullmatch(r"(?a)\d\d?:[0-5]\d[.,]\d+", text):  # how a spreadsheet shows a time of day
            return f"0:{text}"
        # SavvyCAN ends Cabana's times with a second `.0`.
        return _of_number(re.sub(r"(\.\d+)\.0$", r"\1", text.replace(self.thousands, "")), self.unit)
