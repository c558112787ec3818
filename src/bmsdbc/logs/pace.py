"""What the numbers in a time column mean, judged by the pace of the frames."""

import itertools
import re
import statistics
from collections.abc import Sequence

from bmsdbc.frame import is_date
from bmsdbc.logs.clock import UNITS, Clock
from bmsdbc.logs.fields import Groups
from bmsdbc.logs.reader import Found, Reader
from bmsdbc.logs.syntax import Options, Syntax
from bmsdbc.wording import counted

_USUAL = (0.05, 5)  # seconds, after which a battery repeats an ID
_POSSIBLE = (0.002, 50)
_SAMPLED = (60, 120, 300, 600, 900, 1800, 3600)  # a logger may keep one cycle in so many seconds
_PERIODS = {0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 5}  # a column of nothing else says how often frames come
_NEARLY_ALL = 0.9
_NUMBER = re.compile(r"-?\d{1,20}([.,]\d+)?(e-\d\d?)?")
_CANDUMP_OFFSET = re.compile(r"[ \t>]*\((\d{3}\.\d{6,9})\)[ \t]+\S+[ \t][^#]*$")


def may_be_count(syntax: Syntax, groups: Groups) -> bool:
    """A whole number where seconds are expected."""
    return not syntax.time_unit and (groups.get("time") or "").isdecimal()


def set_unit(reader: Reader, frames: Sequence[Found], options: Options) -> None:
    """Tell the reader what its times are, and have it say what was assumed."""
    timed = [(groups, match) for _, groups in frames if (match := _NUMBER.fullmatch(groups.get("time") or ""))]
    if len(timed) <= len(frames) / 2 or reader.unit not in (None, *UNITS.values()):
        return
    times, are_whole = [float(match[0].replace(",", ".")) for _, match in timed], not any(m[1] for _, m in timed)
    left_out = f"numbers such as {timed[-1][1][0].partition('e')[0]} are not taken for times"
    is_fixed = reader.unit is not None and (frames[0][0].header or (frames[0][0].sample and not are_whole))
    are_periods = reader.is_learnt and len(set(times)) < len(times) > 2 and set(times) <= _PERIODS
    is_no_clock = are_periods if _run_one_way(times) else reader.is_learnt or are_gaps(times)
    if is_no_clock and not is_fixed and options.gaps is None:
        reader.has_times = False
        reader.notes += (f"{left_out}, as they do not rise; --times gaps adds them up",)
    elif options.unit is not None:
        reader.unit = options.unit
    elif not (is_fixed or timed[0][1][2]):
        period = _period(times, [groups.get("id") or groups.get("decimal_id") for groups, _ in timed])
        reader.unit, assumed = _unit(reader, statistics.median(times), period, are_whole)
        if assumed:
            reader.notes += (f"its times were taken for {assumed}, by the pace of the frames; --times overrules it",)
        elif reader.unit is None and (period or not reader.may_count):
            reader.notes += (f"{left_out}, as they show no unit; give one, as with --times ms",)


def _unit(reader: Reader, time: float, period: float, is_whole: bool) -> tuple[str | None, str]:
    """The unit that the format or the times' size suggests, unless the pace forbids it; else the pace's, named."""
    of_date = next((unit for unit in UNITS.values() if is_date(time * _factor(unit))), None)
    expected = next((unit for unit in (reader.unit, of_date, None if is_whole else "") if unit is not None), None)
    if expected is not None:
        seconds = period * _factor(expected)
        is_sampled = any(abs(seconds - every) < every / 50 for every in _SAMPLED)
        is_too_fast = 0 < seconds < _POSSIBLE[0] and expected and expected != of_date
        is_too_slow = seconds >= _POSSIBLE[1] and not is_sampled and (is_whole or of_date is None)
        if not (is_too_fast or is_too_slow):
            return expected, ""
    for name, unit in UNITS.items():
        is_counter = expected is None and (reader.may_count or name == "s")
        if _USUAL[0] <= period * _factor(unit) < _USUAL[1] and not is_counter:
            return unit, name
    return None, ""


def _factor(unit: str) -> float:
    return float(f"1{unit}")


def _period(times: Sequence[float], ids: Sequence[str | None]) -> float:
    """After how long an ID comes again, or 0 if there is no steady pace."""
    last: dict[str | None, float] = {}
    waits = []
    for time, name in zip(times, ids, strict=True):
        if (wait := time - last.get(name, time)) > 0:
            waits.append(wait)
        last[name] = time
    period = statistics.median_low(waits) if len(waits) > 1 else 0
    return period if sum(abs(wait - period) <= period / 5 for wait in waits) > len(waits) / 3 else 0


def _run_one_way(times: Sequence[float]) -> bool:
    steps = [later - earlier for earlier, later in itertools.pairwise(times)]
    return min(sum(step < 0 for step in steps), sum(step > 0 for step in steps)) <= max(1, len(steps) / 10)


def are_gaps(written: Sequence[float]) -> bool:
    """The times of a clock leave each other behind, whereas gaps keep coming back to the same values."""
    halts = sum(0 < later <= earlier for earlier, later in itertools.pairwise(written))
    if halts < max(2, len(written) / 10) or len(times := [time for time in written if time]) < 3:
        return False
    early, late = times[: len(times) // 2], times[len(times) // 2 :]
    highest, lowest = max(early), min(late)
    overlap = max(sum(time <= highest for time in late) / len(late), sum(time >= lowest for time in early) / len(early))
    return overlap >= _NEARLY_ALL


class CandumpGaps:
    """candump's -td looks just like -tz. On a slow pipe, the difference may show only after some lines were read."""

    def __init__(self) -> None:
        self._read: list[float] = []
        self._new: list[float] = []

    def must_wait(self, lines: Sequence[str], may_wait: bool) -> bool:
        self._new = [float(match[1]) for line in lines if (match := _CANDUMP_OFFSET.match(line))]
        return may_wait and bool(self._new) and not self._read

    def set_clock(self, clock: Clock) -> str:
        """Gives what the summary says."""
        before, self._read = self._read, self._read + self._new
        if not are_gaps(self._read):
            return ""
        clock.add_up(sum(before))
        late = f"; that showed only after {counted(len(before), 'line')}" if before else ""
        return f"the times do not rise, so they were added up as gaps (candump -td){late}; --times absolute forbids it"
