"""The monitor's screen. It fits 80 by 24, and uses more where there is more."""

from collections.abc import Iterable, Iterator, Sequence

from rich.text import Text

from bmsdbc.battery.cells import extremes
from bmsdbc.battery.device import Device
from bmsdbc.battery.identity import identity
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System, Systems
from bmsdbc.frame import id_text
from bmsdbc.wording import duration, printable

_LEVELS = {"error": "bold white on red", "warning": "bold black on yellow", "info": "cyan"}
_MARGIN = 11


class Screen:
    def __init__(self, systems: Systems, now: float, width: int) -> None:
        self._systems, self._now, self._width = systems, now, width
        self._reasons: dict[str, None] = {}
        """For the question marks that are on the screen."""

    def render(self, title: str, footer: Sequence[str], height: int) -> Text:
        devices = [(system, device) for system in self._systems for device in system.in_order() if not device.is_empty]
        lines = [Text(printable(title).ljust(self._width), "reverse")]
        if devices:
            lines += [*self._main(*devices[0]), *self._flow("Alarms", self._alarms(devices), 3, _no_alarm(devices))]
        ages = list(self._flow("Frames", self._ages(), 3 + max(0, height - 24) // 4, "none yet"))
        if len(devices) > 1:
            lines += [Text(), *self._table(devices, height - len(lines) - len(ages) - len(footer) - 3)]
        legend = [f"? is uncertain: {'; '.join(self._reasons)}"] if self._reasons else []
        end = [Text(printable(line), "dim") for line in (*footer, *legend)]
        return Text("\n", no_wrap=True, overflow="ellipsis").join([*lines, Text(), *ages, *end])

    def _value(self, device: Device, name: str, form: str = "{}", style: str = "") -> Text:
        """Empty if the battery does not send it."""
        if device.values.get(name) is None:
            return Text()
        text = form.format(printable(device.text(name)) + self._doubt(device.uncertain.get(name)))
        return Text(f"({text})", "dim") if device.is_stale(name, self._now) else Text(text, style)

    def _doubt(self, reason: str | None) -> str:
        if reason:
            self._reasons[reason] = None
        return "?" if reason else ""

    def _line(self, label: str, *items: Text) -> Iterator[Text]:
        if any(items):
            yield Text(label.ljust(_MARGIN)) + Text("   ").join(item for item in items if item)

    def _main(self, system: System, device: Device) -> Iterator[Text]:
        def value(name: str, form: str = "{}", style: str = "") -> Text:
            return self._value(device, name, form, style)

        known = identity(device)
        shown = [name for name in ("manufacturer", "serial_number", "installed_capacity") if name in known]
        facts = [known[name] + self._doubt(device.uncertain.get(name)) for name in shown]
        yield from self._line(
            "Battery", Text(system.definition.name), *(Text(printable(f)) for f in [device.label, *facts])
        )
        percent = device.number("state_of_charge")
        filled = round(min(max(percent or 0, 0), 100) / 5)
        bar = Text() if percent is None else Text(f"[{'#' * filled:.<20}]", "green")
        yield from self._line(
            "Charge", value("state_of_charge", style="bold"), bar, value("state_of_health", "health {}")
        )
        now = [value("pack_voltage", style="bold"), value("pack_current", style="bold"), self._power(device)]
        yield from self._line("Now", *now, value("pack_temperature"), value("bms_temperature", "BMS {}"))
        low, high = device.number("cell_voltage_min"), device.number("cell_voltage_max")
        volts = Text(" to ").join(filter(None, map(value, ["cell_voltage_min", "cell_voltage_max"])))
        degrees = Text(" to ").join(filter(None, map(value, ["cell_temperature_min", "cell_temperature_max"])))
        yield from self._line(
            "Cells", volts, Text(f"spread {1000 * (high - low):.0f} mV" if low and high else ""), degrees
        )
        if (found := extremes(device)) and all(cell.place for cell in found):
            ends = zip(("highest", "lowest"), found, strict=True)
            places = [printable(f"{end} {cell.place} at {cell.volts:.3f} V") for end, cell in ends]
            stale = any(device.is_stale(name, self._now) for name in device.values if name.startswith("cell_voltage"))
            label = "" if volts or degrees else "Cells"
            yield from self._line(label, *(Text(f"({text})", "dim") if stale else Text(text) for text in places))
        for flow, label, side in ("charge", "May take", "up"), ("discharge", "May give", "down"):
            words = [Text("STOP", _LEVELS["warning"])] if device.stop(flow) else []
            if flow == "charge" and device.force_charge():
                words.append(Text("CHARGE ME NOW", _LEVELS["warning"]))
            yield from self._line(
                label, value(f"{flow}_current_limit"), value(f"{flow}_voltage_limit", side + " to {}"), *words
            )

    def _power(self, device: Device) -> Text:
        volts, amperes, inwards = (
            device.number("pack_voltage"),
            device.number("pack_current"),
            device.charging_current(),
        )
        if not volts or not amperes or device.is_stale("pack_current", self._now):
            return Text()
        is_guess = inwards is not None and "probably" in device.signal("pack_current").positive_current
        doubt = self._doubt("the direction is not confirmed" if is_guess else None)
        flow = "" if inwards is None else f" {'charging' if inwards > 0 else 'discharging'}{doubt}"
        return Text(f"{abs(volts * amperes) / 1000:.2f} kW{self._doubt(device.uncertain.get('pack_voltage'))}{flow}")

    def _alarms(self, devices: list[tuple[System, Device]]) -> list[Text]:
        found = [
            (level, f"{d.label} {name}".strip()) for _, d in devices for name, level in d.alarms(self._now).items()
        ]
        return [Text(text, _LEVELS[level]) for level, text in sorted(found, key=lambda item: item[0] != "error")]

    def _ages(self) -> list[Text]:
        """The stale ones first, so that they are seen where not all fit."""

        def age(seen: Stream) -> Text:
            text = f"{id_text(seen.route.id, seen.route.extended)} {duration(max(self._now - seen.time, 0))}"
            return Text(f"{text} STALE", "bold red") if seen.is_stale(self._now) else Text(text)

        streams = [stream for system in self._systems for stream in system.streams.values()]
        streams.sort(key=lambda stream: stream.is_stale(self._now))  # of the pages of an ID, a stale one stands for all
        streams = list({(s.route.channel, s.route.id, s.route.extended): s for s in streams}.values())
        return [age(seen) for seen in sorted(streams, key=lambda s: (not s.is_stale(self._now), s.route.id))]

    def _flow(self, label: str, items: Sequence[Text], most: int, otherwise: str) -> Iterator[Text]:
        """Items side by side on at most so many lines, with a count of those that do not fit."""
        rows: list[list[Text]] = [[]]
        for index, item in enumerate(items):
            room = self._width - _MARGIN - 10 * (len(rows) == most and index < len(items) - 1)
            if rows[-1] and sum(len(one) + 3 for one in rows[-1]) + len(item) > room:
                if len(rows) == most:
                    rows[-1].append(Text(f"+{len(items) - index}"))
                    break
                rows.append([])
            rows[-1].append(item)
        for index, row in enumerate(rows):
            yield from self._line("" if index else label, *row or [Text(otherwise)])

    def _table(self, devices: list[tuple[System, Device]], room: int) -> Iterable[Text]:
        """A line for each string or module, or half a line if they are many. Those with alarms stay in view."""
        several = len({system for system, _ in devices}) > 1
        names = [
            "state_of_charge",
            "pack_voltage",
            "pack_current",
            "cell_voltage_min",
            "cell_voltage_max",
            "cell_temperature_max",
        ]
        narrow = len(devices) > room
        entries = []
        for system, device in devices:
            where = (
                [system.definition.name, system.channel or "", device.label] if several else [device.label or "main"]
            )
            label = printable(" ".join(where).strip())
            label = "/".join(map(str, device.address.values())) or "main" if narrow and not several else label
            entries.append((label, device))
        width = min(max(len(label) for label, _ in entries), 10 if narrow else 26)
        signs = {device.charging_sign() for _, device in devices} - {None}  # a module's may be the opposite
        cells = []
        for label, device in entries:
            levels = list(device.alarms(self._now).values())
            cell = Text(label[-width:].ljust(width)) + (Text("!", _LEVELS[levels[0]]) if levels else Text(" "))
            for name, size in zip(
                names[: 3 if narrow else 6], [7, 10, 12 if len(signs) > 1 else 10, 9, 9, 11], strict=False
            ):
                value = self._value(device, name)
                if name == "pack_current" and len(signs) > 1 and (inwards := device.charging_current()):
                    value.plain = f"{abs(inwards):.1f} A {'in' if inwards > 0 else 'out'}"
                cell += Text(" " * (size - len(value))) + value
            cells.append((not levels, cell))
        columns = max(1, self._width // (width + (32 if len(signs) > 1 else 30))) if narrow else 1
        hidden = len(cells) - columns * (room - 1) if len(cells) > columns * room else 0
        kept = [cell for _, cell in sorted(cells, key=lambda item: hidden and item[0])][: len(cells) - hidden]
        rows = [Text("  ").join(kept[start : start + columns]) for start in range(0, len(kept), columns)]
        if hidden:
            rows.append(Text(f"and {hidden} more; a larger window shows them", "dim"))
        return rows


def _no_alarm(devices: list[tuple[System, Device]]) -> str:
    heard = any(stream.route.message.alarm_signals for _, device in devices for stream in device.streams)
    return "none active" if heard else "not known: no frame with alarms has come"
