"""A log's readings in columns: the same as `Decoder.run` gives, with each distinct frame parsed and decoded once."""

from collections.abc import Iterator

import polars as pl

from bmsdbc.battery.history import Readings
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.logs.source import Source
from bmsdbc.table.parse import chunks
from bmsdbc.table.stretches import ID, stretches

AT_ONCE = 150_000
"""Frames. A reading takes some hundred bytes, and in the worst case no two frames share one."""


def readings_in_bulk(source: Source, decoder: Decoder) -> Iterator[Readings]:
    for stretch, routes in stretches(chunks(source), decoder, by_switch=True):
        for frames in stretch.frames.iter_slices(AT_ONCE):
            uses = frames.group_by("body", maintain_order=True).len("frames")
            bodies = stretch.bodies[uses["body"]].hstack(uses)
            for *key, count in bodies.group_by(ID, maintain_order=True).agg(pl.sum("frames")).iter_rows():
                decoder.count(routes[tuple(key)], count)
            keys, payloads = bodies.select(ID).iter_rows(), map(bytes.fromhex, bodies["data"].to_list())
            readings = map(decoder.read, map(routes.__getitem__, keys), payloads)
            read = dict(zip(bodies["body"].to_list(), readings, strict=True))
            origins = frames["origin"]
            yield Readings(
                frames["time"].to_list(),
                [origins[0]] * len(frames) if origins.n_unique() == 1 else origins.to_list(),
                list(map(read.__getitem__, frames["body"].to_list())),
            )
