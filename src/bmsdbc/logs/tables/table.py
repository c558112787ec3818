"""A table with a header, read by the names of its columns. What those leave open is learnt from its first rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from bmsdbc.logs.bases import Base, Bases
from bmsdbc.logs.fields import Groups, size_of
from bmsdbc.logs.lookalikes import is_dump
from bmsdbc.logs.stamps import Notation, about_date
from bmsdbc.logs.syntax import Syntax
from bmsdbc.logs.syntaxes import SYNTAXES
from bmsdbc.logs.tables.columns import BLANKS, Column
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


class LogTable:
    def __init__(self, separator: str, columns: list[Column]) -> None:
        self.columns = columns
        self.syntax = _TABLE
        self.row_syntax: Syntax | None = None
        """The syntax that reads these rows without their header, if there is one. It is faster."""
        self.studied = False
        self.has_frames = False
        self.note = ""
        self._rows = Rows(separator, columns)
        self._bases = Bases(columns[self._rows.id].base, columns[self._rows.data[0]].base)
        self._time: int | None = None
        self._notation = Notation(None)
        names = [re.sub(r"[\W_]", "", column.name.lower()) for column in columns if column.name]
        self._names = " ".join(names)
        self._writer = next((writer for writer in _WRITERS if set(writer.names.split()) <= set(names)), _Writer(""))

    def study(self, lines: Sequence[str]) -> None:
        self.studied = True
        self._rows.learn_gaps(lines)
        rows = [row for line in lines if (row := self._rows.cells(line))]
        self._rows.choose_length(rows)
        if self._writer.base64 and not any(_is_in_hex(self._rows.fields(row)) for row in rows):
            self.syntax, self._rows.base64 = replace(_TABLE, data="base64"), True
        rows = [row for row in rows if self._rows.fields(row)]
        frames = [groups for row in rows if (groups := self._rows.fields(row)) and groups.get("id")]
        ids, sizes = [frame["id"] or "" for frame in frames], [size_of(frame["data"] or "") for frame in frames]
        is_memory = "addr" in self.columns[self._rows.id].name.lower() and is_dump(ids, sizes)
        # Any list has an `id`, and may have `data`.
        is_list = frames and all(len(text) <= 2 for text in ids) and max(sizes) <= 1 and not self._rows.of("length")
        is_empty = frames and not any(sizes) and not self._rows.of("length")
        self.has_frames = bool(rows) and not (is_memory or is_list or is_empty)
        if "".join(ids).isdecimal():
            self._bases.of_id = self._bases.of_id or self._writer.of_digits
        self._bases.of_data = self._bases.of_data or self._writer.of_data
        for frame in frames:
            self._bases.see(frame)
        self._bases.settle()
        self._choose_time(rows)
        for syntax in SYNTAXES:
            if syntax.columns and re.fullmatch(syntax.columns, self._names) and syntax.data == self.syntax.data:
                self.row_syntax = syntax if self._notation.unit in (None, syntax.time_unit) else None

    def _choose_time(self, rows: list[list[str]]) -> None:
        """The first column of times that can be read."""
        for n in self._rows.of("time") + self._rows.of("date"):
            name, texts = self.columns[n].name, [text for row in rows if (text := self._rows.time(row, n))]
            notation = Notation.of(texts, self.columns[n].unit, self._writer.unit, self._rows.separator)
            times = [time for text in texts if (time := notation.time(text))]
            if len(times) > len(texts) / 2:
                self._time, self._notation, self.note = n, notation, about_date(texts[0], times[0])
                return
            if texts and not self.note:
                remedy = f"write their unit into the header, as in '{name} (ms)'"
                why = remedy if texts[0].isdecimal() else f"{texts[0][:40]!r} is in no known form"
                self.note = f"the times in the column {name!r} are left out: {why}"

    def groups(self, line: str) -> Groups | None:
        """None if the line is no sound row of this table. Raises ValueError if it can be read in two ways."""
        row = self._rows.cells(line) if self.has_frames else None
        if not row or not (groups := self._rows.fields(row)):
            return None
        if self._time is not None and (text := self._rows.time(row, self._time)):
            if not (time := self._notation.time(text)):
                raise ValueError(f"the time {text[:40]!r} is not like the others")
            groups = {**groups, "time": time}
        return self._bases.applied(groups, _REMEDY) if groups.get("id") else groups

    def holds(self, line: str) -> bool:
        """Whether the line is a row of this table, sound or not."""
        if self._rows.separator == BLANKS:
            return self.has_frames and bool((row := self._rows.cells(line)) and self._rows.fields(row))
        return self.has_frames and self._rows.separator in line


def _is_in_hex(groups: Groups | None) -> bool:
    return bool(groups and groups.get("data") and str(size_of(groups["data"] or "")) == groups["length"])
