"""A battery of LFP cells and an obedient inverter, with sun and a house, for a whole day. It uses nothing of bmsdbc.

The model is ours, and no real product: the cells' curve is the textbook one, and the BMS derates as many do.
"""

import math
import random
import struct
from bisect import bisect
from dataclasses import dataclass

STEP = 10
"""Seconds from one cycle to the next, as slow as the slowest real battery."""
CURVE = {0: 2.6, 3: 3.0, 10: 3.2, 30: 3.26, 60: 3.3, 90: 3.335, 97: 3.36, 99: 3.42, 100: 3.5, 101: 3.7, 200: 9}
POINTS = list(CURVE)
MORNING, AFTERNOON = 9.5 * 3600, 14 * 3600
"""A fault lasts from the one to the other, unless it is a wrong setting."""


def resting_volts(percent):
    place = min(max(bisect(POINTS, percent), 1), len(POINTS) - 1)
    low, high = POINTS[place - 1 : place + 1]
    return CURVE[low] + (CURVE[high] - CURVE[low]) * (percent - low) / (high - low)


@dataclass
class Site:
    capacity: float = 200
    cells: int = 16
    sun: float = 0.25
    """The current at noon, as a share of the capacity."""
    degrees: tuple = (18, 26)
    percent: float = 40
    clouds: float = 0.3
    fault: str = ""
    seed: int = 1


def allowed_charge(capacity, degrees, highest):
    by_warmth = 0 if degrees <= 0 or degrees >= 50 else 0.03 if degrees < 8 or degrees > 44 else 0.5
    return capacity * min(by_warmth, max(0.02, 0.5 - 4 * (highest - 3.45)))


def day(site):
    """The values that the BMS sends, cycle by cycle."""
    rng, count, size = random.Random(site.seed), site.cells, site.capacity
    true = counted = site.percent
    ohms, amperes, lag, shade, kettle = 0.2 / size, 0, 0, 1, 0  # of one cell; `lag` is its slow polarisation
    is_full = is_empty = False
    for time in range(0, 86400, STEP):
        fault = site.fault if MORNING <= time < AFTERNOON else ""
        degrees = site.degrees[0] + (site.degrees[1] - site.degrees[0]) * math.sin(time / 86400 * math.pi) ** 2
        lag += (amperes * ohms / 2 - lag) * STEP / 900
        inner = resting_volts(true) + lag
        highest = resting_volts(true + 0.3) + lag + amperes * ohms + 0.14 * (fault == "runner")
        highest = min(highest, 3.62)
        is_full, is_empty = counted >= (96 if is_full else 100), counted <= (15 if is_empty else 10)
        limits = {
            "cvl": 3.5 * count,
            "dvl": 2.9 * count,
            "ccl": 0 if is_full else allowed_charge(size, degrees, highest),
        }
        limits["dcl"] = 0 if is_empty else size / 2
        limits |= {"throttle": {"ccl": size / 50}, "stop": {"ccl": 0}, "low limit": {"cvl": 3.2 * count}}.get(fault, {})

        shade = min(1, max(1 - 2 * site.clouds, shade + rng.gauss(0, site.clouds / 8)))
        kettle = rng.randint(6, 30) if rng.random() < 0.002 else max(kettle - 1, 0)
        wish = size * (site.sun * max(0, -math.cos(time / 86400 * 2 * math.pi)) * shade - 0.025 - 0.15 * bool(kettle))
        target = 3.345 if site.fault == "low target" else limits["cvl"] / count
        most = min(math.inf if fault == "disobeys" else limits["ccl"], max(0, (target - inner) / ohms))
        limits["ccl"] = size / 25 if fault == "disobeys" else limits["ccl"]
        amperes = max(-limits["dcl"], min(wish, most))

        moved = amperes * STEP / 36 / size
        true += moved
        counted = min(max(counted, 99), counted + moved * {"fast count": 3.5, "stuck count": 0.1}.get(site.fault, 1.02))
        counted = 100 if true >= 99.7 and amperes < size / 30 and amperes >= 0 else max(counted, 0)
        cell = inner + amperes * ohms
        yield (
            time,
            limits
            | {
                "soc": counted,
                "volts": cell * count * (1 + rng.gauss(0, 0.0002)),
                "amperes": amperes * (-1 if site.fault == "reversed" else 1) + rng.gauss(0, size / 2000),
                "degrees": degrees + 35 * (fault == "trip"),
                "low": min(cell, highest) - 0.003,
                "high": max(cell, highest),
                "is_hot": fault == "trip",
                "capacity": size,
            },
        )


def frame(frame_id, layout, *values):
    data = struct.pack(layout, *map(round, values)).hex().upper()
    return f"{frame_id:0{3 if frame_id < 0x800 else 8}X}#{data}"


def low_voltage(v, sign=1, padding=""):
    return [
        frame(0x351, "<HhhH", v["cvl"] * 10, v["ccl"] * 10, v["dcl"] * 10, v["dvl"] * 10),
        frame(0x355, "<HH", v["soc"], 98) + padding * 4,
        frame(0x356, "<hhh", v["volts"] * 100, sign * v["amperes"] * 10, v["degrees"] * 10) + padding * 2,
    ]


def pylontech(v):
    alarms, flags = f"359#0{8 * v['is_hot']}00000001504E", 0x80 * bool(v["ccl"]) + 0x40 * bool(v["dcl"])
    return [*low_voltage(v), alarms, f"35C#{flags:02X}00", "35E#50594C4F4E202020", "305#0000000000000000"]


def victron(v):
    cells = frame(0x373, "<4H", v["low"] * 1000, v["high"] * 1000, v["degrees"] + 273, v["degrees"] + 274)
    alarms = f"35A#{'6A' if v['is_hot'] else 'AA'}AAAAAAAAAAAAAA"
    return [
        *low_voltage(v),
        alarms,
        "35E#4449590000000000",
        cells,
        frame(0x379, "<I", v["capacity"]),
        "305#" + "00" * 8,
    ]


def deye(v):
    cells = frame(0x361, "<2H2h", v["high"] * 1000, v["low"] * 1000, v["degrees"] * 10 + 5, v["degrees"] * 10)
    name = "35E#44593030311C" + frame(0, "<H", v["capacity"] * 10)[4:]
    return [*low_voltage(v, -1, "00"), "359#0000000000000000", "35C#C000000000000000", name, cells]


def growatt(v):
    status = 0x20 * bool(v["dcl"]) + 0x40 * bool(v["ccl"]) + (2 if v["amperes"] > 0 else 3)
    return [
        frame(0x311, ">4H", v["cvl"] * 10, v["ccl"] * 10, v["dcl"] * 10, status),
        "312#0000000001000000",
        frame(0x313, ">3h2B", v["volts"] * 100, v["amperes"] * 10, v["degrees"] * 10, v["soc"], 98),
        frame(0x314, ">4H", v["capacity"] * v["soc"], v["capacity"] * 100, 5, 12),
        "301#0B16212C37424D58",
    ]


def pylontech_hv(v):
    amperes = [(v[name] + 3000) * 10 for name in ("amperes", "ccl", "dcl")]
    return [
        "00004200#0000000000000000",
        frame(0x4210, "<3H2B", v["volts"] * 10, amperes[0], v["degrees"] * 10 + 1000, v["soc"], 98),
        frame(0x4220, "<4H", v["cvl"] * 10, v["dvl"] * 10, *amperes[1:]),
        frame(0x4230, "<4H", v["high"] * 1000, v["low"] * 1000, 3, 6),
        frame(0x4250, "<B7x", 3 if abs(v["amperes"]) < 0.5 else 1 if v["amperes"] > 0 else 2),
    ]


def log_of(site, dialect):
    rng, lines = random.Random(site.seed), []
    for time, values in day(site):
        fault = site.fault if MORNING <= time < AFTERNOON else ""
        senders = [(0, values), (4, values | {"soc": values["soc"] - 9, "ccl": 20})][: 1 + (fault == "second master")]
        for offset, own in senders if not (fault == "dropouts" and time % 1800 < 90) else ():
            sent = [one for one in dialect(own) if not (fault == "loose plug" and rng.random() < 0.05)]
            lines += [f"({time + offset + place / 200:.3f}) can0 {one}\n" for place, one in enumerate(sent)]
    return "".join(lines)
