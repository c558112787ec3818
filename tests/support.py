"""Traffic and files that several tests use."""

import subprocess
import sys
from pathlib import Path

from bmsdbc.logs.parser import Parser
from bmsdbc.logs.syntax import Options
from bmsdbc.logs.tally import Tally

ROOT = Path(__file__).resolve().parents[1]
BMSDBC = [sys.executable, "-m", "bmsdbc"]

# A Pylontech US5000, captured by Setfire Labs.
PYLON = [
    "351#1402C012C012C201",
    "355#58005E00",
    "356#7A13F2FE6B01",
    "359#0000000006504E",
    "35C#C000",
    "35E#50594C4F4E202020",
]
# The worked examples of the JK document.
JK = ["2F4#1301D71133006400", "4F4#8C0A059209080000", "5F4#48062F013F000000"]
# Published captures of a battery in Sofar mode, and of a Pylontech HV stack; 0x4210 and 0x4300 are calculated.
WECO = [
    "351#20020000D007D601",
    "355#6400640000000000",
    "356#5215F9FF45013200",
    "35A#0000000004000000",
    "35E#424D530000000000",
    "35F#0000000117010000",
    "30F#0000000000000000",
]
AUX = [
    "00004200#0000000000000000",
    "00004210#A00F1A74E2045062",
    "00004220#A410200D2A763674",
    "00004300#0000000000000000",
]


def traffic(*blocks, channel="can0"):
    """A candump log. Each block is (start, stop, frames) or (start, stop, frames, period), in seconds."""
    rows = []
    for start, stop, frames, *period in blocks:
        every = period[0] if period else 1
        for cycle in range(round((stop - start) / every)):
            rows += [(start + cycle * every + n * 0.005, frame) for n, frame in enumerate(frames)]
    return "".join(f"({time:.6f}) {channel} {frame}\n" for time, frame in sorted(rows))


def once(frames, channel="can0"):
    return traffic((0, 1, frames), channel=channel)


def split(frame):
    """`356#7A13` as its ID, whether that has 29 bits, and its data."""
    digits, data = frame.split("#")
    return int(digits, 16), len(digits) == 8, bytes.fromhex(data)


def process(*words, **options):
    return subprocess.run([*BMSDBC, *map(str, words)], capture_output=True, timeout=120, **options)


def dbc(*statements):
    return 'VERSION ""\n\nNS_ :\n\nBS_:\n\nBU_: Battery Inverter\n\n' + "\n".join(statements) + "\n"


USER_DBC = dbc(
    "BO_ 256 Cells: 8 Battery",
    ' SG_ page M : 0|8@1+ (1,0) [0|3] "" Inverter',
    ' SG_ cell_1 m0 : 15|16@0+ (0.001,0) [0|5] "V" Inverter',
    ' SG_ heat m1 : 15|12@0- (0.5,-10) [-100|100] "degC" Inverter',
    ' SG_ mode : 56|8@1+ (1,0) [0|255] "" Inverter',
    "",
    "BO_ 2147483904 Wide: 8 Battery",
    ' SG_ ratio : 0|32@1- (1,0) [0|0] "" Inverter',
    ' SG_ level : 32|16@1+ (0.1,0) [0|0] "V" Inverter',
    "",
    'VAL_ 256 mode 0 "Idle" 1 "Fast charge" ;',
    'VAL_ 2147483904 level 65535 "Not available" ;',
    "SIG_VALTYPE_ 2147483904 ratio : 1;",
)


def parse(text, pattern=None, times=None):
    """The frames of a text log, and its tally."""
    tally = Tally()
    parser = Parser("log", tally, Options.of(pattern, times))
    return parser.parse(text) + parser.finish(), tally


def all_keys(message):
    """Its ID at every address."""
    return [message.key_at(address) for address in message.addresses()]
