"""Decoded frames as text, JSON lines or CSV. Each format is a function from a batch to its output."""

import csv
import io
import json
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TextIO

from bmsdbc.battery.alarms import alarm_level
from bmsdbc.cli.terminal import painter
from bmsdbc.detection.plausibility import contradictions
from bmsdbc.detection.reading import CACHE_SIZE, TIE, AnyReading, AnyRoute, Batch
from bmsdbc.frame import id_text, is_date
from bmsdbc.protocol.decode import OUT_OF_RANGE, UNFILLED
from bmsdbc.protocol.model import Signal, address_label, address_text
from bmsdbc.protocol.vocabulary import Value, label_says, number
from bmsdbc.spreadsheet import as_text_cell
from bmsdbc.wording import date_text, printable

Format = Callable[[Batch], str]


def json_lines() -> Format:
    after_time: dict[AnyReading, str] = {}

    @lru_cache(CACHE_SIZE)
    def around_data(route: AnyRoute) -> tuple[str, str]:
        before = {"channel": route.channel, "id": route.id, "extended": route.extended}
        after = {
            "protocol": route.definition.name if route.definition else None,
            "message": route.message.name if route.message else None,
            "address": route.address,
        }
        return f', {json.dumps(before)[1:-1]}, "data": "', f'", {json.dumps(after)[1:-1]}, "signals": '

    marks = lru_cache(CACHE_SIZE)(lambda *names: f', "uncertain": {json.dumps(names)}')

    def render(batch: Batch) -> str:
        if len(after_time) > CACHE_SIZE:
            after_time.clear()
        new = list({reading for _, reading in batch if reading not in after_time})
        # One call of json.dumps is much faster than many. The empty strings mark the cuts: no value holds bare quotes.
        together = json.dumps([item for reading in new for item in (reading.signals, "")], check_circular=False)
        for reading, signals in zip(new, together[1:-1].split('}, ""'), strict=False):
            before, after = around_data(reading.route)
            uncertain = marks(*reading.uncertain) if reading.uncertain else ""
            after_time[reading] = f"{before}{reading.data.hex()}{after}{signals.lstrip(', ')}}}{uncertain}}}\n"
        return "".join([f'{{"time": {"null" if f.time is None else f.time}{after_time[r]}' for f, r in batch])

    return render


CSV_HEADER = "time,channel,id,protocol,message,address,signal,value,unit,uncertain\n"


def csv_rows() -> Format:
    """A row for each signal. A frame without any has one row, with its data as the value if it is unknown."""

    @lru_cache(CACHE_SIZE)
    def after_time(reading: AnyReading) -> list[str]:
        route, text = reading.route, io.StringIO()
        names = (route.definition.name, route.message.name) if route.definition and route.message else ("", "")
        start = ["", route.channel or "", f"0x{id_text(route.id, route.extended)}", *names, address_text(route.address)]
        ends: list[list[Value]] = [
            [name, value, route.message.signals[name].unit, name in reading.uncertain]
            for name, value in reading.signals.items()
            if route.message
        ]
        for end in ends or [["", "" if route.message else f"0x{reading.data.hex().upper()}", "", False]]:
            csv.writer(text, lineterminator="\n").writerow(map(_cell, [*start, *end]))
        return text.getvalue().splitlines(keepends=True)

    return lambda batch: "".join(
        [f"{'' if frame.time is None else frame.time}{row}" for frame, reading in batch for row in after_time(reading)]
    )


def _cell(value: Value) -> Value:
    if isinstance(value, bool):
        return str(value).lower()
    return as_text_cell(printable(value)) if isinstance(value, str) else value


def _is_idle(signal: Signal, reading: AnyReading) -> bool:
    """A constant, a condition that is off, or a flag in a byte that may not be filled."""
    unfilled_flag = signal.kind == "flag" and reading.uncertain.get(signal.name) == UNFILLED
    return signal.is_constant or signal.is_quiet(reading.signals[signal.name]) or unfilled_flag


class Text:
    """A line for each value, in columns as wide as the frames so far need."""

    def __init__(self, stream: TextIO, show_all: bool, dates: bool) -> None:
        self._paint = painter(stream)
        self._show_all, self._dates = show_all, dates
        self._channels: set[str | None] = set()
        self._widths = [0, 0, 0, 0, 0]
        """Of the time, the channel, the ID, the message and the signal."""
        self._after_time = lru_cache(CACHE_SIZE)(self._render)

    def __call__(self, batch: Batch) -> str:
        times = ["" if frame.time is None else f"{frame.time:.3f}" for frame, _ in batch]
        if self._dates:
            dates = (0 if frame.time is None else frame.time + (frame.origin or 0) for frame, _ in batch)
            times = [date_text(date) if is_date(date) else time for date, time in zip(dates, times, strict=True)]
        self._widen(batch, max(map(len, times), default=0))
        width, gap, render = self._widths[0], "  " if self._widths[0] else "", self._after_time
        return "".join([f"{time:>{width}}{gap}{render(r)}" for time, (_, r) in zip(times, batch, strict=True)])

    def _widen(self, batch: Batch, time_width: int) -> None:
        readings = {reading for _, reading in batch}
        routes = {reading.route for reading in readings}
        if len(self._channels) < 2:
            self._channels |= {route.channel for route in routes}
        widths = [max(time_width, self._widths[0]), *self._widths[1:]]
        for route in routes:
            for index, text in enumerate(self._labels(route), 1):
                widths[index] = max(widths[index], len(text))
        widths[4] = max([widths[4], *(len(signal.name) for reading in readings for signal in self._shown(reading))])
        if widths != self._widths:
            self._widths = widths
            self._after_time.cache_clear()

    def _labels(self, route: AnyRoute) -> list[str]:
        name = route.message.name if route.message else "unknown"
        channel = printable(route.channel or "-") if len(self._channels) > 1 else ""
        return [channel, id_text(route.id, route.extended), f"{name} {address_label(route.address)}".rstrip()]

    def _render(self, reading: AnyReading) -> str:
        columns = zip(self._labels(reading.route), self._widths[1:], strict=False)
        head = "".join(f"{text:<{width}}  " for text, width in columns if width)
        indent = " " * (len(head) + (self._widths[0] + 2 if self._widths[0] else 0))
        return (head + f"\n{indent}".join(self.values(reading))).rstrip() + "\n"

    def _shown(self, reading: AnyReading) -> list[Signal]:
        signals = [reading.route.message.signals[name] for name in reading.signals] if reading.route.message else []
        return [signal for signal in signals if self._show_all or not _is_idle(signal, reading)]

    def values(self, reading: AnyReading) -> Iterator[str]:
        message = reading.route.message
        if message is None or not reading.signals:
            if message is None or message.signals or any(reading.data):
                yield self._paint(reading.data.hex(" ").upper() or "no data", "faint")
            return
        shown = self._shown(reading)
        for signal in shown:
            yield self._line(signal, reading.signals[signal.name], reading.uncertain.get(signal.name, ""))
        if not shown:
            values = [value for name, value in reading.signals.items() if message.signals[name].severity]
            quiet = "not supported" if all(value is None for value in values) else "nothing active"
            yield self._paint(quiet if values else reading.data.hex(" ").upper(), "faint")

    def _line(self, signal: Signal, value: Value, uncertainty: str) -> str:
        text, style = printable(signal.format(value)), ""
        if level := alarm_level(signal, value):
            text, style = f"{'ACTIVE' if isinstance(value, bool) else text.upper()} <<<", level
        elif signal.severity and isinstance(value, bool):
            text = "inactive"
        elif (current := number(value)) and signal.charging_sign and not uncertainty:
            flow = "charging" if current * signal.charging_sign > 0 else "discharging"
            text += f" ({'probably ' if signal.sign_is_guessed else ''}{flow})"
        # Without a signal's name, only such labels as `yes` and `off` are known, and they add nothing.
        if isinstance(value, bool) and (label := signal.labels.get(value)) and label_says("", label) is None:
            text += f" ({printable(label)})"
        if any(contradictions({signal.name: value})):
            text, style = f"{text} (implausible)", "warning"
        elif not signal.in_range(value):
            text, style = f"{text} (out of range: {printable(signal.range_text)})", "warning"
        if uncertainty not in ("", OUT_OF_RANGE):  # the summary speaks of a tie
            text += " (uncertain)" if uncertainty == TIE else f" (uncertain: {uncertainty})"
        return self._paint(f"{signal.name:<{self._widths[4]}}  {text}", style)
