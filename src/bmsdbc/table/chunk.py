"""Many frames in columns. Battery frames repeat a great deal, so each distinct one is held and decoded once."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from bmsdbc.frame import Body, Frame, body_of

_TIMES = pl.Schema({"time": pl.Float64(), "origin": pl.Float64(), "body": pl.UInt32()})
BODY = pl.Schema({"channel": pl.String(), "id": pl.UInt32(), "extended": pl.Boolean(), "data": pl.String()})


@dataclass(frozen=True)
class Chunk:
    frames: pl.DataFrame
    """`time`, `origin`, and `body`, which is a row number of `bodies`."""
    bodies: pl.DataFrame
    """`channel`, `id`, `extended`, and `data` in hex."""

    def __len__(self) -> int:
        return len(self.frames)

    @classmethod
    def of(cls, frames: Sequence[Frame]) -> "Chunk":
        numbers: dict[Body, int] = {}
        body = [numbers.setdefault(body, len(numbers)) for body in map(body_of, frames)]
        columns = [[frame.time for frame in frames], [frame.origin for frame in frames], body]
        bodies = [(channel, frame_id, extended, data.hex()) for channel, frame_id, extended, data in numbers]
        return cls(pl.DataFrame(columns, _TIMES, orient="col"), pl.DataFrame(bodies, BODY, orient="row"))

    @classmethod
    def joined(cls, chunks: Sequence["Chunk"]) -> "Chunk":
        starts = itertools.accumulate((len(chunk.bodies) for chunk in chunks), initial=0)
        frames = [c.frames.with_columns(c.frames["body"] + start) for c, start in zip(chunks, starts, strict=False)]
        return cls(pl.concat(frames, rechunk=True), pl.concat([chunk.bodies for chunk in chunks], rechunk=True))

    def part(self, start: int, stop: int) -> "Chunk":
        """Some of the frames, without the bodies that only the others have."""
        frames = self.frames[start:stop]
        used = frames["body"].unique().sort()
        return Chunk(frames.with_columns(used.search_sorted(frames["body"]).alias("body")), self.bodies[used])

    def to_frames(self) -> list[Frame]:
        bodies = [
            (channel, frame_id, wide, bytes.fromhex(data)) for channel, frame_id, wide, data in self.bodies.iter_rows()
        ]
        return [Frame._make((time, *bodies[body], origin)) for time, origin, body in self.frames.iter_rows()]
