"""A live view of the battery on a bus, or the replay of a log. Ctrl-C ends it.

A value in brackets is stale, and one with a question mark is uncertain. Where the output is no terminal, only the last
view is printed.

examples:
  bmsdbc monitor -c can0
  bmsdbc monitor -i slcan -c /dev/ttyACM0 -p pylon_hv --poll
  bmsdbc monitor log.asc --speed 10
"""

import argparse
import contextlib
import time
from datetime import datetime

from rich.console import Console
from rich.live import Live
from rich.text import Text

from bmsdbc.battery.systems import Systems
from bmsdbc.battery.timeline import Timeline
from bmsdbc.cli.inputs import Session, add_sources
from bmsdbc.cli.summary import switch_rows
from bmsdbc.detection.reading import Reading
from bmsdbc.errors import BmsdbcError
from bmsdbc.frame import Frame
from bmsdbc.live.view import Screen
from bmsdbc.logs.source import TICK, skipped_in
from bmsdbc.wording import moment

REDRAW = 0.25
LONGEST_WAIT = 10
"""A replay jumps over a gap after this many real seconds."""


def configure(parser: argparse.ArgumentParser) -> None:
    add_sources(parser)
    parser.add_argument("--speed", type=float, default=1, metavar="FACTOR", help="of a replay (default: 1)")


class _Monitor:
    def __init__(self, session: Session, speed: float) -> None:
        self.session, self.speed = session, speed
        self.console, self.systems, self.timeline = Console(), Systems(), Timeline()
        self.live = Live(console=self.console, screen=True, auto_refresh=False, redirect_stderr=False)
        self.replaying = not any(source.live for source in session.sources)
        self.counts = {"decoded": 0, "unknown": 0}
        self.now = 0.0
        """On the clock of the frames."""
        self._anchor: tuple[float, float] | None = None
        """A time of the frames, and the real time that goes with it."""
        self._drawn = 0.0

    def run(self) -> None:
        for batch in self.session.batches(
            show_progress=False, hints=not self.console.is_terminal, before_source=self.timeline.begin_log
        ):
            for frame, reading in batch:
                self._advance(frame)
                if isinstance(reading, Reading):
                    self.systems.see(self.now, reading)
                self.counts["decoded" if reading.route.message else "unknown"] += 1
            if not self.replaying and self._anchor:
                self.now = self._anchor[0] + time.monotonic() - self._anchor[1]
            self._draw()

    def _advance(self, frame: Frame) -> None:
        real = time.monotonic()
        due = self.now + TICK if self.replaying else self.now  # without a time: now, or in a replay ten to a second
        if frame.time is not None:
            breaks = self.timeline.breaks
            self.timeline.place(frame.time, frame.origin)
            due = self.timeline.now or 0
            if self.timeline.breaks > breaks:
                self.systems.break_off()
        if not self.replaying or not self._anchor or due < self.now:
            self._anchor = due, time.monotonic() - (time.time() - due if self.session.bus else 0)
        while self.replaying and self.console.is_terminal:
            self._draw()
            ahead = (due - self._anchor[0]) / self.speed - (time.monotonic() - self._anchor[1])
            if ahead <= 0:
                break
            self.now = due - ahead * self.speed
            time.sleep(min(ahead, TICK))
            if time.monotonic() - real > LONGEST_WAIT:
                self._anchor = due, time.monotonic()
        self.now = due

    def _draw(self) -> None:
        if self.console.is_terminal and time.monotonic() - self._drawn >= REDRAW:
            self._drawn = time.monotonic()
            self.live.update(self.view(), refresh=True)

    def view(self) -> Text:
        session, width = self.session, self.console.width
        skipped = skipped_in(session.sources)
        counts = {**self.counts, "error frames": skipped["error_frames"], "damaged": skipped["damaged"]}
        footer = ["   ".join(f"{name} {count:,}" for name, count in counts.items())]
        footer += [f"the battery switched {text}" for _, text in list(switch_rows(session.decoder))[-1:]]
        if hint := session.hint():
            footer += ["", *(line.plain for line in Text(hint).wrap(self.console, width))]
        clock = f"{datetime.now():%H:%M:%S}" if session.bus else moment(self.now)
        title = f" {session.sources[0].name[-40:]}  {clock}"
        return Screen(self.systems, self.now, width).render(title, footer, self.console.height)


def run(arguments: argparse.Namespace) -> int:
    if not 0 < arguments.speed < 1e9:
        raise BmsdbcError("--speed must be above 0")
    monitor = _Monitor(Session(arguments), arguments.speed)
    with (
        contextlib.suppress(KeyboardInterrupt),
        monitor.live if monitor.console.is_terminal else contextlib.nullcontext(),
    ):
        monitor.run()
    if monitor.console.is_terminal:
        monitor.console.print(monitor.view())
    else:
        print(*(line.rstrip() for line in monitor.view().plain.split("\n")), sep="\n")
    return monitor.session.close()
