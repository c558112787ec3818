"""A live view of the battery on a bus, or the replay of a log. q or Ctrl-C ends it.

A value in brackets is stale, and one with a question mark is uncertain. Where the output is no terminal, only the last
view is printed.

examples:
  bmsdbc monitor -c can0
  bmsdbc monitor -i slcan -c /dev/ttyACM0 -p pylon_hv --poll
  bmsdbc monitor log.asc --speed 10
"""

import argparse
import contextlib
import math
import signal
import time
from datetime import datetime

from rich.console import Console
from rich.live import Live
from rich.text import Text

from bmsdbc.cli.inputs import Session, add_sources
from bmsdbc.cli.summary import switch_rows
from bmsdbc.cli.terminal import keys
from bmsdbc.errors import BmsdbcError
from bmsdbc.live.feed import Feed
from bmsdbc.live.view import Screen
from bmsdbc.logs.source import TICK, skipped_in
from bmsdbc.wording import moment

REDRAW = 0.25


def configure(parser: argparse.ArgumentParser) -> None:
    add_sources(parser)
    parser.add_argument("--speed", type=float, default=1, metavar="FACTOR", help="of a replay (default: 1)")


def _view(session: Session, feed: Feed, now: float, console: Console) -> Text:
    skipped = skipped_in(session.sources)
    counts = {**feed.counts, "error frames": skipped["error_frames"], "damaged": skipped["damaged"]}
    footer = ["   ".join(f"{name} {count:,}" for name, count in counts.items())]
    footer += [f"the battery switched {text}" for _, text in list(switch_rows(session.decoder))[-1:]]
    if hint := session.hint():
        footer += ["", *(line.plain for line in Text(hint).wrap(console, console.width))]
    clock = f"{datetime.now():%H:%M:%S}" if session.bus else moment(now)
    title = f" {session.sources[0].name[-40:]}  {clock}"
    return Screen(feed.systems, now, console.width).render(title, footer, console.height)


def run(arguments: argparse.Namespace) -> int:
    if not 0 < arguments.speed < 1e9:
        raise BmsdbcError("--speed must be above 0")
    session, feed, console = Session(arguments), Feed(), Console()
    batches = session.batches(False, hints=not console.is_terminal, before_source=feed.timeline.begin_log)
    if any(source.live for source in session.sources):
        moments = feed.follow(batches, bool(session.bus))
    else:
        moments = feed.replay(batches, *((arguments.speed, TICK) if console.is_terminal else (math.inf, 0)))
    screen, drawn = Live(console=console, screen=True, auto_refresh=False, redirect_stderr=False), 0.0
    with (
        contextlib.suppress(KeyboardInterrupt),
        screen if console.is_terminal else contextlib.nullcontext(),
        keys() as typed,
    ):
        for now in moments:
            if b"q" in typed().lower():
                signal.raise_signal(signal.SIGINT)
            if console.is_terminal and time.monotonic() - drawn >= REDRAW:
                drawn = time.monotonic()
                screen.update(_view(session, feed, now, console), refresh=True)
    last = _view(session, feed, feed.now, console)
    if console.is_terminal:
        console.print(last)
    else:
        print(*(line.rstrip() for line in last.plain.split("\n")), sep="\n")
    return session.close()
