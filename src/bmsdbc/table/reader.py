"""Sources to a stream of tables: for each stretch of the log, one for every message in it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from bmsdbc.battery.timeline import Timeline
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import Route
from bmsdbc.logs.source import Source
from bmsdbc.logs.tally import Tally
from bmsdbc.protocol.model import Definition, Message, Signal
from bmsdbc.table.chunk import Chunk
from bmsdbc.table.columns import decode_payloads, schema
from bmsdbc.table.marks import note_marks, note_ranges
from bmsdbc.table.parse import chunks
from bmsdbc.table.stretches import ID, Routes, stretches
from bmsdbc.table.times import DATE, place


@dataclass(frozen=True)
class Table:
    definition: Definition
    links: dict[str | None, Definition]
    """For each channel, the main dialect of the battery that sent these."""
    message: Message
    rows: pl.DataFrame
    """`time`, `date`, `channel`, the address fields, and the signals. `date` is null where the log has none."""
    times: pl.Series
    """Each row's time on the one axis through all the logs, if that was asked for."""
    zero: float | None
    """The date of that axis's 0."""
    left_out: frozenset[str] = frozenset()
    """The columns of `rows` that are not wanted."""

    @property
    def keys(self) -> list[str]:
        """The columns that tell one sender from another."""
        return ["channel", *(f.name for f in self.message.address_fields)]

    @property
    def signals(self) -> dict[str, Signal]:
        """For each column of values, its signal. One that is named like another column has gained an underscore."""
        columns = zip(self.rows.columns[2 + len(self.keys) :], schema(self.message), strict=True)
        own = self.message.signals
        return {
            column: own.get(name) or own[name.removesuffix("_label")]
            for column, name in columns
            if column not in self.left_out
        }

    def only(self, ids: Collection[int | None], wanted: Callable[[str], bool]) -> "Table | None":
        """The IDs, the messages and the signals that are wanted. The page stays, for it tells whose the values are."""
        message = self.message
        if wanted(message.name):
            return self
        named = [address for address in message.addresses() if message.key_at(address)[0] in ids]
        is_named = pl.any_horizontal(
            False, *(pl.all_horizontal(True, *(pl.col(f) == n for f, n in a.items())) for a in named)
        )
        others = [column for column, s in self.signals.items() if not wanted(s.name) and s not in message.selectors]
        if not any(wanted(name) for name in message.signals):
            kept = self.rows.with_row_index("@row").filter(is_named)
            return replace(self, rows=kept.drop("@row"), times=self.times[kept["@row"]]) if len(kept) else None
        rows = self.rows.with_columns(pl.when(is_named).then(pl.col(others)))
        return replace(self, rows=rows, left_out=frozenset([] if named else others))


def read(sources: Sequence[Source], decoder: Decoder, timeline: bool = False) -> Iterator[Table]:
    axis = Timeline()
    for source in sources:
        axis.begin_log()
        for chunk, routes in stretches(chunks(source), decoder):
            times = chunk.frames.select("time", DATE)
            if timeline:
                times = times.with_columns(at=_placed(axis, chunk.frames, source.tally))
            for definition, message, own, values in _by_message(chunk, routes, times, decoder):
                rows = own.select("time", "date").hstack(values)
                links = {
                    r.channel: r.link.definition
                    for r in routes.values()
                    if isinstance(r, Route) and r.message is message
                }
                yield Table(definition, links, message, rows, own["at" if timeline else "time"], axis.zero)
    decoder.time_range.conclude()


def _placed(axis: Timeline, frames: pl.DataFrame, tally: Tally) -> pl.Series:
    restarts, placed = axis.restarts, place(axis, frames)
    if placed.null_count():
        tally.note("frames without a time are in no interval of the wide table")
    if axis.restarts > restarts:
        tally.note("the clock starts again; in the wide table, times after that are counted on from before")
    return placed


def _by_message(
    chunk: Chunk, routes: Routes, times: pl.DataFrame, decoder: Decoder
) -> Iterator[tuple[Definition, Message, pl.DataFrame, pl.DataFrame]]:
    """For each message, the `times` of its frames and their values."""
    uses = chunk.frames["body"].value_counts(name="frames")
    bodies = chunk.bodies[uses["body"]].with_columns(uses)
    senders: dict[tuple[Definition, Message], list[tuple[Route, pl.DataFrame]]] = defaultdict(list)
    for key, own in bodies.sort("id").partition_by(ID, as_dict=True).items():
        route = routes[key]
        decoder.count(route, int(own["frames"].sum()))
        if isinstance(route, Route):
            senders[route.definition, route.message].append((route, own))
    for _, parts in sorted(senders.items(), key=lambda item: "cell_count" not in item[0][1].signals):
        for route, own in parts:
            note_marks(route, own["data"], decoder)
    if not senders:
        return
    values = [_values(message, parts, decoder) for (_, message), parts in senders.items()]
    # For each body: which table it belongs to, and which row of that table's distinct values it is.
    places = pl.concat(
        v.select("body", table=pl.lit(n, pl.UInt32), row=pl.int_range(pl.len(), dtype=pl.UInt32))
        for n, (v, _) in enumerate(values)
    )
    lookup = pl.DataFrame({"body": pl.int_range(len(chunk.bodies), dtype=pl.UInt32, eager=True)})
    lookup = lookup.join(places, on="body", how="left", maintain_order="left").drop("body")
    frames = times.hstack(lookup[chunk.frames["body"]])
    by_table = frames.partition_by("table", as_dict=True)
    for number, (definition, message) in enumerate(senders):
        own = by_table[(number,)]
        yield definition, message, own, values[number][1][own["row"]]


def _values(
    message: Message, parts: list[tuple[Route, pl.DataFrame]], decoder: Decoder
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The distinct frames of a message, and their columns."""
    bodies = pl.concat(
        own.select("body", "data", "channel", *(pl.lit(v, pl.Int32).alias(f"@{n}") for n, v in route.address.items()))
        for route, own in parts
    )
    keys = bodies.drop("body", "data").rename(lambda name: name.removeprefix("@"))
    taken = {"time", "date", *keys.columns}
    columns = decode_payloads(message, bodies["data"])
    note_ranges(parts[0][0], bodies["data"], columns, decoder)
    return bodies, keys.hstack([c.alias(f"{c.name}_") if c.name in taken else c for c in columns])
