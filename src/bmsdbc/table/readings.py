"""A log's readings in columns: the same as `Decoder.run` gives, with each distinct frame parsed and decoded once."""

from collections.abc import Iterable, Iterator

from bmsdbc.battery.history import Readings
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import CERTAIN, AnyReading, AnyRoute, Reading, Route
from bmsdbc.detection.ties import suspects
from bmsdbc.logs.source import Source
from bmsdbc.protocol.decode import decode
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
                payloads = map(bytes.fromhex, own["data"].to_list())
                read.update(zip(own["body"].to_list(), _read(route, payloads, decoder), strict=True))
            origins = frames["origin"]
            yield Readings(
                frames["time"].to_list(),
                [origins[0]] * len(frames) if origins.n_unique() == 1 else origins.to_list(),
                list(map(read.__getitem__, frames["body"].to_list())),
            )


def _read(route: AnyRoute, payloads: Iterable[bytes], decoder: Decoder) -> Iterator[AnyReading]:
    """Looking for marks takes longer than decoding, and only a few bytes decide on them. Each is looked at once."""
    if not isinstance(route, Route) or route.message.text_alternative or route.message.all_ones_unsupported:
        yield from (decoder.read(route, data) for data in payloads)
        return
    message, mask = route.message, 0
    disputed = (signal for rival in route.rivals for signal in suspects(message, rival))
    for signal in *disputed, *message.doubtful_signals, *message.selectors:
        mask |= signal.byte_mask
    unmarked = set()
    for data in payloads:
        deciding = len(data), int.from_bytes(data, "little") & mask
        if deciding in unmarked:
            yield Reading(route, data, decode(message, data), CERTAIN)
            continue
        reading = decoder.read(route, data)
        if not reading.uncertain:
            unmarked.add(deciding)
        yield reading
