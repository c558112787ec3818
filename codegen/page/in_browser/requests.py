"""What the page asks for, answered by the command line's own code."""

import argparse
import dataclasses
import gc
import json
import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from bmsdbc.cli.check import add_checking
from bmsdbc.cli.inputs import Session
from bmsdbc.cli.report import reported
from bmsdbc.detection.reading import Batch
from bmsdbc.errors import BmsdbcError
from bmsdbc.logs.source import LogFile
from bmsdbc.makes.guide import guide
from bmsdbc.protocol.catalog import all_bundled
from bmsdbc.wording import printable
from codegen.page.in_browser.frames import Frames
from codegen.page.in_browser.limit import refuse_too_large

Progress = Callable[[float, int], None]
"""It is given the share of the bytes that is read, and the count of frames."""


class _KeepingSession(Session):
    def __init__(self, arguments: argparse.Namespace, frames: Frames, progress: Progress) -> None:
        super().__init__(arguments)
        self._frames, self._progress = frames, progress

    def batches(self, *given: Any, **named: Any) -> Iterator[Batch]:
        logs = [source for source in self.sources if isinstance(source, LogFile)]
        size = sum(log.size for log in logs) or 1
        for batch in super().batches(*given, **named):
            self._frames.add(batch)
            self._progress(sum(log.position for log in logs) / size, len(self._frames))
            yield batch


class Requests:
    def __init__(self, plotly_js: str, progress: Progress) -> None:
        gc.set_threshold(100_000)  # both as on the command line
        logging.disable()
        all_bundled()  # while the user still looks for the log
        self._plotly_js, self._progress, self._frames = plotly_js, progress, Frames()

    def answer(self, name: str, given: str) -> str:
        """Call the method of that name. Both its arguments and the answer are JSON."""
        try:
            return json.dumps(getattr(self, name)(**json.loads(given)))
        except BmsdbcError as error:
            return json.dumps({"error": str(error)})

    def check(self, names: list[str], options: dict[str, str]) -> dict[str, object]:
        """`names` are of files in the working folder, and `options` are those of `bmsdbc report`."""
        self._frames = Frames()
        gc.collect()
        parser = argparse.ArgumentParser()
        add_checking(parser)
        arguments = parser.parse_args([f"--{name}={value}" for name, value in options.items()])
        arguments.sources = ["./-" if name == "-" else name for name in names]
        refuse_too_large([Path(name) for name in names])
        session = _KeepingSession(arguments, self._frames, self._progress)
        diagnosis, report = reported(session, arguments, self._plotly_js)
        levels = {finding.level for finding in diagnosis.findings}
        level = next((level for level in ("error", "warning") if level in levels), "")
        return {"answer": list(map(printable, diagnosis.answer)), "level": level, "report": report}

    def frames(self, search: str, page: int) -> dict[str, object]:
        return self._frames.page(search, page)

    def guide(self, **names: str) -> dict[str, object]:
        return dataclasses.asdict(guide(**names))
