"""Check DBC files: what breaks SavvyCAN or BUSMASTER, what cantools accepts though it is wrong, misused
attributes, and vocabulary names with the wrong unit.

examples:
  bmsdbc lint my_battery.dbc
"""

import argparse
import sys
from pathlib import Path

from bmsdbc.authoring.lint import lint
from bmsdbc.wording import counted, printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", type=Path, help="a DBC or KCD")


def run(arguments: argparse.Namespace) -> int:
    errors = 0
    for path in arguments.files:
        for line, complaint in lint(path):
            print(printable(f"{path}:{line}: {complaint}"), flush=True)
            errors += 1
    print(f"{counted(errors, 'error')} in {counted(len(arguments.files), 'file')}", file=sys.stderr)
    return 1 if errors else 0
