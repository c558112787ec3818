"""The sheets of a workbook as text, with tabs between the cells. python-calamine reads .xlsx, .xls and .ods."""

import importlib.util
import re
import zipfile
from datetime import timedelta
from typing import IO

from bmsdbc.errors import LogError, missing_extra

XLS = b"\xd0\xcf\x11\xe0"


def is_document(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def texts(name: str, content: IO[bytes], archive: zipfile.ZipFile | None) -> list[tuple[str, bytes]]:
    """The name and the text of each sheet that is not empty."""
    if not importlib.util.find_spec("python_calamine"):
        raise missing_extra(f"{name}: reading a spreadsheet", "sheets")
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        content.seek(0)
        book = CalamineWorkbook.from_filelike(content)
        sheets = ((title, book.get_sheet_by_name(title)) for title in book.sheet_names)
        return [
            (title, "".join("\t".join(map(_text, row)) + "\n" for row in sheet.iter_rows()).encode(errors="replace"))
            for title, sheet in sheets
            if sheet.height
        ]
    except CalamineError as error:
        raise LogError(f"{name} cannot be read as a spreadsheet ({error}); save the log as CSV or text") from None


def _text(cell: object) -> str:
    """A whole number loses its point, unless it has so many digits that the spreadsheet may have rounded it."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    return re.sub("[\t\r\n]", " ", str(cell.total_seconds() if isinstance(cell, timedelta) else cell))
