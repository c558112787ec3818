"""Write a protocol for SavvyCAN, BUSMASTER or another tool, with one message for each address.

examples:
  bmsdbc dbc pylon_lv_v1_3 -o pylon.dbc --address string=0-3
  bmsdbc dbc pylon_lv_v2_0 -o pylon.kcd --address group=1 --address module=1-8
"""

import argparse
import sys
from pathlib import Path

from bmsdbc.authoring.convert import as_dbc, as_kcd, written_out
from bmsdbc.cli.inputs import address_ranges
from bmsdbc.cli.output import text_output
from bmsdbc.errors import BmsdbcError
from bmsdbc.protocol.catalog import FOLDER, find_definition
from bmsdbc.wording import counted


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME|FILE", help="a protocol, or a DBC or KCD")
    parser.add_argument("-o", "--output", metavar="FILE", help="a .dbc or a .kcd (default: a DBC on stdout)")
    parser.add_argument(
        "--address",
        action="append",
        default=[],
        metavar="FIELD=FIRST-LAST",
        help="the addresses to write out; repeatable (default: the protocol's usual range)",
    )


def run(arguments: argparse.Namespace) -> int:
    definition = find_definition(arguments.name)
    suffix = Path(arguments.output or "stdout.dbc").suffix.lower()
    if suffix not in (".dbc", ".kcd"):
        raise BmsdbcError(f"{arguments.output}: the name must end in .dbc or .kcd, which sets the format")
    database = written_out(definition, address_ranges(arguments.address))
    with text_output(arguments.output, [arguments.name, *FOLDER.glob("*.dbc")]) as stream:
        stream.write(as_kcd(database, definition.bitrate) if suffix == ".kcd" else as_dbc(database))
    print(f"{counted(len(database.messages), 'message')} written", file=sys.stderr)
    return 0
