"""The arguments that name a live bus, and what goes on beside the listening: polling, and hints."""

import argparse
import contextlib
import json
import sys
import threading
import time
from collections.abc import Iterator, Sequence

from bmsdbc.bus.listener import Bus
from bmsdbc.bus.poll import poll, pollable
from bmsdbc.bus.settings import BusSettings
from bmsdbc.detection.log_decoder import PATIENCE, Decoder
from bmsdbc.errors import BmsdbcError
from bmsdbc.protocol.catalog import all_bundled
from bmsdbc.protocol.model import Definition

USUAL_BITRATE = 500_000
HINT_AFTER = 3
_TRUTH = {**dict.fromkeys(["true", "yes", "on", "1"], True), **dict.fromkeys(["false", "no", "off", "0"], False)}


def add_adapter(parser: argparse.ArgumentParser, sends: bool = False) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("a live bus")
    group.add_argument("-i", "--interface", help="a python-can interface, such as slcan or pcan (default: socketcan)")
    group.add_argument("-c", "--channel", help="such as can0, /dev/ttyACM0 or COM3")
    group.add_argument("-b", "--bitrate", type=int, help="bits per second (default: that of -p, or else 500000)")
    group.add_argument(
        "--bus-option", action="append", default=[], metavar="NAME=VALUE", help="passed on to python-can; repeatable"
    )
    silent = "do not even acknowledge frames; refused where the adapter cannot do that"
    group.add_argument("--listen-only", action="store_true", help=argparse.SUPPRESS if sends else silent)
    return group


def bus_settings(arguments: argparse.Namespace, given: Sequence[Definition]) -> BusSettings | None:
    if not arguments.channel:
        if arguments.interface or arguments.bitrate or arguments.bus_option or arguments.listen_only:
            example = "-i slcan -c COM3" if sys.platform == "win32" else "-c can0 or -i slcan -c /dev/ttyACM0"
            raise BmsdbcError(f"name the bus with -c, such as {example}")
        return None
    rates = {arguments.bitrate} if arguments.bitrate is not None else {d.bitrate for d in given if d.bitrate}
    if len(rates) > 1 or min(rates, default=USUAL_BITRATE) < 5000:
        raise BmsdbcError("give the one bit rate of the bus in bits per second, such as -b 500000")
    options = {}
    for word in arguments.bus_option:
        name, equals, text = word.partition("=")
        if not equals:
            raise BmsdbcError(f"--bus-option {word}: write it as NAME=VALUE")
        options[name] = text
        with contextlib.suppress(ValueError):
            options[name] = json.loads(text.lower() if text.lower() in ("true", "false") else text)
    as_option = _TRUTH.get(str(options.pop("listen_only", False)).lower())
    if as_option is None:
        raise BmsdbcError("--bus-option listen_only is true or false; --listen-only is the short way")
    bitrate, listen_only = min(rates, default=USUAL_BITRATE), arguments.listen_only or as_option
    return BusSettings(arguments.interface or "socketcan", arguments.channel, bitrate, options, listen_only)


def _waited(bus: Bus) -> float:
    return time.monotonic() - bus.opened if bus.opened else 0


def silence_hint(bus: Bus, polling: bool) -> str | None:
    if bus.adapter.refusal and not bus.lost:
        return bus.adapter.refusal
    if bus.heard or bus.lost or _waited(bus) < HINT_AFTER:
        return None
    other = "JK uses -b 250000" if bus.settings.bitrate == USUAL_BITRATE else "most batteries use -b 500000"
    hint = (
        f"No frame on {bus.name} yet. Check the bit rate (it is {bus.settings.bitrate}; {other}), the 120 ohm "
        "termination, and that CAN high and low are on the right pins."
    )
    if bus.settings.listen_only:
        return f"{hint} A battery that is alone on the bus needs its frames acknowledged: try without --listen-only."
    return hint if polling else f"{hint} High-voltage batteries speak only when asked: try --poll."


@contextlib.contextmanager
def polling(bus: Bus, decoder: Decoder) -> Iterator[None]:
    """Without `-p`, ask in the detected protocol; on a silent bus, in that of the batteries that must be asked."""
    asked_only = [
        definition
        for definition in sorted([] if decoder.given else all_bundled(), key=lambda definition: definition.tie_rank)
        if pollable(definition) and not any(m.from_battery and m.cycle_time for m in definition.messages.values())
    ]

    def protocols() -> Sequence[Definition]:
        detected = [definition for choice in decoder.choices for definition in choice.candidates]
        return decoder.given or detected or (asked_only if not bus.heard and _waited(bus) > PATIENCE else [])

    if decoder.given and not any(map(pollable, decoder.given)):
        bus.tally.note("--poll sent nothing, as this protocol has no queries")
    done = threading.Event()
    threading.Thread(
        target=poll, args=(bus, protocols, done, lambda: [route.address for route in decoder.routes]), daemon=True
    ).start()
    try:
        yield
    finally:
        done.set()
