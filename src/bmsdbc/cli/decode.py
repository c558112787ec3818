"""Print what each frame says. The summary, with all that was not decoded, goes to stderr.

examples:
  bmsdbc decode log.asc
  bmsdbc decode log.asc --changes --only 'alarm_*' --only pack_voltage
  bmsdbc decode day.log --dates --from 05:56 --to 05:57
  bmsdbc decode -p pylon_lv_v2_0 356#7A13F2FE6B01
  bmsdbc decode -i slcan -c /dev/ttyACM0 --changes --record today.log
  candump -L can0 | bmsdbc decode - --format jsonl
"""

import argparse
from pathlib import Path

from bmsdbc.cli import filters, formats
from bmsdbc.cli.inputs import Session, add_sources
from bmsdbc.cli.output import text_output
from bmsdbc.errors import BmsdbcError


def configure(parser: argparse.ArgumentParser) -> None:
    add_sources(parser)
    parser.add_argument(
        "--format", choices=["text", "jsonl", "csv"], help="default: by the ending of the output file, or else text"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write to a file")
    parser.add_argument("--dates", action="store_true", help="in text, write times as dates where the log has them")
    parser.add_argument("--changes", action="store_true", help="print a value only when it changes")
    filters.add_only(parser)


def run(arguments: argparse.Namespace) -> int:
    session = Session(arguments)
    kind = arguments.format or {".jsonl": "jsonl", ".csv": "csv"}.get(Path(arguments.output or "").suffix, "text")
    if arguments.dates and kind != "text":
        raise BmsdbcError("--dates is for text; `export` writes tables with a column of dates")
    steps = [filters.only(arguments.only, session.decoder.given)] if arguments.only else []
    if arguments.changes:
        steps.append(filters.changes(quiet_start=kind == "text"))
    with text_output(arguments.output, session.input_files) as stream:
        if kind == "csv":
            stream.write(formats.CSV_HEADER)
            render = formats.csv_rows()
        else:
            render = (
                formats.json_lines() if kind == "jsonl" else formats.Text(stream, arguments.changes, arguments.dates)
            )
        for batch in session.batches(show_progress=bool(arguments.output)):
            for step in steps:
                batch = step(batch)
            stream.write(render(batch))
            stream.flush()
    return session.close()
