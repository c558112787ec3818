"""Hold the log of a battery that works (A) against another (B), and show what an inverter could mind.

The exit status is 0 if they differ in nothing of that kind, 1 if they do, and 2 on an error.

examples:
  bmsdbc compare working.log mine.log
  bmsdbc compare working.log mine.log --format json
"""

import argparse
import json
import sys

from bmsdbc.analysis.compare import Log, differences
from bmsdbc.analysis.profile import Profile
from bmsdbc.cli import summary
from bmsdbc.cli.check import checked
from bmsdbc.cli.inputs import Session, add_sources
from bmsdbc.cli.terminal import painter
from bmsdbc.errors import BmsdbcError, LogError
from bmsdbc.wording import counted


def configure(parser: argparse.ArgumentParser) -> None:
    add_sources(parser, bus=False)
    parser.add_argument("--format", choices=["text", "json"], default="text")
    parser.set_defaults(inverter=None)


def run(arguments: argparse.Namespace) -> int:
    if len(arguments.sources) != 2 or arguments.sources == ["-", "-"]:
        raise BmsdbcError("name two logs: that of a battery which works, and the other")
    logs: list[Log] = []
    rows, notes = [], []
    for side, name in zip("AB", arguments.sources, strict=True):
        session = Session(argparse.Namespace(**vars(arguments) | {"sources": [name]}))
        profile = Profile(logs[0].profile if logs else None)
        _, diagnosis = checked(session, arguments, profile.see)
        if not profile.count:
            raise LogError(f"{session.sources[0].name} has no data frame to compare")
        logs.append(Log(profile, session.decoder.choices, diagnosis.findings))
        rows += [summary.labelled(side, name), *summary.lines(session.decoder, session.sources)]
        if not any(sent.paces for sent in profile.ids.values()):
            notes.append(f"The pace was not compared, as {side} has no timestamps or too few frames.")
    found = differences(*logs)
    serious = sum(each.level != "info" for each in found)
    if arguments.format == "json":
        records = [vars(each) | {"ids": [key[0] for key in each.ids], "text": each.text} for each in found]
        print(json.dumps({"differences": records, "notes": notes}))
    else:
        paint = painter(sys.stdout)
        for each in found:
            print(summary.with_level(each.level, f"{each.kind}: {each.text}", paint))
        verdict = f"{counted(serious, 'difference') if serious else 'No difference'} that an inverter could mind."
        print(*[""] * bool(found), verdict, *notes, sep="\n")
    sys.stdout.flush()
    print(*rows, sep="\n", file=sys.stderr)
    return int(serious > 0)
