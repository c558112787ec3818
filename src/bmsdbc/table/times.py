"""Dates, and one time axis through several logs, in columns."""

import polars as pl

from bmsdbc.frame import DATES
from bmsdbc.logs.tally import Tally
from bmsdbc.logs.timeline import JITTER

_TIME, _ORIGIN = pl.col("time"), pl.col("origin")
_SINCE_1970 = pl.coalesce(_ORIGIN + _TIME, pl.when(_TIME.is_between(*DATES, closed="none")).then(_TIME))
DATE = (_SINCE_1970 * 1e6).round().cast(pl.Int64).cast(pl.Datetime("us")).alias("date")


class Axis:
    """The first log's own time. A frame with a date is placed by it; a clock without one that starts again runs on."""

    def __init__(self) -> None:
        self.zero: float | None = None
        """The date of time 0, if the first frame has a date."""
        self._last: float | None = None
        self._shift = 0.0

    def place(self, frames: pl.DataFrame, tally: Tally) -> pl.Series:
        if frames["time"].null_count():
            tally.note("frames without a time are in no interval of the wide table")
        if self._last is None and len(timed := frames.drop_nulls("time")):
            self._last, origin, date = timed.select("time", "origin", _SINCE_1970.alias("date")).row(0)
            self.zero = None if date is None else origin or 0
        if self._last is None:
            return frames["time"]
        dated = _SINCE_1970.is_not_null() & (self.zero is not None)
        time = pl.when(dated).then(_TIME + (_ORIGIN.fill_null(0) - (self.zero or 0))).otherwise(_TIME)
        step = time - time.forward_fill().shift(1).fill_null(self._last)
        shift = self._shift + pl.when(~dated, step < -JITTER).then(-step).otherwise(0).cum_sum()
        placed = frames.select(at=time + pl.when(dated).then(0).otherwise(shift), shift=shift, last=time.forward_fill())
        shifted, last = placed.row(-1)[1:]
        if shifted != self._shift:
            tally.note("the clock starts again; in the wide table, times after that are counted on from before")
        self._shift, self._last = shifted, self._last if last is None else last
        return placed["at"]
