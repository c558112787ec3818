"""Header lines, which say how to read the frames below them. A file may hold several sessions, each with its own."""

import re

from bmsdbc.logs.clock import DAY, Clock, asc_date, epoch

_ASC = re.compile(r"(?i)date\s.*\d:\d\d|base\s+(?:hex|dec)\b|(?:no )?internal events logged|(?:begin|end) triggerblock")
_CSV_COLUMNS = [
    ["time stamp", "id", "extended", "dir", "bus", "len", *(f"d{n}" for n in range(1, 9))],
    ["timestamp", "arbitration_id", "extended", "remote", "error", "dlc", "data"],
]
_BUSMASTER_START = re.compile(r"\*+START DATE AND TIME (\d+):(\d+):(\d+) (\d+):(\d+):(\d+)")
_TRC_START = re.compile(r";\$STARTTIME=(\d{5}(?:[.,]\d+)?)\s*$")
_DAYS_TO_1970 = 25569  # PCAN counts days as spreadsheets do


class Header:
    def __init__(self) -> None:
        self.format = ""
        self.decimal = False
        self.clock = Clock()
        self.moved_columns: list[int] = []
        self._delimiter = ","
        self._start: tuple[float, float] | None = None

    def take(self, line: str) -> bool:
        """Act on a line if it is a header line, and say whether it was."""
        if _ASC.match(line) or (self.format == "asc" and line.startswith("//")):
            self._asc(line.lower())
        elif line.startswith("***") and line.endswith("***"):
            self._busmaster(line)
        elif line.startswith(";") and line.strip(";"):
            self._trc(line)
        else:
            return self._csv(line.lower())
        return True

    def in_order(self, line: str) -> str:
        """A CSV row with its columns as the logger wrote them, if a spreadsheet has moved them or added some."""
        if not self.moved_columns:
            return line
        cells = line.split(self._delimiter)
        return ";".join(cells[index] for index in self.moved_columns if index < len(cells))

    def _csv(self, line: str) -> bool:
        if "extended" not in line:
            return line[:-1] == "sep="
        delimiter = max(",;\t", key=line.count)
        names = [name.strip() for name in line.rstrip(delimiter).split(delimiter)]
        for usual in _CSV_COLUMNS:
            present = [{"dlc": "len"}.get(name, name) for name in names] if "len" in usual else names
            if set(usual[:7]) - {"dir"} <= set(present):
                order = [present.index(name) for name in usual if name in present]
                self._begin("csv")
                self._delimiter, self.moved_columns = delimiter, [] if order == list(range(len(names))) else order
                return True
        return False

    def _begin(self, name: str) -> None:
        self.format, self.decimal, self.moved_columns = name, False, []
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
