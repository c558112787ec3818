"""Check DBC files: what breaks SavvyCAN or BUSMASTER, what cantools accepts though it is wrong, misused
attributes, and vocabulary names with the wrong unit.

An error loses or garbles data in some tool. A line that ends in [convention] does not, and is an error only in a file
that uses bmsdbc's attributes, or with --strict.

examples:
  bmsdbc lint my_battery.dbc
  bmsdbc lint --strict from_the_vendor.dbc
"""

import argparse
import sys
from pathlib import Path

from bmsdbc.authoring.lint import is_written_for_bmsdbc, lint
from bmsdbc.authoring.lint.statements import Convention
from bmsdbc.wording import counted, printable

MOST_CONVENTIONS = 10
"""More of them would bury the errors of a file that never meant to follow them."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", type=Path, help="a DBC or KCD")
    parser.add_argument("--strict", action="store_true", help="hold every file to the conventions, and list them all")


def run(arguments: argparse.Namespace) -> int:
    errors = tolerated = unlisted = 0
    for path in arguments.files:
        complaints = lint(path)
        conventions = [complaint for complaint in complaints if isinstance(complaint, Convention)]
        excused = [] if arguments.strict or is_written_for_bmsdbc(path) else conventions
        hidden = set(excused[MOST_CONVENTIONS:])
        for complaint in complaints:
            if complaint not in hidden:
                line, text = complaint
                mark = " [convention]" if isinstance(complaint, Convention) else ""
                print(printable(f"{path}:{line}: {text}{mark}"), flush=True)
        errors += len(complaints) - len(excused)
        tolerated += len(excused)
        unlisted += len(hidden)
    summary = f"{counted(errors, 'error')} in {counted(len(arguments.files), 'file')}"
    if tolerated:
        summary += f", and {counted(tolerated, 'departure')} from bmsdbc's conventions"
    if unlisted:
        summary += f"; --strict lists the other {unlisted:,}"
    print(summary, file=sys.stderr)
    return 1 if errors else 0
