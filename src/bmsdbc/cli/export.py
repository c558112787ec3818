"""Write whole logs as tables, for a spreadsheet, pandas or DuckDB.

-o DIR/ gives a table for each message, with a row for each frame.
-o FILE.csv or FILE.parquet gives one wide table, with a row for each interval.

examples:
  bmsdbc export month.asc -o tables/
  bmsdbc export day1.log day2.log -o battery.csv --every 60
  bmsdbc export day.log -o cells.csv --only 'cell_voltage_*'
"""

import argparse
import importlib.util
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from bmsdbc.cli import filters
from bmsdbc.cli.inputs import Session, add_sources, seconds
from bmsdbc.cli.output import whole_file, whole_folder
from bmsdbc.cli.summary import labelled
from bmsdbc.cli.terminal import progress
from bmsdbc.errors import BmsdbcError, missing_extra
from bmsdbc.wording import counted

if TYPE_CHECKING:
    from bmsdbc.table.reader import Table


def configure(parser: argparse.ArgumentParser) -> None:
    add_sources(parser, bus=False)
    parser.add_argument("-o", "--output", required=True, metavar="DIR/|FILE.csv|FILE.parquet")
    parser.add_argument("--format", choices=["parquet", "csv"], help="of the tables in a folder (default: parquet)")
    filters.add_only(parser)
    parser.add_argument(
        "--every",
        type=seconds,
        metavar="TIME",
        help="the interval of a wide table, such as 0.5, 10s or 5m (default: 1s)",
    )


def run(arguments: argparse.Namespace) -> int:
    if not importlib.util.find_spec("polars"):
        raise missing_extra("export", "table")
    path = Path(arguments.output)
    to_folder = bool(re.search(r"[/\\]$", arguments.output)) or path.is_dir() or not path.suffix
    kind = arguments.format or "parquet" if to_folder else path.suffix.lower()[1:]
    if kind not in ("csv", "parquet") or arguments.format not in (None, kind):
        raise BmsdbcError(f"{path}: end the name in .{arguments.format or 'csv or .parquet'}, or in / for a folder")
    if to_folder and arguments.every:
        raise BmsdbcError("--every is for one wide table; name a .csv or .parquet file with -o")
    session = Session(arguments)
    with progress(session.sources) as advance:
        tables = _tables(session, arguments.only, not to_folder, advance)
        if to_folder:
            written = _to_folder(session, path, kind, tables)
        else:
            written = _to_file(session, path, kind, arguments.every or 1, tables)
    status = session.close(0 if written else 1)
    print(labelled("export", written or "nothing was written, as there are no values"), file=sys.stderr)
    return status


class _Nothing(Exception):
    """Ends the writing without a file."""


def _tables(session: Session, only: list[str] | None, timeline: bool, advance: Callable[[], None]) -> Iterator["Table"]:
    from bmsdbc.table.reader import read

    selection = only and filters.selection(only, session.decoder.given)
    for table in read(session.sources, session.decoder, timeline):
        advance()
        if kept := table.only(*selection) if selection else table:
            yield kept


def _to_folder(session: Session, path: Path, kind: str, tables: Iterator["Table"]) -> str:
    from bmsdbc.table.messages import by_message
    from bmsdbc.table.spool import Spool
    from bmsdbc.table.write import write_csv, write_parquet

    with whole_folder(path, session.input_files) as draft, tempfile.TemporaryDirectory(dir=draft) as scratch:
        results = by_message(tables, Spool(Path(scratch)))
        for name, result in results.items():
            if kind == "csv":
                write_csv(result, draft / f"{name}.csv", whole_seconds=False)
            else:
                write_parquet(result, draft / f"{name}.parquet", session.decoder.uncertain_in)
    return f"{counted(len(results), 'table')} in {path}" if results else ""


def _to_file(session: Session, path: Path, kind: str, every: float, tables: Iterator["Table"]) -> str:
    from bmsdbc.table.spool import Spool
    from bmsdbc.table.wide import wide
    from bmsdbc.table.write import write_csv, write_parquet

    try:
        with (
            whole_file(path, session.input_files) as draft,
            tempfile.TemporaryDirectory("", ".", draft.parent) as scratch,
        ):
            result = wide(tables, Spool(Path(scratch)), every)
            if result is None:
                raise _Nothing
            if kind == "csv":
                write_csv(result, draft, whole_seconds=every == int(every))
            else:
                write_parquet(result, draft, session.decoder.uncertain_in)
    except _Nothing:
        return ""
    return f"{counted(len(result.signals), 'column')} of values in {path}"
