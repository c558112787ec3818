"""Pylontech traffic as Vector ASC, made without bmsdbc."""

import math
import random
import struct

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


def write_asc(path, cycles, frames):
    with path.open("w") as file:
        file.write(HEADER)
        for second, cycle in zip(range(math.ceil(frames / 7)), cycles, strict=False):
            file.writelines(
                f"{second + n * 0.005:11.6f} 1  {frame_id:<15X} Rx   d {len(data)} {data.hex(' ').upper()}\n"
                for n, (frame_id, data) in enumerate(cycle[: frames - 7 * second])
            )
    return path
