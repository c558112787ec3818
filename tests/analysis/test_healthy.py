"""Made-up traffic of sound installations, each of which could fool some rule."""

import math
import random

import pytest

from tests.analysis.packs import (
    CHARGE_ONLY,
    DISCHARGE_ONLY,
    FORCED,
    FULL_CHARGE,
    HIGH_VOLTAGE,
    KEEPALIVE,
    SUNNY_ISLAND,
    VICTRON_GX,
    pack,
    steady,
    story,
    without,
)
from tests.support import traffic

RNG = random.Random(14)
ASLEEP = {"soc": 0, "volts": 0, "cvl": 0, "ccl": 0, "dcl": 0, "dvl": 0, "flags": 0}
NMC = {"cvl": 57.4, "dvl": 44}
TWELVE_VOLTS = {"cvl": 14.2, "dvl": 11}
GROWATT = ["311#023803E803E80160", "312#0000000002000000", "313#14B4000000EA3C63", "319#C00D250D20111700"]
GROWATT_HV_PROBE = ["00003010#0001000000000000", "00004200#0000000000000000"]
# From a capture by rand12345/solax_can_bus, with the cells and the status left at 0.
SOLAX = ["00001871#0100010000000000", "00001872#8A045203C9005E01", "00001873#6D0400005D000000"]
SOLAX += [f"0000187{digit}#0000000000000000" for digit in "45678"]
SOLAX_SERIAL = ["00001871#0500010000000000", "00001881#004558414D504C45", "00001882#0030303030303031"]
ALARM_STATES = "35A#AAAAAAAAAAAAAAAA"
DALY = ["18900140#0000000000000000", "18904001#0212000075300258", "18910140#0000000000000000"]
DALY += ["18914001#0CF3030CEE070000"]


def retimed(log, change):
    lines = (line[1:].split(")") for line in log.splitlines())
    return "".join(f"({new:.6f}){rest}\n" for time, rest in lines for new in change(float(time)))


def clouds():
    return story(
        *((RNG.randint(1, 6), {"amperes": (a := RNG.uniform(-95, 95)), "volts": 53 + a / 60}) for _ in range(90))
    )


def a_day():
    """In twenty minutes: the charge follows the current, the limit tapers, and the cells part at both ends."""
    chapters = []
    for step in range(120):
        soc, amperes = 54 - 46 * math.cos(step / 19.1), 60 * math.sin(step / 19.1)
        limit, spread = min(100, 8 * (100.5 - soc)), 0.01 + 0.2 * (abs(soc - 54) / 46) ** 12
        values = {"soc": soc, "amperes": min(amperes, limit), "ccl": limit, "volts": 50 + soc / 18}
        chapters.append((10, values | {"cells": (3.1 + soc / 320, 3.1 + soc / 320 + spread)}))
    return story(*chapters)


HEALTHY = {
    "clouds": clouds(),
    "a day": a_day(),
    "a current that alternates": story(*((1, {"amperes": 40 * (-1) ** n}) for n in range(80))),
    "a fast sender with ripple": traffic((0, 20, pack(amperes=9), 0.2), (0.1, 20.1, pack(amperes=14), 0.2)),
    "a charge that rounds up and down": story(*((2, {"soc": 60 + n % 2, "amperes": -9}) for n in range(60))),
    "a charge that drifts under a trickle": story(*((30, {"soc": 60 - n, "amperes": 1.5}) for n in range(6))),
    "float, at rest": story((30, {"amperes": 4}), (90, {"cvl": 53.6}), soc=100, volts=55.9),
    "float, and the house goes on drawing": story((30, {}), (90, {"cvl": 53.6}), soc=100, volts=54.6, amperes=-30),
    "float, and a kettle later": story((9, {"cvl": 56}), (60, {}), (60, {"amperes": -45}), soc=99, volts=54.6, cvl=54),
    "float, and a small load": story((30, {"amperes": 3}), (60, {"cvl": 53.6, "amperes": -6}), soc=100, volts=54.6),
    "absorption": steady(90, soc=78, volts=56, amperes=12),
    "full before its count says so": steady(90, soc=76, volts=56, ccl=0, cells=(3.44, 3.6)),
    "stopped until it is down to 90 %": story(*((20, {"soc": 100 - n, "amperes": -20}) for n in range(11)), ccl=0),
    "top balancing": story(*((40, {"ccl": 50 * (n % 2), "amperes": n % 2}) for n in range(12)), soc=99, volts=55.8),
    "gentle top balancing": story(*((8, {"ccl": 5 * (n % 2)}) for n in range(20)), soc=100, cells=(3.39, 3.61)),
    "set to 100 % from far below": story((30, {"soc": 82, "amperes": 5}), (30, {"soc": 100}), volts=55.9),
    "set to 0 % at the bottom": story((30, {"soc": 14}), (30, {"soc": 0, "flags": CHARGE_ONLY}), volts=46.5),
    "empty, and sagging": steady(90, soc=3, volts=44.5, dcl=0, cells=(2.65, 2.99)),
    "a reserve of 20 %": steady(soc=20, dcl=0),
    "a cold morning": story((60, {"degrees": 1, "ccl": 0}), (60, {"degrees": 6, "ccl": 10}), (30, {"ccl": 50})),
    "a cold morning, held at its voltage": steady(90, degrees=0, ccl=0, cvl=53),
    "a cold morning, by the flag": steady(90, degrees=-3, flags=DISCHARGE_ONLY, amperes=-8),
    "a limit that follows the temperature": story(*((20, {"ccl": 80 + 20 * (n % 2)}) for n in range(12))),
    "a forced charge": story((20, {"amperes": -5}), (90, {"flags": FORCED, "amperes": 20, "dcl": 0}), soc=8, volts=48),
    "a monthly full charge": steady(90, flags=FULL_CHARGE, amperes=20),
    "a surge pulls the cells apart": story((20, {}), (8, {"cells": (3.1, 3.23)}), (20, {}), cells=(3.3, 3.31)),
    "switched on": story((25, ASLEEP), (1, ASLEEP | {"volts": 31}), (30, {})),
    "NMC at half": steady(soc=45, volts=51.4, amperes=-20, cells=(3.65, 3.69), **NMC),
    "NMC, full": steady(soc=84, volts=57.3, ccl=0, cells=(4.06, 4.11), **NMC),
    "12 V under a heavy load": story((20, {"volts": 13.3}), (20, {"volts": 11.9, "amperes": -99}), **TWELVE_VOLTS),
    "12 V in float": steady(90, soc=100, volts=14.3, cvl=13.5, dvl=11),
    "400 V": traffic((0, 60, HIGH_VOLTAGE)),
    "the logger pauses": story((30, {"amperes": 30}), (3600, None), (30, {"soc": 90, "amperes": -30})),
    "the logger pauses, on a Victron": story((30, {}), (4, None), (30, {}), (90, None), (9, {}), inverter=VICTRON_GX),
    "the charge rises in the logger's pauses": story(
        *(chapter for n in range(6) for chapter in ((20, {"soc": 40 + 3 * n, "amperes": -9}), (600, None)))
    ),
    "the logger pauses after a query": traffic(
        (0, 20, HIGH_VOLTAGE), (20, 21, HIGH_VOLTAGE[:1]), (80, 99, HIGH_VOLTAGE)
    ),
    "the logger misses a heartbeat": story((30, {}), (400, None), (30, {}), inverter=[KEEPALIVE, "00001001#00"]),
    "jitter": retimed(clouds(), lambda time: [time + RNG.uniform(0, 0.3)]),
    "each frame twice": retimed(clouds(), lambda time: [time, time + 0.0004]),
    "times in whole seconds": retimed(clouds(), lambda time: [int(time)]),
    "a slow sender": traffic(*((60 * n, 60 * n + 60, pack(soc=50 + n, amperes=50)[:-1], 20) for n in range(9))),
    "a name at pairing only": traffic((0, 90, without(pack(), "35E")), (0, 4, ["35E#50594C4F4E202020"])),
    "a second string with its own values": traffic((0, 40, pack() + [f"00001{f}" for f in pack(soc=45)[:5]])),
    "a Victron with a Pylontech": steady(inverter=VICTRON_GX),
    "0x351 every 3 s on a Victron": traffic((0, 60, pack()[:-1], 3), (0.5, 60.5, VICTRON_GX)),
    "a Sunny Island without 0x356": traffic((0, 90, [*pack()[:2], ALARM_STATES], 10), (0.5, 90.5, SUNNY_ISLAND)),
    "a Growatt": traffic((0, 40, [*GROWATT, "301#0B16212C37424D58"])),
    "a Growatt that is working with a Pylontech": steady(amperes=25, inverter=["301#0B16212C37424D58"]),
    "an inverter tries dialects until one is answered": traffic((0, 12, GROWATT_HV_PROBE), (12, 60, HIGH_VOLTAGE)),
    "an inverter polls in a second dialect": steady(inverter=[KEEPALIVE, HIGH_VOLTAGE[0]]),
    "an inverter asks for serial numbers at pairing only": traffic((0, 60, SOLAX), (0.5, 5.5, SOLAX_SERIAL)),
    "a battery wakes late": traffic((0, 9, HIGH_VOLTAGE[:1]), (9, 40, HIGH_VOLTAGE)),
    "a master looks for a second Daly": traffic((0, 40, [*DALY, "18900240#0000000000000000"])),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_it_passes(check, name):
    result = check(HEALTHY[name])
    assert [finding.text for finding in result.findings if finding.level != "info"] == []
    assert result.healthy
    assert "Likeliest" not in result.answer
