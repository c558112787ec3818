"""Write a protocol for SavvyCAN, BUSMASTER or another tool, with one message for each address.

A warning names whatever the format or the tool will lose.

examples:
  bmsdbc dbc victron -o victron.dbf
  bmsdbc dbc pylon_lv_v1_3 -o pylon.dbc --address string=0-3
  bmsdbc dbc pylon_lv_v2_0 -o pylon.kcd --address group=1 --address module=1-8
"""

import argparse
import sys
from pathlib import Path

from bmsdbc.authoring.convert import FORMATS, convert
from bmsdbc.cli.inputs import address_ranges
from bmsdbc.cli.output import text_output
from bmsdbc.errors import BmsdbcError
from bmsdbc.makes.protocols import find_protocol
from bmsdbc.protocol.catalog import FOLDER
from bmsdbc.wording import counted, printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME|FILE", help="a protocol, or a DBC or KCD")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a .dbc, a .kcd, or a .dbf for BUSMASTER (default: a DBC on stdout)"
    )
    parser.add_argument(
        "--address",
        action="append",
        default=[],
        metavar="FIELD=FIRST-LAST",
        help="the addresses to write out; repeatable (default: the protocol's usual range)",
    )


def run(arguments: argparse.Namespace) -> int:
    definition = find_protocol(arguments.name)
    suffix = Path(arguments.output or "stdout.dbc").suffix.lower()
    if suffix not in FORMATS:
        raise BmsdbcError(
            f"{arguments.output}: the name must end in .dbc or .kcd, or in .dbf for BUSMASTER, which sets the format"
        )
    converted = convert(definition, suffix, address_ranges(arguments.address))
    with text_output(arguments.output, [arguments.name, *FOLDER.glob("*.dbc")]) as stream:
        stream.write(converted.text)
    for warning in filter(None, [definition.caveat, *converted.losses]):
        print(printable(f"warning: {warning}"), file=sys.stderr)
    print(f"{counted(converted.message_count, 'message')} written", file=sys.stderr)
    return 0
