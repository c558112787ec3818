"""Chunks, cut where detection changes its mind: at the very frames at which `Decoder.run` would."""

from collections.abc import Iterable, Iterator
from functools import partial

import polars as pl

from bmsdbc.detection import log_decoder
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import AnyRoute
from bmsdbc.detection.signatures import Signature, signature_mask
from bmsdbc.frame import ChannelId, Frame
from bmsdbc.table.chunk import Chunk
from bmsdbc.table.columns import word

FRAMES_AT_ONCE = 600_000
"""Each step of polars has a fixed cost, so few large steps are faster. A distinct frame counts five times."""
ID = ["channel", "id", "extended"]

Routes = dict[ChannelId, AnyRoute]


def stretches(parts: Iterable[Chunk], decoder: Decoder) -> Iterator[tuple[Chunk, Routes]]:
    """The frames of one source, in pieces, each with the routes that hold for it."""
    decoder.begin_source()
    held: list[Chunk] = []
    first = 0  # the number of the first frame held
    for part in parts:
        held.append(part)
        if sum(len(chunk) + 4 * len(chunk.bodies) for chunk in held) >= FRAMES_AT_ONCE:
            chunk = Chunk.joined(held)
            yield from _cut(chunk, first, decoder, is_last=False)
            done = max(min(decoder.done, decoder.detector.count - log_decoder.OVERLAP) - first, 0)
            held, first = [chunk.part(done, len(chunk))], first + done
    if held:
        yield from _cut(Chunk.joined(held), first, decoder, is_last=True)


def _cut(chunk: Chunk, first: int, decoder: Decoder, is_last: bool) -> Iterator[tuple[Chunk, Routes]]:
    block, told = log_decoder.BLOCK, decoder.detector.count - first
    ids: list[ChannelId] = chunk.bodies.select(ID).unique(maintain_order=True).rows()
    names, signatures = (pl.Series(), {}) if decoder.given else _signatures(chunk)
    begun = ended = 0
    routes: Routes = {}
    version = None
    for start in range(told, len(chunk) + 1, block):
        count = min(block, len(chunk) - start)
        if count < block and not is_last:
            break
        if count:
            is_plain = decoder.detector.are_settled(signatures.values())  # then the block's own need not be picked out
            own = [] if is_plain else names[chunk.frames["body"].slice(start, count)].unique().to_list()
            decoder.look(count, [signatures[name] for name in own], partial(_frames, chunk, start + count))
        for begin, end in decoder.stretches(hold=count == block):
            if decoder.version != version:
                if ended > begun:
                    yield Chunk(chunk.frames[begun:ended], chunk.bodies), routes
                begun, routes = begin - first, {channel_id: decoder.route(channel_id) for channel_id in ids}
                version = decoder.version
            ended = end - first
    if ended > begun:
        yield Chunk(chunk.frames[begun:ended], chunk.bodies), routes


def _frames(chunk: Chunk, stop: int, count: int) -> list[Frame]:
    return chunk.part(max(stop - count, 0), stop).to_frames()


def _signatures(chunk: Chunk) -> tuple[pl.Series, dict[int, tuple[str | None, Signature]]]:
    """What `signature_of` gives: for each body the name of its signature, and the signatures by name."""
    keys = chunk.bodies.select("id", "extended").unique()
    masks = keys.with_columns(mask=pl.Series([signature_mask(key) for key in keys.iter_rows()], dtype=pl.UInt64))
    mask, data = pl.col("mask"), pl.col("data")
    bodies = chunk.bodies.join(masks, on=keys.columns, how="left", maintain_order="left").select(
        *ID,
        length=pl.when(mask.is_not_null()).then(data.str.len_bytes() // 2).otherwise(0),
        bits=(word(data, "little") & mask).fill_null(0),
    )
    # A signature is named by the first body that has it.
    names = bodies.with_row_index("row").select(pl.col("row").first().over(bodies.columns)).to_series()
    distinct = names.unique()
    signatures = {
        name: (channel, Signature((frame_id, extended), length, bits))
        for name, (channel, frame_id, extended, length, bits) in zip(
            distinct, bodies[distinct].iter_rows(), strict=True
        )
    }
    return names, signatures
