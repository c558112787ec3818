"""Made-up buses that hold no battery and no inverter of ours, but use their IDs."""

import struct
from functools import cache

from bmsdbc.protocol.catalog import all_bundled

SECONDS = 12


@cache
def ours(extended):
    """For each dialect that has IDs of this type, those IDs at its first address."""
    found = ([m.id for m in d.messages.values() if m.extended == extended] for d in all_bundled())
    return [ids for ids in found if ids]


def control_unit(rng):
    """What a vehicle sends: mostly zeros, with flags, slow values, a counter or a checksum."""
    kinds = rng.choices(["zero", "flags", "fixed", "slow", "counter", "noise", "ones"], [8, 3, 4, 2, 1, 1, 1], k=8)
    start = [rng.randrange(256) for _ in kinds]
    length = rng.choice([8, 8, 8, 8, rng.randint(1, 8)])

    def byte(kind, first, cycle):
        steady = {"zero": 0, "flags": 1 << first % 8, "fixed": first, "ones": 255, "counter": cycle % 16}
        return (steady | {"slow": (first + cycle // 4) % 256, "noise": rng.randrange(256)})[kind]

    return lambda cycle: bytes(byte(kind, first, cycle) for kind, first in zip(kinds, start, strict=True))[:length]


def fixed(data):
    return lambda cycle: data


def car(rng):
    ids = rng.sample(range(0x800), rng.choice([6, 12, 40, 160]))
    for own in rng.sample(ours(False), rng.randint(1, 3)):
        ids += rng.sample(own, min(len(own), rng.randint(1, 6)))
    return {f"{frame_id:03X}": control_unit(rng) for frame_id in ids}


def canopen(rng):
    """Nodes with heartbeats, PDOs and SDOs. Node 1 has 0x301 and 0x701, and node 0x51 has 0x351."""
    first = rng.choice([1, 1, 1, 4, 0x10, 0x50, 0x54, 0x70])
    bus = {"080": fixed(b"")} if rng.random() < 0.5 else {}
    for node in range(first, first + rng.randint(1, 7)):
        bus[f"{0x700 + node:03X}"] = fixed(rng.choice([b"\x05", b"\x05", b"\x7f"]))
        for base in 0x180, *rng.sample([0x200, 0x280, 0x300, 0x380, 0x400, 0x480, 0x500], rng.randint(1, 5)):
            bus[f"{base + node:03X}"] = control_unit(rng)
        if rng.random() < 0.3:
            bus[f"{0x600 + node:03X}"] = fixed(bytes.fromhex("4041600000000000"))
            bus[f"{0x580 + node:03X}"] = fixed(bytes.fromhex("4B41600037020000"))
    return bus


def j1939(rng):
    ids = [0x0CF00400, 0x18FEF100, 0x18FEEE00, *(0x18FE0000 + rng.randrange(0x10000) for _ in range(rng.randrange(30)))]
    ids += [rng.choice(own) for own in rng.sample(ours(True), rng.randint(1, 4))]
    return {f"{frame_id:08X}": control_unit(rng) for frame_id in ids}


def charger(rng):
    volts, amperes = rng.randint(48, 420), rng.randint(1, 120)
    chademo = {
        "100": struct.pack("<4xHBx", volts + 20, 100),
        "101": struct.pack("<xBBxxHx", 255, rng.randrange(90), rng.randrange(900)),
        "102": struct.pack("<BHBBBBx", 2, volts + 10, amperes, 0, 1, rng.randrange(100)),
        "108": struct.pack("<BHBHxx", rng.randrange(2), 500, 125, volts + 20),
        "109": struct.pack("<BHBxBBB", rng.randrange(3), volts, amperes, 5, 255, rng.randrange(90)),
    }
    to_grid = {name: rng.choice([bytes(8), rng.randbytes(2) + bytes(6)]) for name in ("110", "200", "201", "208")}
    on_board = {name: struct.pack(">HH4x", volts * 10, amperes * 10) for name in ("1806E5F4", "18FF50E5")}
    motor = {"00000305": struct.pack(">i", amperes * 100), "00000905": rng.randbytes(8), "00001B05": rng.randbytes(8)}
    return {name: fixed(data) for name, data in rng.choice([chademo, chademo | to_grid, on_board, motor]).items()}


def garbled(rng):
    """Noise on three or more of one dialect's IDs, and nothing else."""
    extended = rng.random() < 0.5
    own = rng.choice([own for own in ours(extended) if len(own) >= 3])
    ids = rng.choice([own, rng.sample(own, rng.randint(3, len(own)))])
    return {f"{frame_id:0{8 if extended else 3}X}": lambda cycle: rng.randbytes(8) for frame_id in ids}


KINDS = [car, canopen, j1939, charger, garbled]


def log_of(bus):
    return "".join(
        f"({cycle + n * 0.002:.3f}) can0 {name}#{payload(cycle).hex()}\n"
        for cycle in range(SECONDS)
        for n, (name, payload) in enumerate(bus.items())
    )
