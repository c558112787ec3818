"""Payloads to columns of values. It gives what `protocol.decode` gives, typed as a table needs it.

An enumeration is a text column, in which a value without a label is its number. A number's labels, which only users'
own files have, are in a second column `NAME_label`. An integer too wide for polars is text.
"""

from collections.abc import Iterator
from functools import lru_cache

import polars as pl

from bmsdbc.protocol.bits import bit_positions, raw_limits
from bmsdbc.protocol.decode import decode, integer_scale
from bmsdbc.protocol.model import Message, Signal
from bmsdbc.protocol.vocabulary import Value, number

_SIZE = pl.col("data").str.len_bytes() // 2


def _number_type(signal: Signal) -> pl.DataType:
    if signal.decimals or signal.parts[0].is_float:
        return pl.Float64()
    low, high = sorted(raw * int(signal.factor) + int(signal.offset) for raw in raw_limits(signal.parts[0]))
    if low >= -(2**63) and high < 2**63:
        return pl.Int64()
    if low >= 0 and high < 2**64:
        return pl.UInt64()
    return pl.Int128() if low >= -(2**127) and high < 2**127 else pl.String()


def _columns(signal: Signal) -> Iterator[tuple[str, pl.DataType]]:
    if signal.kind == "flag":
        yield signal.name, pl.Boolean()
    elif signal.kind != "number":
        yield signal.name, pl.String()
    else:
        yield signal.name, _number_type(signal)
        if signal.labels:
            yield f"{signal.name}_label", pl.String()


@lru_cache(2048)
def schema(message: Message) -> pl.Schema:
    return pl.Schema(column for signal in message.signals.values() for column in _columns(signal))


def decode_payloads(message: Message, payloads: pl.Series) -> list[pl.Series]:
    """`payloads` are in hex. The result has a column for each of `schema(message)`."""
    expressions = _expressions(message)
    frame = payloads.alias("data").to_frame()
    found = frame.select(word(pl.col("data"), "little"), word(pl.col("data"), "big"), size=_SIZE).select(**expressions)
    rest = pl.Schema((name, kind) for name, kind in schema(message).items() if name not in expressions)
    columns = found.to_dict() | (_one_by_one(message, payloads, rest).to_dict() if rest else {})
    return [columns[name] for name in schema(message)]


def word(data: pl.Expr, order: str) -> pl.Expr:
    """The first eight bytes as one integer."""
    eight = data.str.pad_end(16, "0").str.slice(0, 16).str.decode("hex")
    return eight.bin.reinterpret(dtype=pl.UInt64, endianness="big" if order == "big" else "little").alias(order)


@lru_cache(2048)
def _expressions(message: Message) -> dict[str, pl.Expr]:
    """For the signals that are plain arithmetic. Texts, multiplexing and the like are left to `_one_by_one`."""
    if message.length > 8 or message.text_alternative or message.pad_from or message.source.is_multiplexed():
        return {}
    return {
        name: _value(message, signal)
        for name, signal in message.signals.items()
        if signal.kind in ("flag", "enumeration") or (signal.kind == "number" and not signal.labels)
        if message.holds(signal)
        if not signal.parts[0].is_float and max(map(abs, integer_scale(signal))) << signal.parts[0].length < 2**52
    }


def _field(order: str, shift: int, bits: int) -> pl.Expr:
    return (pl.col(order) // pl.lit(1 << shift, pl.UInt64) % pl.lit(1 << bits, pl.UInt64)).cast(pl.Int64)


def _value(message: Message, signal: Signal) -> pl.Expr:
    part, size = signal.parts[0], pl.col("size")
    lowest = bit_positions(part)[0]
    if part.byte_order == "little_endian":
        raw = _field("little", lowest, part.length)
    else:
        raw = _field("big", lowest ^ 56, part.length)
    if part.is_signed:
        raw -= (raw >= 1 << part.length - 1).cast(pl.Int64) * (1 << part.length)
    present = size >= (signal.mask.bit_length() + 7) // 8
    for code in signal.null_codes if signal.kind != "flag" else ():
        present &= raw != code
    if message.all_ones_unsupported:
        ones = [(size <= n) | (_field("little", 8 * n, 8) == 0xFF) for n in range(message.length)]
        present &= ~(ones[lowest // 8] if signal.kind == "flag" else pl.all_horizontal(ones))
    factor, offset, divisor = integer_scale(signal)
    if signal.kind == "flag":
        value = raw != 0
    elif signal.kind == "enumeration":
        value = raw.replace_strict(signal.labels, default=raw.cast(pl.String), return_dtype=pl.String)
    elif divisor == 1:
        value = raw * factor + offset
    else:  # polars would multiply by the reciprocal of a constant, and 56.7 would get noise
        value = (raw * factor + offset) / (raw * 0 + divisor)
    return pl.when(present).then(value)


def _one_by_one(message: Message, payloads: pl.Series, wanted: pl.Schema) -> pl.DataFrame:
    """Each distinct payload through the ordinary decoder."""
    distinct = payloads.unique().sort()
    rows = [_cells(message, decode(message, bytes.fromhex(data))) for data in distinct]
    table = pl.DataFrame({name: [row.get(name) for row in rows] for name in wanted}, wanted)
    return table[distinct.search_sorted(payloads)]


def _cells(message: Message, values: dict[str, Value]) -> dict[str, Value]:
    cells = dict(values)
    for name, value in values.items():
        kind = message.signals[name].kind
        if kind == "number" and isinstance(value, str):
            cells |= {name: None, f"{name}_label": value}
        elif schema(message)[name] == pl.String and number(value) is not None:
            cells[name] = str(value)
    return cells
