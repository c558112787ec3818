"""Write what `check` finds, with plots, as one HTML file that works offline.

examples:
  bmsdbc report log.asc -o report.html
"""

import argparse
import importlib.util
import sys
from pathlib import Path

from bmsdbc.analysis.on_site import checklist_if_empty
from bmsdbc.cli import summary
from bmsdbc.cli.check import add_checking, checked
from bmsdbc.cli.inputs import LISTEN_FOR, Session
from bmsdbc.cli.output import text_output
from bmsdbc.errors import missing_extra
from bmsdbc.report.series import Recorder
from bmsdbc.wording import duration, listed, moment


def configure(parser: argparse.ArgumentParser) -> None:
    add_checking(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE.html")


def run(arguments: argparse.Namespace) -> int:
    if not importlib.util.find_spec("plotly"):
        raise missing_extra("report", "report")
    from bmsdbc.report.page import render

    session = Session(arguments, LISTEN_FOR)
    with text_output(arguments.output, session.input_files) as stream:
        with checklist_if_empty(len(session.sources), arguments.inverter):
            checker, diagnosis = checked(session, arguments, [Recorder])
        rows = list(summary.rows(session.decoder, session.sources))
        rows += [("damaged", problem) for problem in summary.damaged_places(session.sources)]
        start, end, origin = checker.timeline.start, checker.timeline.end, checker.timeline.zero
        if checker.timeline.now is not None:
            zero = f"; 0 s is {moment(origin)}" if origin else ""
            rows.insert(0, ("time", f"{moment(start)} to {moment(end)} ({duration(checker.timeline.duration)}){zero}"))
        for source in session.sources:  # the report is sent to others, who need not see the sender's folders
            rows = [(label, text.replace(source.name, Path(source.name).name)) for label, text in rows]
        stream.write(
            render(listed([Path(source.name).name for source in session.sources], 3), rows, checker, diagnosis)
        )
    status = session.close()
    print(summary.labelled("report", f"{arguments.output}: {diagnosis.verdict}"), file=sys.stderr)
    return status
