"""Traffic of a 48 V pack in the Pylontech and Victron frames, packed without bmsdbc."""

import struct

from tests.support import traffic

KEEPALIVE = "305#0000000000000000"
VICTRON_GX = [KEEPALIVE, "307#1234567856494300"]
SUNNY_ISLAND = ["305#12020000C8005802", "306#6400000300003002"]
# The query; 400 V, -27.8 A, 25 degC, 80 %; 426 V, 336 V, 50 A, 50 A.
HIGH_VOLTAGE = ["00004200#0000000000000000", "00004210#A00F1A74E2045062", "00004220#A410200D24772477"]
BOTH, CHARGE_ONLY, DISCHARGE_ONLY, FORCED, FULL_CHARGE = 0xC0, 0x80, 0x40, 0xE0, 0xC8


def pack(soc=60, volts=53, amperes=0, degrees=20, cvl=56, ccl=100, dcl=100, dvl=46, cells=None, **more):
    """`flags`, `alarms` and `inverter` are the Pylontech's; `order` is that of the bytes."""

    def frame(frame_id, layout, *values):
        return f"{frame_id:03X}#{struct.pack(more.get('order', '<') + layout, *map(round, values)).hex().upper()}"

    frames = [
        frame(0x351, "HhhH", cvl * 10, ccl * 10, dcl * 10, dvl * 10),
        frame(0x355, "HH", soc, more.get("health", 98)),
        frame(0x356, "hhh", volts * 100, amperes * 10, degrees * 10),
        f"359#{more.get('alarms', '00000000')}01504E",
        f"35C#{more.get('flags', BOTH):02X}00",
        "35E#50594C4F4E202020",
    ]
    if cells:
        frames.append(frame(0x373, "HHHH", cells[0] * 1000, cells[1] * 1000, degrees + 273, degrees + 274))
    return frames + more.get("inverter", [KEEPALIVE])


def story(*chapters, **throughout):
    """Each chapter is its length in seconds, and its values; None is a pause of the logger."""
    blocks, time = [], 0
    for seconds, values in chapters:
        if values is not None:
            blocks.append((time, time + seconds, pack(**throughout | values)))
        time += seconds
    return traffic(*blocks)


def steady(seconds=40, **values):
    return story((seconds, values))


def without(frames, *ids):
    return [frame for frame in frames if not frame.startswith(ids)]


def widened(frames):
    """With 29-bit IDs."""
    return [f"00000{frame}" for frame in frames]
