"""Dates, and the `Timeline`, in columns."""

import polars as pl

from bmsdbc.battery.timeline import JITTER, LEAP, Timeline
from bmsdbc.frame import DATES

_TIME, _ORIGIN = pl.col("time"), pl.col("origin")
_SINCE_1970 = pl.coalesce(_ORIGIN + _TIME, pl.when(_TIME.is_between(*DATES, closed="none")).then(_TIME))
DATE = (_SINCE_1970 * 1e6).round().cast(pl.Int64).cast(pl.Datetime("us")).alias("date")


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
