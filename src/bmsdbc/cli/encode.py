"""Build a frame from values, and print it as cansend takes it.

An omitted flag is off and an omitted constant takes its value. Every other signal must be given.

examples:
  bmsdbc encode -p pylon_lv_v2_0 StateOfCharge state_of_charge=26 state_of_health=100
  bmsdbc encode -p pylon_lv_v1_3 --address string=4 0x35C charge_enable=true
"""

import argparse
import contextlib
import sys

from bmsdbc.cli.inputs import address_ranges, hex_id
from bmsdbc.cli.summary import labelled
from bmsdbc.errors import EncodeError
from bmsdbc.frame import frame_text
from bmsdbc.makes.protocols import find_protocol
from bmsdbc.protocol.encode import encode, find_message
from bmsdbc.protocol.model import Signal
from bmsdbc.protocol.vocabulary import Value

_SWITCH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-p", "--protocol", required=True, action="append", metavar="NAME|FILE", help="a protocol, or a DBC or KCD"
    )
    parser.add_argument("message", metavar="MESSAGE", help="a message's name, or its ID such as 0x351")
    parser.add_argument(
        "values", nargs="*", metavar="SIGNAL=VALUE", help="a number, a label, true, false, text, or null"
    )
    parser.add_argument("--address", action="append", default=[], metavar="FIELD=N", help="default: the first address")


def run(arguments: argparse.Namespace) -> int:
    if len(arguments.protocol) > 1:
        raise EncodeError("a frame is in one protocol; give -p once")
    definition = find_protocol(arguments.protocol[0])
    if definition.caveat:
        print(labelled("note", definition.caveat), file=sys.stderr)
    ranges = address_ranges(arguments.address)
    if any(len(values) > 1 for values in ranges.values()):
        raise EncodeError("a frame has one address; give --address a single number")
    frame_id = hex_id(arguments.message)
    wanted = arguments.message if frame_id is None else frame_id
    message, key = find_message(definition, wanted, {name: values[0] for name, values in ranges.items()})
    values: dict[str, Value] = {}
    for word in arguments.values:
        name, equals, text = word.partition("=")
        if not equals or name in values:
            raise EncodeError(f"{name} is given twice" if equals else f"{word!r}: write each value as SIGNAL=VALUE")
        values[name] = _value(message.signals[name], text) if name in message.signals else text
    print(frame_text(*key, encode(message, values)))
    return 0


def _value(signal: Signal, text: str) -> Value:
    """What a word means for a signal. One that means nothing stays a string, which `encode` then refuses."""
    if text == "null":
        return None
    if signal.kind == "text" or text in signal.labels.values():
        return text
    if text.lower() in _SWITCH:
        return _SWITCH[text.lower()]
    with contextlib.suppress(ValueError):
        return int(text, 16 if "x" in text.lower() else 10)
    with contextlib.suppress(ValueError):
        return text if signal.kind == "version" else float(text)
    return text
