"""Tell what is wrong on this bus: a few lines on the battery, then the findings, worst first.

The exit status is 1 if there is an error among them, or if nothing was decoded.

examples:
  bmsdbc check log.asc
  bmsdbc check log.asc --format json
  bmsdbc check -c can0 --duration 2m
  bmsdbc check upgrade.log --save-image firmware.bin
"""

import argparse
import dataclasses
import json
import sys
from collections.abc import Sequence

from bmsdbc.analysis.checker import Checker
from bmsdbc.analysis.findings import Finding, verdict
from bmsdbc.analysis.overview import Battery, Overview
from bmsdbc.analysis.rule import Rule
from bmsdbc.analysis.upgrade import Upgrade
from bmsdbc.cli.inputs import LISTEN_FOR, Session, add_sources
from bmsdbc.cli.output import whole_file
from bmsdbc.cli.summary import labelled
from bmsdbc.cli.terminal import painter
from bmsdbc.errors import BmsdbcError
from bmsdbc.wording import printable

IN_FULL = 2
"""Batteries beyond this many get one line each."""


def configure(parser: argparse.ArgumentParser) -> None:
    add_sources(parser)
    parser.add_argument("--format", choices=["text", "json"], default="text")
    parser.add_argument("--save-image", metavar="FILE", help="save the firmware of a Pylontech upgrade in the log")


def checked(session: Session, extra: Sequence[type[Rule]] = ()) -> tuple[Checker, list[Finding]]:
    checker = Checker(session.decoder, session.sources, extra)
    for batch in session.batches(before_source=checker.timeline.begin_log):
        checker.see(batch)
    return checker, checker.finish(session.sources[-1].ended)


def run(arguments: argparse.Namespace) -> int:
    session = Session(arguments, LISTEN_FOR)
    checker, findings = checked(session)
    batteries = [battery for overview in checker.rules(Overview) for battery in overview.batteries()]
    if arguments.format == "json":
        print(json.dumps({"findings": _public(findings), "batteries": _public(batteries), "notes": checker.notes}))
    else:
        _print(batteries, findings)
        print(verdict(findings, bool(session.decoder.decoded)), *checker.notes, sep="\n")
    status = session.close(int(any(finding.level == "error" for finding in findings)))
    if arguments.save_image:
        images = [rule.image for rule in checker.rules(Upgrade) if rule.image]
        if not images:
            raise BmsdbcError(f"{arguments.save_image} was not written: the log holds no whole, sound firmware image")
        with whole_file(arguments.save_image, session.input_files) as path:
            path.write_bytes(images[-1])
    return status


def _public(items: Sequence[Finding] | Sequence[Battery]) -> list[dict[str, object]]:
    return [{f.name: getattr(item, f.name) for f in dataclasses.fields(item) if f.repr} for item in items]


def _print(batteries: list[Battery], findings: list[Finding]) -> None:
    paint = painter(sys.stdout)
    for index, battery in enumerate(battery for battery in batteries if battery.rows):
        heading = paint(printable(battery.heading(batteries)), "strong")
        if index < IN_FULL:
            print(heading, *(printable(f"  {name:<24} {text}") for name, text in battery.rows), sep="\n")
        else:
            brief = ("serial_number", "state_of_charge", "pack_voltage")
            print(heading, printable(", ".join(text for name, text in battery.rows if name in brief)), sep=": ")
    if any(battery.rows for battery in batteries):
        print()
    for finding in findings:
        text = labelled(finding.level, f"{finding.rule}: {finding.text}", 9)
        print(paint(finding.level, finding.level) + text.removeprefix(finding.level))
    if findings:
        print()
