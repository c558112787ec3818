"""A table with a header, read by the names of its columns. What those leave open is learnt from its first rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bmsdbc.logs.bases import Base, Bases
from bmsdbc.logs.fields import Groups, size_of
from bmsdbc.logs.formats import recognise
from bmsdbc.logs.lookalikes import is_dump, known_cause
from bmsdbc.logs.reader import Found, NeedsMoreLines, Reader
from bmsdbc.logs.stamps import Notation, about_date
from bmsdbc.logs.syntax import Syntax
from bmsdbc.logs.syntaxes import SYNTAXES
from bmsdbc.logs.tables.columns import BLANKS, Column, cells
from bmsdbc.logs.tables.rows import Rows

_TABLE = Syntax("a table", "", "", data="loose")
_REMEDY = "write (hex) or (dec) behind the column's name, or use --pattern"


@dataclass(frozen=True)
class _Writer:
    """A program whose header leaves out what is needed to read its table."""

    names: str
    """The columns by which it is known."""
    of_digits: Base | None = None
    """The base of its IDs, if none has a letter."""
    of_data: Base | None = None
    unit: str | None = None
    """Of its times, if they are whole numbers."""
    base64: bool = False


_WRITERS = [
    _Writer("timestamp id extended bus d1", "hex", "hex", "e-6"),  # SavvyCAN
    _Writer("id databytes", of_data="hex"),  # SavvyCAN's generic CSV
    _Writer("time addr bus data", "decimal", "hex", ""),  # Cabana
    _Writer("canid datadata", "decimal", "hex"),  # tshark -T fields
    _Writer("timestamp arbitrationid extended remote error dlc data", None, "hex", "", base64=True),  # python-can
]


class LogTable(Reader):
    frameless = "of a table that show no bytes"

    def __init__(self, separator: str, columns: list[Column]) -> None:
        self.separator = separator
        self.columns = columns
        self.row_syntax: Syntax | None = None
        """The syntax that reads these rows without their header, if there is one. It is faster."""
        self.has_frames = self.has_rows = self._is_studied = self._is_legend = False
        self._syntax = _TABLE
        self._rows = Rows(separator, columns)
        self._bases = Bases(columns[self._rows.id].base, columns[self._rows.data[0]].base)
        self._time: int | None = None
        self._notation = Notation(None)
        names = [re.sub(r"[\W_]", "", column.name.lower()) for column in columns if column.name]
        self._names = " ".join(names)
        self._writer = next((writer for writer in _WRITERS if set(writer.names.split()) <= set(names)), _Writer(""))

    def study(self, lines: Sequence[str]) -> None:
        if self._is_studied:
            return
        self._is_studied = True
        self._rows.learn_gaps(lines)
        rows = [row for line in lines if (row := self._rows.cells(line))]
        self._rows.choose_length(rows)
        if self._writer.base64 and not any(_is_in_hex(self._rows.fields(row)) for row in rows):
            self._syntax, self._rows.base64 = replace(_TABLE, data="base64"), True
        described = sum(self._rows.describes_bytes(row) for row in rows if not self._rows.fields(row))
        rows = [row for row in rows if self._rows.fields(row)]
        frames = [groups for row in rows if (groups := self._rows.fields(row)) and groups.get("id")]
        ids, sizes = [frame["id"] or "" for frame in frames], [size_of(frame["data"] or "") for frame in frames]
        is_memory = "addr" in self.columns[self._rows.id].name.lower() and is_dump(ids, sizes)
        # Any list has an `id`, and may have `data`. A column `bytes` may count them, or give their positions.
        is_list = all(len(text) <= 2 for text in ids) and max(sizes, default=0) <= 1
        has_bytes = any(re.search(r"(?!^0[1-8]$)\w\w|(?:\w\W+){7}", frame["data"] or "") for frame in frames)
        is_vague = frames and not self._rows.of("length") and (is_list or not has_bytes)
        self._is_legend = self.separator != BLANKS and (described > len(frames) or bool(is_vague))
        self.has_frames = bool(rows) and not (is_memory or is_vague or self._is_legend)
        if "".join(ids).isdecimal():
            self._bases.of_id = self._bases.of_id or self._writer.of_digits
        self._bases.of_data = self._bases.of_data or self._writer.of_data
        for frame in frames:
            self._bases.see(frame)
        self._bases.settle()
        self._choose_time(rows)
        for syntax in SYNTAXES:
            if syntax.columns and re.fullmatch(syntax.columns, self._names) and syntax.data == self._syntax.data:
                self.row_syntax = syntax

    def _choose_time(self, rows: list[list[str]]) -> None:
        """The first column of times that can be read. Whole numbers without a unit are the last resort."""
        for n in self._rows.of("time") + self._rows.of("date"):
            column, texts = self.columns[n], [text for row in rows if (text := self._rows.time(row, n))]
            notation = Notation.of(texts, column.unit, self.separator == "," and bool(column.unit or self._writer.unit))
            times = [time for text in texts if (time := notation.time(text))]
            if len(times) > len(texts) / 2:
                are_whole = all(re.fullmatch(r"-?\d+(?:\.0+)?", time) for time in times)
                self._time, self._notation, self.notes = n, notation, (about_date(texts[0], times[0]),)
                self.unit = self._writer.unit if are_whole else None
                if not are_whole or self.unit is not None or len(times[0]) >= 10:
                    return
            elif texts and self._time is None:
                self.notes = (f"the times are left out: {texts[0][:40]!r} in {column.name!r} is in no known form",)

    def read(self, line: str) -> list[Found] | None:
        if not self._is_studied:
            raise NeedsMoreLines
        if self.row_syntax and (known := recognise(line, [self.row_syntax])):
            return [known]
        row, is_row = self._rows.cells(line), self.separator != BLANKS and self.separator in line
        if not self.has_frames:
            return [] if self._is_legend and is_row and row and len(row) == len(self.columns) else None
        if not row or not (groups := self._rows.fields(row)):
            if is_row:
                raise ValueError(known_cause(line) or "the row does not fit the columns of the header")
            return None
        self.has_rows = True
        may_be_empty = groups.get("length") or (self._writer.names and self.separator == ",")
        if groups.get("id") and not (groups["data"] or may_be_empty):
            return []
        if self._time is not None and (text := self._rows.time(row, self._time)):
            if not (time := self._notation.time(text)):
                raise ValueError(f"the time {text[:40]!r} is not like the others")
            groups = {**groups, "time": time}
        return [(self._syntax, self._bases.applied(groups, lambda: _REMEDY) if groups.get("id") else groups)]

    def is_ended_by(self, line: str) -> bool:
        """Whether the line is the header of a table that holds something else."""
        if self.separator == BLANKS or self.separator not in line or re.search(r"\b\d\w", line):
            return False
        names = cells(line.strip().strip("|"), self.separator)
        are_names = all(re.fullmatch(r"[^\W\d]\S*(?: \S+){0,3}", name) for name in names)
        is_row = (row := self._rows.cells(line)) and self._rows.fields(row)
        return are_names and not is_row and len(names) >= (2 if self.separator == "|" else min(3, len(self.columns)))


def _is_in_hex(groups: Groups | None) -> bool:
    return bool(groups and groups.get("data") and str(size_of(groups["data"] or "")) == groups["length"])
