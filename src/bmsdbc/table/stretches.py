"""Chunks with their routes, which change at the very frames at which `Decoder.run` would change them."""

from collections.abc import Iterable, Iterator
from functools import partial

import polars as pl

from bmsdbc.detection import log_decoder
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import AnyRoute, Route
from bmsdbc.detection.signatures import Signature, signature_mask
from bmsdbc.frame import ChannelId, Frame
from bmsdbc.table.chunk import Chunk
from bmsdbc.table.columns import word
from bmsdbc.table.times import within

FRAMES_AT_ONCE = 600_000
"""Each step of polars has a fixed cost, so few large steps are faster. A distinct frame counts five times."""
_ID = ["channel", "id", "extended"]
ID = [*_ID, "plan"]

Routes = dict[tuple[object, ...], AnyRoute]
"""By the columns `ID` of a body."""


def stretches(parts: Iterable[Chunk], decoder: Decoder, by_switch: bool = False) -> Iterator[tuple[Chunk, Routes]]:
    """One source in large pieces. Only `by_switch` does a route's link say since which switch it holds."""
    decoder.begin_source()
    held: list[Chunk] = []
    first = 0  # the number of the first frame held
    for part in parts:
        held.append(part)
        if sum(len(chunk) + 4 * len(chunk.bodies) for chunk in held) >= FRAMES_AT_ONCE:
            chunk = Chunk.joined(held)
            yield from _cut(chunk, first, decoder, by_switch, is_last=False)
            done = max(min(decoder.done, decoder.detector.count - log_decoder.OVERLAP) - first, 0)
            held, first = [chunk.part(done, len(chunk))], first + done
    if held:
        yield from _cut(Chunk.joined(held), first, decoder, by_switch, is_last=True)


def _cut(chunk: Chunk, first: int, decoder: Decoder, by_switch: bool, is_last: bool) -> Iterator[tuple[Chunk, Routes]]:
    block, told = log_decoder.BLOCK, decoder.detector.count - first
    names, signatures = (pl.Series(), {}) if decoder.given else _signatures(chunk)
    ids: list[ChannelId] = chunk.bodies.select(_ID).unique(maintain_order=True).rows()
    routes: Routes = {}
    plans: dict[object, int] = {}
    runs: list[tuple[int, int]] = []  # of frames: their plan, and how many they are
    begun, version, plan = decoder.done - first, None, 0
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
                version, found = decoder.version, list(map(decoder.route, ids))
                plan = plans.setdefault(version if by_switch else tuple(map(_meaning, found)), len(plans))
                routes |= {(*channel_id, plan): route for channel_id, route in zip(ids, found, strict=True)}
            runs.append((plan, end - begin))
    if runs:
        planned = _by_plan(chunk.frames[begun : decoder.done - first], chunk.bodies, runs)
        if kept := Chunk(within(decoder.time_range, planned.frames), planned.bodies):
            yield kept, routes


def _meaning(route: AnyRoute) -> object:
    return (route.message, route.rivals, route.link.definition) if isinstance(route, Route) else None


def _by_plan(frames: pl.DataFrame, bodies: pl.DataFrame, runs: list[tuple[int, int]]) -> Chunk:
    """A body that came under several plans gets a row for each."""
    if not any(plan for plan, _ in runs):
        return Chunk(frames, bodies.with_columns(plan=0))
    plans = pl.DataFrame(runs, ["plan", "count"], orient="row").select(pl.col("plan").repeat_by("count").explode())
    pairs = plans["plan"] * len(bodies) + frames["body"]
    used = pairs.unique().sort()
    rows = bodies[used % len(bodies)].with_columns(plan=used // len(bodies))
    return Chunk(frames.with_columns(body=used.search_sorted(pairs)), rows)


def _frames(chunk: Chunk, stop: int, count: int) -> list[Frame]:
    return chunk.part(max(stop - count, 0), stop).to_frames()


def _signatures(chunk: Chunk) -> tuple[pl.Series, dict[int, tuple[str | None, Signature]]]:
    """What `signature_of` gives: for each body the name of its signature, and the signatures by name."""
    keys = chunk.bodies.select("id", "extended").unique()
    masks = keys.with_columns(mask=pl.Series([signature_mask(key) for key in keys.iter_rows()], dtype=pl.UInt64))
    mask, data = pl.col("mask"), pl.col("data")
    bodies = chunk.bodies.join(masks, on=keys.columns, how="left", maintain_order="left").select(
        *_ID,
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
