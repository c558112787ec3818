"""Pylontech traffic as Vector ASC, and inputs that try the limits. All are made without bmsdbc."""

import gzip
import io
import itertools
import math
import random
import struct
import tarfile
import zipfile

from tests.detection.captures import DEYE_AS_VICTRON, DEYE_OWN

HEADER = "date Mon Jan 15 10:00:00.000 am 2024\nbase hex  timestamps absolute\ninternal events logged\n"


def realistic():
    """A day's swing with noise on the current, so that 0x356 seldom repeats. One cycle a second."""
    rng = random.Random(1)
    for second in range(10**9):
        day = math.sin(second / 86400 * 2 * math.pi)
        volts, amperes = 5100 + 150 * day + rng.gauss(0, 2), 400 * math.cos(second / 13751) + rng.gauss(0, 15)
        yield [
            (0x351, struct.pack("<HhhH", 532, 1000 if day < 0.9 else 250, 1000, 450)),
            (0x355, struct.pack("<HH", round(55 + 44 * day), 97)),
            (0x356, struct.pack("<hhh", round(volts), round(amperes), round(240 + 40 * day))),
            (0x359, bytes([0, 0, 2 * (day > 0.999), 0, 4]) + b"PN"),
            (0x35C, b"\xc0\0"),
            (0x35E, b"PYLON   "),
            (0x305, bytes(8)),
        ]


def random_payloads():
    rng = random.Random(2)
    for cycle in realistic():
        yield [(frame_id, rng.randbytes(len(data))) for frame_id, data in cycle]


def switching(every):
    """A Deye battery that speaks its own dialect and Victron's in turn, for so many seconds each."""
    turns = [DEYE_OWN[:7], [*DEYE_AS_VICTRON, "305#0000000000000000"]]
    cycles = [[(int(frame[:3], 16), bytes.fromhex(frame[4:])) for frame in frames] for frames in turns]
    return (cycles[second // every % 2] for second in itertools.count())


def two_cycles(start=0, channel="can0"):
    cycles = enumerate(itertools.islice(realistic(), 2), start)
    return "".join(f"({time}.0) {channel} {i:03X}#{data.hex()}\n" for time, cycle in cycles for i, data in cycle)


def many_channels(count):
    lines = "".join(two_cycles(channel=f"can{n}") for n in range(count)).splitlines(keepends=True)
    return "".join(sorted(lines, key=lambda line: line[:5])).encode()


def many_ids(count):
    return "".join(f"({n / 1000:.6f}) can0 {0x0A000000 + n:08X}#0102030405060708\n" for n in range(count)).encode()


def zipped(count):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for n in range(count):
            archive.writestr(f"{n}.log", two_cycles(2 * n) if n < 1000 else "")
    return content.getvalue()


def large_tar(size):
    """Only its start, which states the size."""
    member = tarfile.TarInfo("large.log")
    member.size = size
    return gzip.compress(member.tobuf() + bytes(10**6))


def write_asc(path, cycles, frames):
    with path.open("w") as file:
        file.write(HEADER)
        for second, cycle in zip(range(math.ceil(frames / 7)), cycles, strict=False):
            file.writelines(
                f"{second + n * 0.005:11.6f} 1  {frame_id:<15X} Rx   d {len(data)} {data.hex(' ').upper()}\n"
                for n, (frame_id, data) in enumerate(cycle[: frames - 7 * second])
            )
    return path
