"""Dates, the `Timeline` and the `TimeRange`, in columns."""

import polars as pl

from bmsdbc.battery.timeline import JITTER, LEAP, Timeline
from bmsdbc.frame import DATES
from bmsdbc.time_range import TimeRange

_TIME, _ORIGIN = pl.col("time"), pl.col("origin")
_SINCE_1970 = pl.coalesce(_ORIGIN + _TIME, pl.when(_TIME.is_between(*DATES, closed="none")).then(_TIME))
DATE = (_SINCE_1970 * 1e6).round().cast(pl.Int64).cast(pl.Datetime("us")).alias("date")


def within(time_range: TimeRange, frames: pl.DataFrame) -> pl.DataFrame:
    """What `time_range.keep` gives. It is asked only of the frames that it takes note of."""
    if time_range.is_whole:
        return frames
    at = _TIME + _ORIGIN.fill_null(0)
    for row in frames.select(a=at.arg_min(), b=(at > DATES[0]).arg_max(), c=at.arg_max()).row(0):
        time_range.holds(*frames.row(row or 0)[:2])
    (low, high), (earliest, latest) = time_range.limits.values()
    kept = frames.filter(_TIME.is_between(low, high), at.is_between(earliest, latest))
    for time, origin, _ in kept.head(1).iter_rows():
        time_range.holds(time, origin)
    time_range.left_out += len(frames) - len(kept)
    return kept


def place(timeline: Timeline, frames: pl.DataFrame) -> pl.Series:
    """What `timeline.place` gives for each `time` and `origin`. It is asked only where the clock may have changed."""
    timed = frames.select("time", "origin").with_row_index("row").drop_nulls("time")
    if timed.is_empty():
        return frames["time"]
    follows = _TIME.diff().is_between(-JITTER, LEAP, closed="left") & _ORIGIN.eq_missing(_ORIGIN.shift())
    joints = timed.with_columns(before=_TIME.shift()).filter(~follows.fill_null(False))
    shifts = []
    for _, time, origin, before in joints.iter_rows():
        if before is not None:
            timeline.run_to(before)
        timeline.place(time, origin)
        shifts.append(float(timeline.shift))
    timeline.run_to(timed["time"][-1])
    nothing = pl.repeat(None, len(frames), dtype=pl.Float64, eager=True)
    return frames["time"] + nothing.scatter(joints["row"], shifts).forward_fill()
