"""Header lines, which say how to read the frames below them. A file may hold several sessions, each with its own."""

import re

from bmsdbc.logs.clock import DAY, Clock, asc_date, epoch
from bmsdbc.logs.tables.columns import header
from bmsdbc.logs.tables.table import LogTable

_ASC = re.compile(r"(?i)date\s.*\d:\d\d|base\s+(?:hex|dec)\b|(?:no )?internal events logged|(?:begin|end) triggerblock")
_FILLER = re.compile(r"sep=.$|@ TEXT @|\|[-:| ]*$")  # of a spreadsheet, CarBus Analyzer and Markdown
_DECODED = re.compile(r"(?i)(?:[\w ]*[,;\t])*id[,;\t](?:[\w ]*[,;\t])*signal[,;\t]")  # what `decode` writes as CSV
_BUSMASTER_START = re.compile(r"\*+START DATE AND TIME (\d+):(\d+):(\d+) (\d+):(\d+):(\d+)")
_TRC_START = re.compile(r";\$STARTTIME=(\d{5}(?:[.,]\d+)?)\s*$")
_DAYS_TO_1970 = 25569  # PCAN counts days as spreadsheets do


class Header:
    def __init__(self) -> None:
        self.format = ""
        self.decimal = False
        self.clock = Clock()
        self.table: LogTable | None = None
        self._start: tuple[float, float] | None = None

    def take(self, line: str) -> bool:
        """Act on a line if it is a header line, and say whether it was."""
        if _ASC.match(line) or (self.format == "asc" and line.startswith("//")):
            self._asc(line.lower())
        elif line.startswith("***") and line.endswith("***"):
            self._busmaster(line)
        elif line.startswith(";") and line.strip(";"):
            self._trc(line)
        elif _DECODED.match(line):
            self._begin("decoded")
        else:
            return bool(_FILLER.match(line))
        return True

    def take_table(self, line: str) -> bool:
        """The same for the header of a table. One that is repeated keeps what was learnt of the first."""
        if not (found := header(line)):
            return False
        separator, columns = found
        table = self.table if self.table and self.table.columns == columns else LogTable(separator, columns)
        self._begin("")
        self.table = table
        return True

    def _begin(self, name: str) -> None:
        self.format, self.decimal, self.table = name, False, None
        self.clock.restart()

    def _asc(self, line: str) -> None:
        if line.startswith("date"):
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
