"""Before there is a log: the settings, the cable and the hazards for a battery and an inverter, or what a code means.

The exit status is 1 if the two are known to share no dialect. Pins are shown only for a model that is named exactly.

examples:
  bmsdbc guide --battery US5000 --inverter victron
  bmsdbc guide --inverter "Sol-Ark 15K"
  bmsdbc guide --code F58
"""

import argparse
import shutil
import sys
import textwrap

from bmsdbc.cli.terminal import painter
from bmsdbc.makes.cable import Cable
from bmsdbc.makes.guide import guide
from bmsdbc.wording import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--battery", metavar="NAME", help="its make, and its model if you know it")
    parser.add_argument("--inverter", metavar="NAME", help="its make, and its model if you know it")
    parser.add_argument("--code", metavar="CODE", help="an error code from the inverter's display")


def run(arguments: argparse.Namespace) -> int:
    answer, paint = guide(arguments.battery, arguments.inverter, arguments.code), painter(sys.stdout)
    sections = []
    for title, parts in answer.sections.items():
        lines = [paint(title, "warning" if title == "Hazards" else "strong")]
        for part in parts:
            if isinstance(part, Cable):
                lines += _drawn(part)
            else:
                lines += [_wrapped(part[0], "  "), *(_wrapped(point, "    - ") for point in part[1])]
        sections.append("\n".join(lines))
    print(*sections, sep="\n\n")
    return int(answer.share_no_dialect)


def _drawn(cable: Cable) -> list[str]:
    width = len(cable.ends[0])
    wires = [f"  {f'pin {left}':>{width}} {f' {use} ':-^15} pin {right}" for use, left, right in cable.wires]
    return [f"  {cable.ends[0]}{' ' * 17}{cable.ends[1]}", *wires, ""]


def _wrapped(text: str, lead: str) -> str:
    """Into a pipe or a file, each statement stays on one line."""
    width = min(shutil.get_terminal_size().columns, 110) if sys.stdout.isatty() else sys.maxsize
    indent = " " * max(len(lead), 4)
    return textwrap.fill(printable(text), width, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)
