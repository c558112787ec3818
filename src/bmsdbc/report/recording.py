"""The frames and the values of a log, kept while it is checked."""

import math
from array import array
from collections.abc import Sequence
from typing import IO, NamedTuple

from bmsdbc.analysis.overview import RANGED
from bmsdbc.analysis.rules.imbalance import cell_spreads
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.derived import cell_slots
from bmsdbc.battery.device import Device
from bmsdbc.battery.history import Block, Break
from bmsdbc.battery.systems import System
from bmsdbc.detection.reading import AnyRoute
from bmsdbc.report.series import Series
from bmsdbc.report.spool import Spooled

MAX_SERIES = 1500
PLOTTED = [name for name in (*RANGED, "bms_temperature") if name != "state_of_health"]


class Plotted(NamedTuple):
    system: System
    device: Device
    name: str


class Recording:
    """Give its `see` to the `Checker`. `file` is an empty temporary one."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._count = file, 0
        self.is_timed = False
        """Until a frame has a time, the frames' numbers stand in for their times."""
        self.series: dict[Plotted, Series] = {}
        self.unplotted: set[Device] = set()
        self.routes: dict[AnyRoute, int] = {}
        self.frames: list[Spooled] = []
        """For each block: the times, which payload each frame has, and the payloads with their routes' numbers."""

    def see(self, block: Block | Break) -> None:
        if isinstance(block, Break):
            for series in self.series.values():
                series.last = None
            return
        if block.timed and not self.is_timed:
            self.is_timed, self.series = True, {}
        places = {reading: place for place, reading in enumerate(dict.fromkeys(block.readings))}
        payloads = [(self.routes.setdefault(reading.route, len(self.routes)), reading.data) for reading in places]
        content = array("d", block.times), array("H", map(places.__getitem__, block.readings)), payloads
        self.frames.append(Spooled.write(self._file, block.times[0], block.times[-1], content))
        if block.timed == self.is_timed:
            for system, devices in block.systems.items():
                for cycles in devices.values():
                    self._keep(system, cycles)
        self._count += len(block.times)

    def _keep(self, system: System, cycles: Cycles) -> None:
        cells = cell_slots(cycles.signals)
        for name in (*PLOTTED, *cells):
            if (source := cycles.source(name)) and (series := self._series(Plotted(system, cycles.device, name))):
                values = source.shown(name)[1:]
                if name in cells:
                    values = [value or None for value in values]  # a slot of 0 V has no cell
                elif source.signals[name].either_sign:
                    values = [value and abs(value) for value in values]
                times: Sequence[float] = source.times if cycles.timed else [self._count + n + 1 for n in source.numbers]
                series.add(times, values, source.stream.limit() if cycles.timed else math.inf)
                series.is_uncertain |= any(
                    one.reason and one.reason.kind == "uncertain" for one in source.checked(name)
                )
        if series := self._series(Plotted(system, cycles.device, "cell_spread")):
            times = cycles.times if cycles.timed else [self._count + n + 1 for n in cycles.last_frames]
            series.add(times, cell_spreads(cycles), cycles.limit if cycles.timed else math.inf)

    def _series(self, key: Plotted) -> Series | None:
        if key not in self.series and len(self.series) >= MAX_SERIES and key.device.label:
            self.unplotted.add(key.device)
            return None
        return self.series.setdefault(key, Series(self._file))
