"""Play the battery or the inverter of a protocol, on a bus or into a log.

A real inverter obeys what it hears. Nothing is sent until every value of the file has been checked.

examples:
  bmsdbc simulate -p pylon_lv_v2_0 battery.toml -o test.log --duration 5m
  bmsdbc simulate -p pylon_lv_v1_3 battery.toml --address string=0-1 -c can0
  bmsdbc simulate -p pylon_hv --role inverter -i slcan -c /dev/ttyACM0
"""

import argparse
import contextlib
import math
import sys
from collections import Counter
from pathlib import Path

import can

from bmsdbc.bus.adapter import Adapter
from bmsdbc.bus.player import TOO_LATE, play
from bmsdbc.bus.poll import pollable
from bmsdbc.bus.recording import WRITERS, check_log_name
from bmsdbc.bus.schedule import as_log
from bmsdbc.bus.script import Script
from bmsdbc.bus.settings import BusSettings
from bmsdbc.bus.state import StateFile, Step, read_state
from bmsdbc.cli.bus import add_adapter, bus_settings
from bmsdbc.cli.inputs import address_ranges, ended_by_interrupt, seconds
from bmsdbc.cli.output import whole_file
from bmsdbc.cli.summary import labelled
from bmsdbc.errors import BmsdbcError
from bmsdbc.frame import frame_text
from bmsdbc.logs.source import Source
from bmsdbc.makes.protocols import find_protocol
from bmsdbc.protocol.catalog import FOLDER, all_bundled

LOG_DURATION = 60
EXAMPLE = FOLDER.parent / "docs/examples/battery.toml"  # in a checkout and in a wheel alike


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("state", nargs="?", type=Path, metavar="STATE.toml", help="the values; an inverter needs none")
    parser.add_argument(
        "-p", "--protocol", required=True, action="append", metavar="NAME|FILE", help="a protocol, or a DBC or KCD"
    )
    parser.add_argument("--role", choices=["battery", "inverter"], default="battery", help="default: battery")
    parser.add_argument(
        "--address", action="append", default=[], metavar="FIELD=FIRST-LAST", help="to play; default: the first"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write a log without waiting; - is stdout")
    parser.add_argument("--duration", type=seconds, metavar="TIME", help="default: 60s in a log, until Ctrl-C on a bus")
    add_adapter(parser, sends=True)


def run(arguments: argparse.Namespace) -> int:
    if len(arguments.protocol) > 1:
        raise BmsdbcError("one protocol is played at a time; give -p once")
    definition, as_battery = find_protocol(arguments.protocol[0]), arguments.role == "battery"
    settings = bus_settings(arguments, [definition])
    if bool(settings) == bool(arguments.output):
        raise BmsdbcError("name either a bus with -c, or a log with -o")
    if settings and settings.listen_only:
        raise BmsdbcError("simulate sends frames, and --listen-only forbids that")
    if arguments.state:
        state = read_state(
            arguments.state, dict.fromkeys(n for d in [definition, *all_bundled()] for n in d.signal_names)
        )
    elif as_battery:
        raise BmsdbcError(f"a battery needs a state file with its values; start from a copy of {EXAMPLE}")
    else:
        state = StateFile("the inverter", [Step(0, {}, {})])
    script = Script(definition, state, as_battery, address_ranges(arguments.address))
    if not script.parts and (as_battery or not pollable(definition)):
        raise BmsdbcError(f"in {definition.name} the {arguments.role} has no periodic frame or reply to send")
    for note in script.notes:
        print(labelled("note", note), file=sys.stderr)
    if settings:
        return _on_bus(script, settings, arguments.duration or math.inf)
    _to_log(script, arguments.output, arguments.duration or LOG_DURATION, [arguments.state or "", *arguments.protocol])
    return 0


def _to_log(script: Script, name: str, duration: float, inputs: list[str | Path]) -> None:
    count = 0
    with contextlib.ExitStack() as stack:
        path = None if name == "-" else stack.enter_context(whole_file(check_log_name(Path(name)), inputs))
        write = stack.enter_context(WRITERS[Path(name).suffix.lower()](path)) if path else _print_frame
        for frame in as_log(script, duration):
            write(frame)
            count += 1
    sys.stdout.flush()
    print(labelled("frames", f"{count:,} written"), file=sys.stderr)


def _print_frame(frame: can.Message) -> None:
    print(f"({frame.timestamp:.6f}) can0 {frame_text(frame.arbitration_id, frame.is_extended_id, bytes(frame.data))}")


def _on_bus(script: Script, settings: BusSettings, duration: float) -> int:
    counts, bus, told = Counter[str](), Source(settings.channel), 0
    bus.live = True

    def tell() -> None:
        nonlocal told
        if counts["overdue"]:
            bus.tally.note(
                f"warning: frames are over {TOO_LATE} s late, and are left out; an inverter may drop the battery"
            )
        for note in bus.tally.notes[told:]:
            print(labelled("note", note), file=sys.stderr)
            told += 1

    def stop() -> bool:
        tell()
        return bus.stopping

    with Adapter(settings, bus.tally) as adapter, ended_by_interrupt(bus):
        print(
            labelled("playing", f"on {settings.channel} at {settings.bitrate} bit/s; Ctrl-C ends it"), file=sys.stderr
        )
        try:
            play(script, adapter, duration, counts, stop)
        finally:
            tell()
            counts.update(sent=adapter.sent, heard=adapter.heard, refused=adapter.refused, garbled=bus.tally.damaged)
            kinds = ["sent", "heard", *(kind for kind in ("refused", "overdue", "garbled") if counts[kind])]
            print(labelled("frames", ", ".join(f"{counts[kind]:,} {kind}" for kind in kinds)), file=sys.stderr)
    if adapter.lost:
        raise adapter.lost
    if adapter.refusal:
        raise BmsdbcError("the adapter was still refusing frames at the end")
    return 1 if counts["overdue"] else 0
