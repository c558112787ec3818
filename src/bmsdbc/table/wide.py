"""One wide table: a row for each interval, and a column for each signal and address."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import polars as pl

from bmsdbc.battery.alarms import alarm_level, can_alarm
from bmsdbc.battery.systems import System, Systems
from bmsdbc.detection.reading import Link
from bmsdbc.errors import BmsdbcError, LogError
from bmsdbc.frame import DATES
from bmsdbc.protocol.model import Message, Signal, address_label
from bmsdbc.table.messages import Result, cells_by_number
from bmsdbc.table.reader import Table
from bmsdbc.table.spool import Part, Spool, scan

HOLD = 5
"""A value fills the rows up to the next frame only if that comes within this many seconds."""
LONGEST_GAP = 10_000
"""A longer run of empty rows is cut to one: a clock that is set would otherwise make a billion."""
_CELLS_AT_ONCE = 2_000_000
_K = pl.col("@interval")


@dataclass
class _Sender:
    """One message from one address."""

    system: System
    protocol: str
    """The latest that read it."""
    address: str
    message: Message
    signals: dict[str, Signal] = field(default_factory=dict)
    types: dict[str, pl.DataType] = field(default_factory=dict)
    parts: list[tuple[int, int, Part]] = field(default_factory=list)
    """Each with its first and last interval."""


def wide(tables: Iterable[Table], spool: Spool, every: float) -> Result | None:
    """The tables need their `times` on one axis. None if there are no values."""
    if not 0.001 <= every <= 1e9:
        raise BmsdbcError(f"the interval is {every:g} s; it must be at least 0.001 s")
    step = round(every * 1e6)
    systems, senders = Systems(), dict[tuple[object, ...], _Sender]()
    runs: list[tuple[int, int]] = []
    protocols: dict[str, None] = {}
    zero, any_frames = None, False
    for table in tables:
        any_frames, protocols[table.definition.name] = True, None
        zero = table.zero
        rows = table.rows.with_columns(
            ((table.times * 1e6).round().cast(pl.Int64) // step).alias("@interval")
        ).drop_nulls("@interval")
        runs = _joined(runs + _runs(rows["@interval"]))
        inside = {signal.payload_address: column for column, signal in table.signals.items() if signal.payload_address}
        senders_rows = rows.partition_by([*table.keys, *inside.values()], as_dict=True) if table.signals else {}
        # Dialects share their columns, but never a current that they give opposite signs.
        signs = tuple(signal.charging_sign for signal in table.signals.values() if signal.positive_current)
        for (channel, *values), own in senders_rows.items():
            address = {n: v for n, v in zip([*table.keys[1:], *inside], values, strict=True) if v is not None}
            system = systems.system_of(channel, Link(table.links[channel], None))
            key = system, address_label(address), table.message.name, signs
            sender = senders.setdefault(key, _Sender(system, "", address_label(address), table.message))
            sender.protocol = table.definition.name
            sender.signals |= table.signals
            part = _per_interval(own, table.signals)
            sender.types = dict(
                pl.concat([pl.DataFrame(schema=sender.types), part.clear()], how="diagonal_relaxed").schema
            )
            sender.parts.append((part["@interval"][0], part["@interval"][-1], spool.keep(part)))
    if any_frames and not runs:
        raise LogError("the log has no timestamps, so it has no intervals; export a table for each message instead")
    if not senders:
        return None
    ordered = sorted(
        senders.values(),
        key=lambda s: (s.system.channel or "", s.system.definition.name, _numbers(s.address), s.message.id),
    )
    names = _names(ordered)
    size = max(100, _CELLS_AT_ONCE // sum(map(len, names)))
    parts = [spool.keep(_window(intervals, ordered, names, step, zero)) for intervals in _windows(runs, size)]
    signals = {new: s.signals[old] for s, own in zip(ordered, names, strict=True) for old, new in own.items()}
    messages = {new: s.message.name for s, own in zip(ordered, names, strict=True) for new in own.values()}
    return Result(cells_by_number(scan(parts)), list(protocols), signals, messages)


def _numbers(address: str) -> list[int]:
    return [int(number) for number in re.findall(r"=(\d+)", address)]


def _runs(intervals: pl.Series) -> list[tuple[int, int]]:
    table = (
        intervals.unique().sort().to_frame().group_by((_K.diff() > LONGEST_GAP).fill_null(False).cum_sum().alias("run"))
    )
    return list(table.agg(first=_K.min(), last=_K.max()).drop("run").iter_rows())


def _joined(runs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for first, last in sorted(runs):
        if joined and first - joined[-1][1] <= LONGEST_GAP:
            joined[-1] = joined[-1][0], max(last, joined[-1][1])
        else:
            joined.append((first, last))
    return joined


def _windows(runs: list[tuple[int, int]], size: int) -> Iterator[range]:
    for first, last in runs:
        stop = last + 1 + (last != runs[-1][1])
        yield from (range(start, min(start + size, stop)) for start in range(first, stop, size))


def _per_interval(rows: pl.DataFrame, signals: dict[str, Signal]) -> pl.DataFrame:
    return rows.group_by(_K).agg(_pick(column, s) for column, s in signals.items() if column in rows.columns).sort(_K)


def _pick(column: str, signal: Signal) -> pl.Expr:
    """The last value of an interval; but a short alarm, request or stop must survive."""
    values = pl.col(column)
    if signal.kind == "flag":
        return values.min() if signal.name.endswith("_enable") != signal.off else values.max()
    if signal.kind == "enumeration" and (can_alarm(signal) or signal.off):
        # Where there are levels, a lower code is the more serious one, unless the labels begin with the mildest.
        on = [name for _, name in sorted(signal.labels.items()) if signal.is_on(name)]
        on = [name for name in on if signal.off or alarm_level(signal, name)]
        on.sort(key=lambda name: (alarm_level(signal, name) != "error", name == "minor"))
        worst: list[pl.Expr] = [pl.when((values == name).any()).then(pl.lit(name)) for name in on]
        if alarm_level(signal, max(signal.labels) + 1):  # then a code without a label is on
            worst.append(values.filter(~values.is_in(list(signal.labels.values()))).last())
        return pl.coalesce(*worst, values.drop_nulls().last()).alias(column)
    return values.drop_nulls().last()


def _names(senders: list[_Sender]) -> list[dict[str, str]]:
    """A column is its signal's name, and then only what it takes to tell it from the others."""
    channels = Counter(system.channel for system in {sender.system for sender in senders})
    messages = defaultdict(list)
    for sender in senders:
        for column in sender.signals:
            messages[sender.system, sender.address, column].append(sender.message.name)
    taken, names = {"time", "date"}, []
    for sender in senders:
        own = {}
        for column in sender.signals:
            others = messages[sender.system, sender.address, column]
            words = [
                column,
                sender.message.name if len(set(others)) > 1 else "",
                sender.address,
                sender.protocol
                if others.count(sender.message.name) > 1
                else sender.system.definition.name
                if channels[sender.system.channel] > 1
                else "",
                sender.system.channel if len(channels) > 1 else "",
            ]
            name = re.sub(r"\W", "_", "_".join(filter(None, words)), flags=re.ASCII)
            while name in taken:
                name += "_"
            taken.add(name)
            own[column] = name
        names.append(own)
    return names


def _window(
    intervals: range, senders: list[_Sender], names: list[dict[str, str]], step: int, zero: float | None
) -> pl.DataFrame:
    grid = pl.int_range(intervals.start, intervals.stop, eager=True).alias("@interval").to_frame()
    micros = _K * step
    columns = [grid.select(time=micros / (_K * 0 + 1_000_000))]
    if zero is not None:
        since_1970 = micros + round(zero * 1e6)
        columns.append(grid.select(date=pl.when(since_1970 > DATES[0] * 1e6).then(since_1970).cast(pl.Datetime("us"))))
    for sender, own in zip(senders, names, strict=True):
        hold = round(min(HOLD, sender.message.timeout or HOLD) * 1e6) // step
        near = [
            scan([part])
            for first, last, part in sender.parts
            if first < intervals.stop + hold and last >= intervals.start - hold
        ]
        parts = pl.concat([pl.LazyFrame(schema=sender.types), *near], how="diagonal_relaxed")
        rows = _per_interval(
            parts.filter(_K.is_between(intervals.start - hold, intervals.stop + hold)).collect(), sender.signals
        )
        until = pl.when(_K.shift(-1) - _K <= hold).then(_K.shift(-1)).otherwise(_K).alias("@until")
        filled = grid.join_asof(rows.with_columns(until), on="@interval")
        columns.append(
            filled.select(pl.when(pl.col("@until") >= _K).then(pl.col(old)).alias(new) for old, new in own.items())
        )
    return pl.concat(columns, how="horizontal")
