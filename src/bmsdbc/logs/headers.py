"""Header lines, which say how to read the frames below them. A file may hold several sessions, each with its own."""

import re
from collections.abc import Callable

from bmsdbc.frame import DAY
from bmsdbc.logs.clock import Clock, asc_date, epoch
from bmsdbc.logs.lookalikes import looks_like_frame
from bmsdbc.logs.syntax import Syntax
from bmsdbc.logs.tables.columns import header
from bmsdbc.logs.tables.table import LogTable

_ASC = re.compile(r"(?i)date\s.*\d:\d\d|base\s+(?:hex|dec)\b|(?:no )?internal events logged|(?:begin|end) triggerblock")
_FILLER = re.compile(r"sep=.$|@ TEXT @|\|[-:| ]*$")  # of a spreadsheet, CarBus Analyzer and Markdown
_DECODED = re.compile(r"(?i)(?:[\w ]*[,;\t])*id[,;\t](?:[\w ]*[,;\t])*signal[,;\t]")  # what `decode` writes as CSV
_BUSMASTER_START = re.compile(r"\*+START DATE AND TIME (\d+):(\d+):(\d+) (\d+):(\d+):(\d+)")
_TRC_START = re.compile(r";\$STARTTIME=(\d{5}(?:[.,]\d+)?)\s*$")
_DAYS_TO_1970 = 25569  # PCAN counts days as spreadsheets do


class Header:
    def __init__(self, gaps: bool | None) -> None:
        """`gaps` overrules what the lines say about the times."""
        self.format = ""
        self.decimal = False
        self.clock = Clock()
        self.clock.relative = bool(gaps)
        self.table: LogTable | None = None
        self._gaps = gaps
        self._start: tuple[float, float] | None = None

    def is_decimal(self, syntax: Syntax) -> bool:
        return self.decimal and syntax.header == self.format

    def is_one(self, line: str) -> bool:
        return bool(self._action(line))

    def take(self, line: str) -> bool:
        """Act on a line if it is a header line, and say whether it was."""
        if not (action := self._action(line)):
            if self.table and self.table.has_rows and self.table.is_ended_by(line):
                self.table = None
            return False
        action(line if action == self._table else line.replace('"', "").strip())
        self.clock.relative = self.clock.relative if self._gaps is None else self._gaps
        return True

    def until_next_table(self, lines: list[str]) -> list[str]:
        for n, line in enumerate(lines[1:], 1):
            found, table = header(line), self.table
            if not (table and table.columns == found[1]) if found else table and table.is_ended_by(line):
                return lines[:n]
        return lines

    def _action(self, line: str) -> Callable[[str], object] | None:
        if header(line):
            return self._table
        line = line.replace('"', "").strip()
        if (_ASC.match(line) and not looks_like_frame(line)) or (self.format == "asc" and line.startswith("//")):
            return self._asc
        if line.startswith("***") and line.endswith("***"):
            return self._busmaster
        if line.startswith(";") and not (self.table and self.table.separator == ";" and ";$" not in line):
            return self._trc
        return self._other if _DECODED.match(line) or _FILLER.match(line) else None

    def _begin(self, name: str) -> None:
        self.format, self.decimal, self.table = name, False, None
        self.clock.restart()

    def _table(self, line: str) -> None:
        """One that is repeated keeps what was learnt of the first."""
        if found := header(line):
            table = self.table if self.table and self.table.columns == found[1] else LogTable(*found)
            self._begin("")
            self.table = table

    def _other(self, line: str) -> None:
        if _DECODED.match(line):
            self._begin("decoded")
        elif line.startswith("@ TEXT @ 3"):
            self.clock.digits = 6

    def _asc(self, line: str) -> None:
        if (line := line.lower()).startswith("date"):
            if (date := asc_date(line[:100])) or self.format:
                self._begin("asc")
            self.clock.origin = date
        elif line.startswith("base"):
            self.format, self.decimal = "asc", line.split()[1].startswith("dec")
            self.clock.relative = "relative" in line

    def _busmaster(self, line: str) -> None:
        word = line.strip("*")
        if word.startswith("BUSMASTER") or word == "[START LOGGING SESSION]":
            self._begin("busmaster")
            self._start = None
        elif word in ("HEX", "DEC"):
            self.format, self.decimal = "busmaster", word == "DEC"
        elif start := _BUSMASTER_START.match(line):
            day, month, year, hours, minutes, seconds = map(int, start.groups())
            if midnight := epoch(year, month, day):
                self._start = midnight, midnight + min(hours * 3600 + minutes * 60 + seconds, DAY)
        elif word in ("SYSTEM MODE", "RELATIVE MODE"):
            self.clock.relative = word == "RELATIVE MODE"
            self.clock.origin = self._start[self.clock.relative] if self._start else None

    def _trc(self, line: str) -> None:
        if line.startswith(";$FILEVERSION"):
            self._begin("trc")
        elif start := _TRC_START.match(line):
            self.clock.origin = round((float(start[1].replace(",", ".")) - _DAYS_TO_1970) * DAY, 3)
