"""A log's readings in columns: the same as `Decoder.run` gives, with each distinct frame parsed and decoded once."""

from collections.abc import Iterator

from bmsdbc.battery.history import Readings
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import AnyReading
from bmsdbc.logs.source import Source
from bmsdbc.table.parse import chunks
from bmsdbc.table.stretches import ID, stretches

AT_ONCE = 150_000
"""Frames. A reading takes some hundred bytes, and in the worst case no two frames share one."""


def readings_in_bulk(source: Source, decoder: Decoder) -> Iterator[Readings]:
    for stretch, routes in stretches(chunks(source), decoder):
        for frames in stretch.frames.iter_slices(AT_ONCE):
            uses = frames.group_by("body", maintain_order=True).len("frames")
            bodies = stretch.bodies[uses["body"]].hstack(uses)
            read: dict[int, AnyReading] = {}
            for key, own in bodies.partition_by(ID, as_dict=True).items():
                route = routes[key]
                decoder.count(route, int(own["frames"].sum()))
                readings = [decoder.read(route, bytes.fromhex(data)) for data in own["data"].to_list()]
                read.update(zip(own["body"].to_list(), readings, strict=True))
            origins = frames["origin"]
            yield Readings(
                frames["time"].to_list(),
                [origins[0]] * len(frames) if origins.n_unique() == 1 else origins.to_list(),
                list(map(read.__getitem__, frames["body"].to_list())),
            )
