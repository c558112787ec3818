"""Which signals are marked in some row, without reading every row as `decode` does."""

from collections.abc import Iterable
from functools import reduce
from operator import or_

import polars as pl

from bmsdbc.detection.cell_slots import slot_signals
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import Route
from bmsdbc.detection.ties import suspects
from bmsdbc.protocol.model import Message, Signal
from bmsdbc.table.columns import word

FEW = 100
"""So many payloads are read sooner than polars can pick among them."""
_DATA = pl.col("data")


def note_marks(route: Route, payloads: pl.Series, decoder: Decoder) -> None:
    """`payloads` are in hex. The decoder counts the marks of those that it is given to read."""
    message = route.message
    signals = [*message.uncertain_signals, *slot_signals(route.definition).get(message, [])]
    signals += [signal for rival in route.rivals for signal in suspects(message, rival)]
    if signals := [signal for signal in signals if (message.name, signal.name) not in decoder.uncertain_in]:
        for payload in sorted(set(payloads if len(payloads) <= FEW else _extremes(message, signals, payloads))):
            decoder.read(route, bytes.fromhex(payload))


def note_ranges(route: Route, payloads: pl.Series, columns: list[pl.Series], decoder: Decoder) -> None:
    """`columns` are the values of the payloads. Several outside their range may mark the rest of their frame too."""
    ranges = {name: (low, high) for name, low, high in route.message.ranges}
    outside = [~c.cast(pl.Float64, strict=False).is_between(*ranges[c.name]) for c in columns if c.name in ranges]
    if outside := [column for column in outside if column.any()]:
        several = (pl.DataFrame(outside).sum_horizontal() > 1).arg_true().head(10 * FEW)
        for row in {*several, *(column.arg_true()[0] for column in outside)}:
            decoder.read(route, bytes.fromhex(payloads[row]))


def _extremes(message: Message, signals: list[Signal], payloads: pl.Series) -> Iterable[str]:
    """A number is marked, if at all, where its bits or bytes are highest or lowest. Codes and pages have no order."""
    masks = {mask for signal in signals for mask in (signal.mask, signal.byte_mask)}
    ends = [end for bits in map(_masked, masks) for end in (bits.arg_min(), bits.arg_max())]
    codes = [*message.selectors, *(signal for signal in signals if signal.kind == "enumeration")]
    kinds = _DATA.str.len_bytes().alias("length"), _masked(reduce(or_, (s.mask for s in codes), 0)).alias("codes")
    table = payloads.to_frame().with_columns(word(_DATA, "little")).group_by(kinds)
    found = table.agg(_DATA.get(end).alias(str(number)) for number, end in enumerate(ends)).drop("length", "codes")
    return (payload for row in found.iter_rows() for payload in row)


def _masked(mask: int) -> pl.Expr:
    return pl.col("little") & pl.lit(mask % 2**64, pl.UInt64)
