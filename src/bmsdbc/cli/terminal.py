"""Colour, keys, tables and progress. rich is imported only when it is needed."""

import contextlib
import os
import select
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TextIO

from bmsdbc.logs.source import LogFile, Source
from bmsdbc.wording import printable

_STYLES = {"error": "1;31", "warning": "1;33", "info": "36", "faint": "2", "strong": "1"}


def painter(stream: TextIO) -> Callable[[str, str], str]:
    """A function that gives text a style, or leaves it as it is where the stream is no colour terminal."""
    if not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return lambda text, style: text
    if sys.platform == "win32" and "WT_SESSION" not in os.environ:
        return lambda text, style: text
    return lambda text, style: f"\x1b[{_STYLES[style]}m{text}\x1b[0m" if style else text


@contextlib.contextmanager
def keys() -> Iterator[Callable[[], bytes]]:
    """A function that gives what was typed at the terminal of stdout. Stdin may be a log."""
    if sys.platform == "win32":
        import msvcrt

        yield lambda: msvcrt.getch() if msvcrt.kbhit() else b""
        return
    import termios
    import tty

    def typed() -> bytes:
        with contextlib.suppress(OSError):  # a hangup ends the command by itself
            return b"".join(os.read(ready, 64) for ready in select.select(ours, [], [], 0)[0])
        return b""

    ours, group = [], os.getpgrp()
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # there may be no terminal, or one without job control
            ours.append(os.open(os.ttyname(sys.stdout.fileno()), os.O_RDONLY | os.O_NOCTTY))
            stack.callback(os.close, ours[0])
            group = os.tcgetpgrp(ours[0])
        if group != os.getpgrp():  # in the background, the shell has the keys
            ours.clear()
        for terminal in ours:
            stack.enter_context(contextlib.suppress(termios.error))
            stack.callback(termios.tcsetattr, terminal, termios.TCSAFLUSH, termios.tcgetattr(terminal))
            tty.setcbreak(terminal)
        yield typed


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, show_header=any(header))
    for index, title in enumerate(header):
        table.add_column(title, no_wrap=index < len(header) - 1, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")


@contextlib.contextmanager
def progress(sources: Sequence[Source], wanted: bool = True) -> Iterator[Callable[[], None]]:
    """A function to call now and then. On a terminal, a bar appears once the work has taken a second."""
    files = [source for source in sources if isinstance(source, LogFile) and not source.live]
    if not (wanted and files and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False)
    task, began = bar.add_task("reading", total=sum(file.size for file in files)), time.monotonic()

    def advance() -> None:
        bar.update(task, completed=sum(file.position for file in files))
        if time.monotonic() - began > 1:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()
