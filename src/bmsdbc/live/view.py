"""The monitor's screen. It fits 80 by 24, and uses more where there is more."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from rich.text import Text

from bmsdbc.battery.cells import extremes
from bmsdbc.battery.derived import cell_slots
from bmsdbc.battery.device import Device
from bmsdbc.battery.identity import identity
from bmsdbc.battery.snapshot import Snapshot
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System, Systems
from bmsdbc.battery.trust import INWARDS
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
            first = min(devices, key=lambda pair: not pair[1].is_whole_battery)
            lines += [
                *self._main(*first),
                *self._flow("Alarms", self._alarms(devices), 3, _no_alarm(devices, self._now)),
            ]
        ages = list(self._flow("Frames", self._ages(), 3 + max(0, height - 24) // 4, "none yet"))
        if len(devices) > 1:
            lines += [Text(), *self._table(devices, height - len(lines) - len(ages) - len(footer) - 3)]
        for _, device in sorted(devices, key=lambda pair: not pair[1].is_whole_battery):
            cells = self._cells(device)
            lines += cells if len(cells) <= height - len(lines) - len(ages) - len(footer) - 2 else []
        legend = [f"? is {'; '.join(self._reasons)}"] if self._reasons else []
        end = [Text(printable(line), "dim") for line in (*footer, *legend)]
        return Text("\n", no_wrap=True, overflow="ellipsis").join([*lines, Text(), *ages, *end])

    def _value(self, snapshot: Snapshot, name: str, form: str = "{}", style: str = "") -> Text:
        """Empty if the battery does not send it."""
        if not (found := snapshot.checked(name)):
            return Text()
        text = form.format(printable(found.text) + self._mark(found.reason and found.reason.text))
        return Text(f"({text})", "dim") if found.is_stale else Text(text, style)

    def _mark(self, reason: str | None) -> str:
        if reason:
            self._reasons[reason] = None
        return "?" if reason else ""

    def _line(self, label: str, *items: Text) -> Iterator[Text]:
        if any(items):
            yield Text(label.ljust(_MARGIN)) + Text("   ").join(item for item in items if item)

    def _main(self, system: System, device: Device) -> Iterator[Text]:
        snapshot = device.at(self._now)
        value = partial(self._value, snapshot)
        known, sure = identity(snapshot, uncertain_too=True), identity(snapshot)
        facts = [
            known[name] + self._mark(None if name in sure else f"uncertain: {name}")
            for name in ("manufacturer", "serial_number", "installed_capacity")
            if name in known
        ]
        yield from self._line("Battery", *(Text(printable(f)) for f in [system.definition.name, device.label, *facts]))
        percent = snapshot["state_of_charge"]
        bar = Text() if percent is None else Text(f"[{'#' * round(min(percent, 100) / 5):.<20}]", "green")
        yield from self._line(
            "Charge", value("state_of_charge", style="bold"), bar, value("state_of_health", "health {}")
        )
        now = [value("pack_voltage", style="bold"), value("pack_current", style="bold"), self._power(snapshot)]
        yield from self._line("Now", *now, value("pack_temperature"), value("bms_temperature", "BMS {}"))
        low, high = snapshot["cell_voltage_min"], snapshot["cell_voltage_max"]
        volts = Text(" to ").join(filter(None, map(value, ["cell_voltage_min", "cell_voltage_max"])))
        degrees = Text(" to ").join(filter(None, map(value, ["cell_temperature_min", "cell_temperature_max"])))
        yield from self._line(
            "Cells", volts, Text(f"spread {1000 * (high - low):.0f} mV" if low and high else ""), degrees
        )
        if (found := extremes(snapshot)) and all(cell.place for cell in found):
            ends = zip(("highest", "lowest"), found, strict=True)
            places = [Text(printable(f"{end} {cell.place} at {cell.volts:.3f} V")) for end, cell in ends]
            yield from self._line("" if volts or degrees else "Cells", *places)
        for flow, label, side in ("charge", "May take", "up"), ("discharge", "May give", "down"):
            words = [Text("STOP", _LEVELS["warning"])] if snapshot[f"{flow}_stop"] else []
            if flow == "charge" and snapshot["forced_by"]:
                words.append(Text("CHARGE ME NOW", _LEVELS["warning"]))
            yield from self._line(
                label, value(f"{flow}_current_limit"), value(f"{flow}_voltage_limit", side + " to {}"), *words
            )

    def _cells(self, device: Device) -> list[Text]:
        """Each single cell's number and volts, with the highest and the lowest in bold."""
        snapshot = device.at(self._now)
        count, ends = snapshot.shown("cell_count"), [cell.place for cell in extremes(snapshot) or ()]
        slots = sorted((int(name.rpartition("_")[2]), name) for name in cell_slots(snapshot.signals))
        items = [
            Text.assemble((f"{n:>2} ", "dim"), self._value(snapshot, name, style="bold" * (f"cell {n}" in ends)))
            for n, name in slots
            if snapshot.shown(name) and n <= (count or n)
        ]
        for item in items:
            item.remove_suffix(" V")
        return list(self._flow(device.label[-10:] or "Each cell", items, len(items), "")) if items else []

    def _power(self, snapshot: Snapshot) -> Text:
        volts, amperes, inwards = snapshot["pack_voltage"], snapshot["amperes"], snapshot[INWARDS]
        if not volts or not amperes:
            return Text()
        if inwards is None:
            return Text(f"{volts * amperes / 1000:.2f} kW")
        is_guess = snapshot.signals["pack_current"].sign_is_guessed
        mark = self._mark("uncertain: the direction is not confirmed" if is_guess else None)
        return Text(f"{volts * amperes / 1000:.2f} kW {'charging' if inwards > 0 else 'discharging'}{mark}")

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
        signs = {device.at(self._now).charging_sign() for _, device in devices} - {None}  # a module's may differ
        sizes = {"state_of_charge": 7, "pack_voltage": 10, "pack_current": 12 if len(signs) > 1 else 10}
        sizes |= {} if narrow else {"cell_voltage_min": 9, "cell_voltage_max": 9, "cell_temperature_max": 11}
        cells = []
        for label, device in entries:
            levels, snapshot = list(device.alarms(self._now).values()), device.at(self._now)
            cell = Text(label[-width:].ljust(width)) + (Text("!", _LEVELS[levels[0]]) if levels else Text(" "))
            for name, size in sizes.items():
                value = self._value(snapshot, name)
                if name == "pack_current" and len(signs) > 1 and (inwards := snapshot[INWARDS]):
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


def _no_alarm(devices: list[tuple[System, Device]], now: float) -> str:
    reasons = [device.why_alarms_unknown(now) for _, device in devices]
    # Some send their alarm frame only while there is an alarm, which a silent battery cannot do.
    is_silent = any(all(s.is_stale(now) or s.route.message.role == "event" for s in d.streams) for _, d in devices)
    if any(reason and reason.kind == "stale" for reason in reasons) or (is_silent and not all(reasons)):
        return "(none active)"
    return f"not known: {reason.text}" if (reason := all(reasons) and reasons[0]) else "none active"
