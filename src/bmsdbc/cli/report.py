"""Write what `check` finds, with plots and raw frames, as one HTML file that works offline.

examples:
  bmsdbc report log.asc -o report.html
"""

import argparse
import importlib.util
import sys
import tempfile

from bmsdbc.analysis.checker import Diagnosis
from bmsdbc.analysis.on_site import checklist_if_empty
from bmsdbc.cli import summary
from bmsdbc.cli.check import add_checking, checked
from bmsdbc.cli.inputs import LISTEN_FOR, Session
from bmsdbc.cli.output import text_output
from bmsdbc.errors import missing_extra
from bmsdbc.report.page import render
from bmsdbc.report.recording import Recording


def configure(parser: argparse.ArgumentParser) -> None:
    add_checking(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE.html")


def reported(session: Session, arguments: argparse.Namespace, plotly_js: str) -> tuple[Diagnosis, str]:
    """The diagnosis, and the report's HTML. The web page calls this too."""
    with tempfile.TemporaryFile() as file:
        recording = Recording(file)
        with checklist_if_empty(len(session.sources), arguments.inverter):
            checker, diagnosis = checked(session, arguments, recording.see)
        rows = summary.rows(session.decoder, session.sources)
        return diagnosis, render(diagnosis, recording, checker.timeline, session.sources, rows, plotly_js)


def run(arguments: argparse.Namespace) -> int:
    if not importlib.util.find_spec("plotly"):
        raise missing_extra("report", "report")
    from plotly.offline import get_plotlyjs

    session = Session(arguments, LISTEN_FOR)
    with text_output(arguments.output, session.input_files) as stream:
        diagnosis, html = reported(session, arguments, get_plotlyjs())
        stream.write(html)
    status = session.close()
    print(summary.labelled("report", f"{arguments.output}: {diagnosis.verdict}"), file=sys.stderr)
    return status
