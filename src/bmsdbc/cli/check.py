"""Tell what is wrong on this bus: the answer first, then each cause with its symptoms, then the battery's values.

The exit status is 1 if there is an error among them, or if nothing was decoded.

examples:
  bmsdbc check log.asc
  bmsdbc check log.asc --inverter victron
  bmsdbc check log.asc --format json
  bmsdbc check -c can0 --duration 2m
  bmsdbc check upgrade.log --save-image firmware.bin
"""

import argparse
import dataclasses
import json
import sys
from collections.abc import Sequence

from bmsdbc.analysis.causes import by_cause
from bmsdbc.analysis.checker import Checker, Diagnosis, Onlooker
from bmsdbc.analysis.feed import is_bulk
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.on_site import checklist_if_empty
from bmsdbc.analysis.overview import Battery
from bmsdbc.analysis.rules.upgrade import Upgrade
from bmsdbc.battery.history import Readings
from bmsdbc.cli.inputs import LISTEN_FOR, Session, add_sources
from bmsdbc.cli.output import whole_file
from bmsdbc.cli.summary import labelled, with_level
from bmsdbc.cli.terminal import painter, progress
from bmsdbc.errors import BmsdbcError
from bmsdbc.wording import printable

IN_FULL = 2
"""Batteries beyond this many get one line each."""


def configure(parser: argparse.ArgumentParser) -> None:
    add_checking(parser)
    parser.add_argument("--format", choices=["text", "json"], default="text")
    parser.add_argument("--save-image", metavar="FILE", help="save the firmware of a Pylontech upgrade in the log")


def add_checking(parser: argparse.ArgumentParser) -> None:
    add_sources(parser)
    parser.add_argument(
        "--inverter", metavar="NAME", help="its make, such as victron or sma (default: recognise it by its frames)"
    )


def checked(
    session: Session, arguments: argparse.Namespace, onlooker: Onlooker | None = None
) -> tuple[Checker, Diagnosis]:
    checker = Checker(session.decoder, session.sources, arguments.inverter, onlooker)
    if is_bulk(session.sources):
        with progress(session.sources) as advance:
            checker.read(advance)
    else:
        for batch in session.batches(before_source=checker.begin_log):
            checker.see(Readings.of(batch))
    if not (bus := session.bus):
        return checker, checker.finish()
    interruptions = ["the adapter was lost"] if bus.lost else []
    if bus.adapter.refused:
        interruptions.append("the adapter refused to send queries")
    return checker, checker.finish(arguments.poll, interruptions)


def run(arguments: argparse.Namespace) -> int:
    session = Session(arguments, LISTEN_FOR)
    with checklist_if_empty(len(session.sources), arguments.inverter):
        checker, diagnosis = checked(session, arguments)
    if arguments.format == "json":
        lists = {"findings": _public(diagnosis.findings), "batteries": _public(diagnosis.batteries)}
        words = {"notes": diagnosis.notes, "answer": " ".join(diagnosis.answer), "inverter": diagnosis.inverter}
        print(json.dumps({**lists, **words}))
    else:
        _print(diagnosis)
    status = session.close(int(any(finding.level == "error" for finding in diagnosis.findings)))
    if arguments.save_image:
        images = [rule.image for rule in checker.rules(Upgrade) if rule.image]
        if not images:
            raise BmsdbcError(f"{arguments.save_image} was not written: the log holds no whole, sound firmware image")
        with whole_file(arguments.save_image, session.input_files) as path:
            path.write_bytes(images[-1])
    return status


def _public(items: Sequence[Finding] | Sequence[Battery]) -> list[dict[str, object]]:
    return [{f.name: getattr(item, f.name) for f in dataclasses.fields(item) if f.repr} for item in items]


def _print(diagnosis: Diagnosis) -> None:
    paint = painter(sys.stdout)
    state, conclusion = diagnosis.answer
    print(labelled("", state, 0), paint(labelled("", conclusion, 0), "strong"), "", sep="\n")
    for finding, symptoms in by_cause(diagnosis.findings):
        print(with_level(finding.level, f"{finding.rule}: {finding.text}", paint))
        for symptom in symptoms:
            print(paint(labelled("-".rjust(10), f"{symptom.rule}: {symptom.headline}", 11), "faint"))
    if diagnosis.findings:
        print()
    if diagnosis.checklist:
        heading, *steps = diagnosis.checklist
        print(paint(heading, "strong"), *(labelled(f"{n}.", step, 3) for n, step in enumerate(steps, 1)), "", sep="\n")
    batteries = [battery for battery in diagnosis.batteries if battery.rows]
    for index, battery in enumerate(batteries):
        heading = paint(printable(battery.heading(diagnosis.batteries)), "strong")
        if index < IN_FULL:
            print(heading, *(printable(f"  {name:<24} {text}") for name, text in battery.rows), sep="\n")
        else:
            brief = ("serial_number", "state_of_charge", "pack_voltage")
            print(heading, printable(", ".join(text for name, text in battery.rows if name in brief)), sep=": ")
    if batteries:
        print()
    print(*(labelled("", line, 0) for line in (diagnosis.verdict, *diagnosis.notes)), sep="\n")
