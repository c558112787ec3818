"""Where a table has the parts of a frame, and the taking of them from a row."""

import itertools
import re
from collections.abc import Sequence

from bmsdbc.logs.fields import Groups, first_bytes, size_of
from bmsdbc.logs.lookalikes import first_column, shows_column_gap, without_text_column
from bmsdbc.logs.syntaxes import FALSE, TRUE
from bmsdbc.logs.tables.columns import BLANKS, Column, cells

_ID = re.compile(r"(?ai)\$?(?P<id>(?:0x)?[\da-f]{1,10})(?:\.0+)? ?(?P<suffix>[hx])?")
_BYTE = re.compile(r"(?ai)(?:0x)?[\da-f]{1,3}h?")
_NO_DATA = r"\d+\.\d+$|(?:\d\d?[, ]+)*\d ?(?:-|\.\.|~) ?\d\d?(?:$|[, ])"  # a value such as 52.3, or positions: 0-1
_DATA = re.compile(rf"(?ai)(?!{_NO_DATA})\W*+(?:(?:(?:0x)?[\da-f]{{1,3}}h?\b\W*+)*+|(?:0x)?[\da-f]+\W*)")
_LENGTH = re.compile(r"(?ai)\W*(?:0x0?(?=\d\b))?(\d\d?)(?:[.,]0+)?\W*")
_EMPTY = re.compile(r"(?i)\W*|xx|n/?a|nan|null|none")
_WORD = re.compile(r"(?:\d+[-/.]\d+[-/.]\d+ )?\S+(?: [Ff]rame\b| [AP]M\b)?")
_LEAST_PACKET = 16  # SocketCAN's own header and eight bytes
_KINDS = {
    "extended": re.compile(r"(?i)\b(?:x|ext\w*|xtd|eff|29(?:.?bits?)?)\b|\u6269\u5c55"),
    "remote": re.compile(r"(?i)rtr|remote|\u8fdc\u7a0b"),
    "error": re.compile(r"(?i)(?<!no.)err(?:or)?(?![a-z])|errorframe|\u9519\u8bef"),
}
_YES = re.compile(rf"{TRUE}|(?i:t|y|yes|ja|oui|x|on|1\.0+)")
_NO = re.compile(rf"{FALSE}|(?i:f|n|no|nein|non|off|s|std|standard|sff|11|0\.0+)|\W*")


class Rows:
    def __init__(self, separator: str, columns: list[Column]) -> None:
        self.separator = separator
        self.columns = columns
        self.base64 = False
        self._ends_at_gap = False
        """Between blanks, a wider gap ends the bytes."""
        # A column named just `id` may number the rows.
        self.id = max(
            self.of("id"), key=lambda n: (bool(re.search("(?i)can|arb|ident", columns[n].name)), self._is_hex(n))
        )
        self._in_one = len(self.of("byte")) <= 1 and bool(self.of("data"))
        self.data = (
            [max(self.of("data"), key=self._is_hex)]
            if self._in_one
            else sorted(self.of("byte"), key=lambda n: columns[n].number)
        )
        self._behind = columns[max(self.data) + 1 :]
        self._length = next(iter(self.of("length")), None)
        self._channel = next(iter(self.of("channel")), None)
        self._date = next(iter(self.of("date")), None)
        self._flags = [(n, column.role) for n, column in enumerate(columns) if column.role in (*_KINDS, "kind")]

    def of(self, role: str) -> list[int]:
        return [n for n, column in enumerate(self.columns) if column.role == role]

    def learn_gaps(self, lines: Sequence[str]) -> None:
        if self.separator == BLANKS and self._behind:
            self._ends_at_gap = any(shows_column_gap(self._from_data(line)) for line in lines)

    def choose_length(self, rows: list[list[str]]) -> None:
        """Pass over a column that has the length of the packet, as Wireshark's does, and not that of the data."""
        largest = max((size_of(self._bytes(row, None) or "") for row in rows), default=0)
        for n in self.of("length"):
            lengths = [int(stated[1]) for row in rows if (stated := _LENGTH.fullmatch(row[n]))]
            if not (lengths and 0 < largest <= 8 and min(lengths) >= _LEAST_PACKET):
                self._length = n
                return
        self._length = None

    def _is_hex(self, n: int) -> bool:
        return self.columns[n].base == "hex"

    def cells(self, line: str) -> list[str] | None:
        """A cell for each column. Bytes that have no column of their own are joined in the first one for data."""
        start, behind = min(self.data), self._behind
        if self.separator == BLANKS:
            row = self._cells_between_blanks(line.replace('"', ""))
        else:
            row = cells(line, self.separator)
            end = len(row) - len(behind) if any(column.name for column in behind) else len(row)
            if self._in_one and end > start + 1 and all(_BYTE.fullmatch(cell) for cell in row[start:end] if cell):
                row[start:end] = [" ".join(row[start:end]).strip()]
        if len(row) <= max(self.id, start if self._length is None else self._length):
            return None
        return row + [""] * (len(self.columns) - len(row))

    def _cells_between_blanks(self, line: str) -> list[str]:
        """Nothing marks where the bytes end, and the column behind them may begin like more."""
        if self._behind and self._behind[-1].role == "remark":
            line = without_text_column(line)
        start, last, row = min(self.data), max(self.data), _WORD.findall(line)
        candidates = _WORD.findall(first_column(self._from_data(line))) if self._ends_at_gap else row[start:]
        run = len(list(itertools.takewhile(_DATA.fullmatch, candidates)))
        needed = sum(column.role not in (None, "remark", "kind") for column in self._behind)
        end = max(start, min(start + run, len(row) - needed))
        row[start:end] = [" ".join(row[start:end]), *[""] * (last - start)]
        return row

    def _from_data(self, line: str) -> str:
        """A row between blanks, from its first byte on."""
        first = next(itertools.islice(_WORD.finditer(line), min(self.data), None), None)
        return line[first.start() :] if first else ""

    def describes_bytes(self, row: list[str]) -> bool:
        """Whether a row has an ID, and words or positions where its bytes should be."""
        return bool(_ID.fullmatch(row[self.id])) and self._bytes(row, None) is None

    def time(self, row: list[str], n: int) -> str:
        """The cell, with the date before it if that has a column of its own."""
        if _EMPTY.fullmatch(row[n]):
            return ""
        return f"{row[self._date]} {row[n]}" if self._date is not None and re.match(r"\d+:\d+:", row[n]) else row[n]

    def fields(self, row: list[str]) -> Groups | None:
        """All of a frame but its time, or None if the cells are not those of a frame."""
        kinds = {
            kind: kind
            for n, role in self._flags
            for kind, word in _KINDS.items()
            if (role == kind and _YES.fullmatch(row[n])) or (role in (kind, "kind") and word.search(row[n]))
        }
        if "error" in kinds or "remote" in kinds:
            return kinds
        if not kinds and not all(_NO.fullmatch(row[n]) for n, role in self._flags if role == "extended"):
            return None
        stated = None if self._length is None else _LENGTH.fullmatch(row[self._length])
        length = int(stated[1]) if stated else None
        frame_id, data = _ID.fullmatch(row[self.id]), self._bytes(row, length)
        if not frame_id or data is None or (self._length is not None and not stated):
            return None
        if self.separator == BLANKS:  # an empty cell moves the others, which must not pass unseen
            is_first = self.id == 0 and re.match(r"\w\w \w\w \w\w\b", f"{frame_id['id']} {data}")
            is_sure = size_of(data) == length if stated else data and (len(frame_id["id"]) > 2 or is_first)
            if not is_sure:
                return None
        suffix = (frame_id["suffix"] or "").lower()
        return {
            "id": f"0x{frame_id['id'].removeprefix('0x')}" if suffix == "h" else frame_id["id"],
            "extended": "x" if suffix == "x" else kinds.get("extended"),
            "channel": None if self._channel is None else _whole(row[self._channel][:40]) or None,
            "length": stated and stated[1],
            "data": data,
        }

    def _bytes(self, row: list[str], length: int | None) -> str | None:
        if not self._in_one and self.separator != BLANKS:
            given = [_whole(row[n]) for n in self.data][:length]
            while given and _EMPTY.fullmatch(given[-1]):
                given.pop()
            return " ".join(given) if all(map(_BYTE.fullmatch, given)) else None
        data = row[min(self.data)].removeprefix("x|")  # ZLG's mark for hex
        if self.base64:
            return data
        if _EMPTY.fullmatch(data):
            return ""
        if not _DATA.fullmatch(data):
            return None
        return first_bytes(data, length) if length is not None and length < size_of(data) == 8 else data


def _whole(cell: str) -> str:
    """A column that has empty cells comes out of pandas as floats."""
    return re.sub(r"\.0+$", "", cell) if "." in cell else cell
