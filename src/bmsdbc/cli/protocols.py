"""List the protocols, or the messages and signals of one, or the dialects to try for a brand.

examples:
  bmsdbc protocols
  bmsdbc protocols pylon_lv_v2_0
  bmsdbc protocols BYD
"""

import argparse
import sys
from collections.abc import Iterator

from bmsdbc.cli.summary import labelled
from bmsdbc.cli.terminal import print_table
from bmsdbc.frame import id_text
from bmsdbc.makes.protocols import find_protocol, settings_named
from bmsdbc.protocol.catalog import all_bundled
from bmsdbc.protocol.model import Definition, Message, Signal
from bmsdbc.wording import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME|FILE", help="a protocol, a DBC or KCD, or a brand")


def run(arguments: argparse.Namespace) -> int:
    if arguments.name is None:
        rows = [[d.name, f"{d.bitrate // 1000} kbit/s", str(len(d.messages)), d.title] for d in all_bundled()]
        print_table(["name", "bit rate", "messages", "protocol"], rows)
    elif found := settings_named(arguments.name):
        rows = [[s.models[0].kind, s.holds_for, s.setting, ", ".join(s.dialects)] for s in found]
        print_table(["", "make", "setting", "dialects to try"], rows)
    else:
        definition = find_protocol(arguments.name)
        if definition.caveat:
            print(labelled("note", definition.caveat), file=sys.stderr)
        print(printable(f"{definition.name}: {definition.title}"), end="\n\n")
        print_table(["", "", ""], _rows(definition))
    return 0


def _rows(definition: Definition) -> Iterator[list[str]]:
    for message in definition.messages.values():
        yield [f"0x{id_text(message.id, message.extended)}", message.name, _about(message)]
        for signal in message.signals.values():
            basis = f" ({signal.basis.replace('_', ' ')})" if signal.basis != "documented" else ""
            doubt = f" (uncertain: {signal.uncertainty})" if signal.uncertainty else ""
            yield ["", f"  {signal.name}", _values(signal) + basis + doubt]


def _about(message: Message) -> str:
    facts = [f"from the {'battery' if message.from_battery else 'inverter'}"]
    facts += [f"every {message.cycle_time:g} s"] if message.cycle_time else []
    facts += [f"answers {message.reply_to}"] if message.reply_to else []
    return ", ".join(facts + [f"{f.name} {f.first}-{f.last}" for f in message.address_fields])


def _values(signal: Signal) -> str:
    if signal.is_constant:
        return "constant"
    if signal.kind == "enumeration":
        return ", ".join(signal.labels.values())
    if signal.kind == "number":
        return signal.unit or "number" if signal.minimum is None else signal.range_text
    return signal.kind
