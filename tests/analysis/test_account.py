"""What explains the current, what is known twice, and the wire. All traffic is made up."""

import random
import struct

import pytest

from bmsdbc.analysis.pairs import PAIRS
from bmsdbc.battery.derived import formula
from bmsdbc.logs.error_frames import kind_in_line
from bmsdbc.makes.knowledge import knowledge
from bmsdbc.protocol.catalog import all_bundled
from tests.analysis.packs import HIGH_VOLTAGE, KEEPALIVE, VICTRON_GX, pack, steady, story, without
from tests.analysis.test_healthy import retimed
from tests.support import JK, traffic


def sized(capacity):
    return [f"379#{struct.pack('<I', capacity).hex()}", KEEPALIVE]


def solax(contactor, command=1, amperes=0):
    """113.3 V and 50 %, with 20.1 and 35 A allowed, at 20 degC."""
    current = struct.pack("<h", amperes * 10).hex()
    frames = [
        "1871#0100010000000000",
        f"1871#02000100{command:02X}000000",
        "1872#8A045203C9005E01",
        f"1873#6D04{current}3200DC00",
    ]
    frames += ["1874#C800BE0021002000", f"1875#C80002000{contactor}000100", "1876#0000C90C0000BF0C"]
    return [f"0000{frame}" for frame in [*frames, "1877#0000000052000002", "1878#070A000079430000"]]


def sma(inverter_volts=370, state=3, amperes=0, inverter_amperes=0, inverter_percent=62, remaining=48):
    """370 V and 62 % of 78 Ah."""
    return [
        f"360#{struct.pack('>Hh', inverter_volts * 10, inverter_amperes * 10).hex()}012C0100",
        f"3E0#{inverter_percent * 100:04X}000000000000",
        "358#0FC80BB8012C00FA",
        f"3D8#183825E4{remaining * 10:04X}030C",
        f"4D8#0E74{struct.pack('>h', amperes * 10).hex()}00E4{state:02X}08",
        "518#00F500D30E70999A",
    ]


def jk(*cells, extremes="110D01070D02"):
    """The extremes are 3.345 and 3.335 V, and the pack has 53.4 V."""
    volts = struct.pack("<16H", *cells, *[3340] * (16 - len(cells))).hex()
    pages = [f"18E{n}28F4#{volts[16 * n : 16 * n + 16]}" for n in range(4)]
    return ["2F4#1602230F50000000", f"4F4#{extremes}0000", "5F4#4A014A024A000000", *pages]


def with_module(volts=53, high=3310, **values):
    module = f"04010101#{struct.pack('<HHhH', 3300, high, 0, volts * 100).hex()}"
    return steady(90, cells=(3.3, 3.31), inverter=[module, KEEPALIVE], **values)


def taper(volts=lambda amperes: 52, **values):
    currents = [40, 24, 15, 9, 5, 3, 2, 1, 1]
    return story(*((60, {"amperes": amperes, "volts": volts(amperes)}) for amperes in currents), **{"soc": 90} | values)


def counting(percents, seconds, **values):
    return story(*((seconds, {"soc": percent}) for percent in percents), **values)


def lossy(share, seconds=300):
    rng = random.Random(3)
    return "".join(line for line in steady(seconds).splitlines(keepends=True) if rng.random() >= share)


def errors(frame, start=40, stop=55):
    return story((40, {}), (15, None), (35, {})) + traffic((start, stop, [frame], 0.2))


def in_order(log):
    return "".join(sorted(log.splitlines(keepends=True), key=lambda line: float(line[1:].split(")")[0])))


def masters(*offsets, **second):
    return traffic(*((at, 60 + at, pack(**second if at else {})[:-1]) for at in offsets), (0, 60, [KEEPALIVE]))


STATE = "00004250#0{}00000000000000"
FAULTS = {
    "560 Ah at 5 A": (steady(90, ccl=5, amperes=5, inverter=sized(560)), "held-back", "560 Ah battery held charging"),
    "no capacity, and a twentieth": (steady(90, dcl=5, amperes=-4.6), "held-back", "discharging back to 5 A"),
    "a limit under passing clouds": (
        story(*[(25, {"amperes": 8}), (5, {"amperes": 2})] * 4, ccl=8),
        "held-back",
        "8 A at a charge of 60 % and 20 degC",
    ),
    "the inverter stops short": (taper(), "held-back", "at 52 V and 90 %, although the battery allows 56 V"),
    "an open contactor": (traffic((0, 70, solax(0))), "blocked", "contactor was open"),
    "one that is never asked to close": (traffic((0, 200, solax(0, 0))), "blocked", "the inverter asked for that"),
    "a switch": (
        traffic((0, 70, ["18904001#0212000075300258", "18934001#0000010100000000"])),
        "blocked",
        "switch for charging off",
    ),
    "a high cell stops it": (steady(ccl=0, soc=50, cells=(3.3, 3.6)), "cell-imbalance", "300 mV"),
    "a trip below the limit": (
        story((20, {"volts": 55.6, "amperes": 9}), (20, {"volts": 55.2, "ccl": 0, "alarms": "02000000"}), soc=99),
        "voltage-limit",
        "at 55.6 V, although it asks for 56 V",
    ),
    "a trip takes the current away": (
        story((20, {"amperes": -99}), (9, {"alarms": "80008000"})),
        "alarm",
        "tripped because the current was too high (99 A)",
    ),
    "99 to 11 % on 1 Ah": (counting(range(99, 10, -2), 8, amperes=-10), "charge-mismatch", "too fast"),
    "twice too fast, and more": (
        counting(range(70, 45, -1), 24, amperes=-50, inverter=sized(100)),
        "charge-mismatch",
        "by 20 % while 6.7 Ah flowed, which is 6.7 % of the battery's 100 Ah",
    ),
    "stuck at 100 %": (
        steady(1100, soc=100, amperes=-90, inverter=sized(100)),
        "charge-mismatch",
        "stayed at 100 % while 22.5 Ah flowed",
    ),
    "empty at 68 %": (
        story((20, {"soc": 68, "volts": 47}), (20, {"soc": 0, "volts": 43.1}), amperes=-59, dvl=42),
        "jump",
        "from 68 to 0 % at 20.0 s, as the voltage sank to 43.1 V",
    ),
    "a high cell that the extremes leave out": (
        traffic((0, 40, jk(3430))),
        "inconsistent",
        "highest single cell was 3.43 V, but the highest that it reports was 3.345 V",
    ),
    "a low one": (traffic((0, 40, jk(3260))), "inconsistent", "lowest single cell was 3.26 V"),
    "cells that add up to more": (
        traffic((0, 40, jk(*[3500] * 16, extremes="AC0D01AC0D02"))),
        "inconsistent",
        "sum of the cells was 56 V, but the pack voltage was 53.4 V",
    ),
    "a module's cell": (with_module(high=3390), "inconsistent", "A module's highest cell was 3.39 V"),
    "a module that has left": (with_module(volts=49), "inconsistent", "A module's voltage was 49 V"),
    "two copies": (
        traffic((0, 40, [*solax(1), "0000187E#0000000063280000"])),
        "inconsistent",
        "The state of charge in a second frame was 40 %, but that in the first was 50 %",
    ),
    "a blown fuse": (
        traffic((0, 40, sma(0))),
        "inconsistent",
        "at the inverter was 0 V, but the battery's own was 370",
    ),
    "a tenth of the current": (traffic((0, 130, sma(amperes=3, inverter_amperes=25))), "inconsistent", "was 25 A"),
    "the inverter's own charge": (traffic((0, 130, sma(inverter_percent=20))), "inconsistent", "has was 20 %"),
    "more left than the charge says": (traffic((0, 40, sma(remaining=76))), "inconsistent", "capacity was 97 %"),
    "a state against the current": (
        traffic((0, 70, [*HIGH_VOLTAGE, STATE.format(1)])),
        "inconsistent",
        'battery said "charging", but discharged with 27.8 A',
    ),
    "a welded contactor": (traffic((0, 40, solax(0, amperes=9))), "inconsistent", "was open, but carried 9 A"),
    "nobody acknowledges": (in_order(errors("200000A8#0000001900000000")), "bus-errors", "all say that nobody ack"),
    "a terminator too many": (in_order(errors("20000088#0000040A00000000")), "bus-errors", "garbled"),
    "single frames": (lossy(0.02), "lost-frames", "went missing"),
    "the bus drops out": (story(*[(20, {}), (9, None)] * 3, (20, {})), "lost-frames", "dropped out 3 times"),
    "a flood": (traffic((0, 20, pack()), (5, 15, ["124#01"], 0.004)), "bus-load", "250 frames a second"),
    "a sender set too fast": (traffic((0, 8, pack()[:3], 0.015)), "bus-load", "flooded"),
    "three masters": (masters(0, 0.3, 0.6, amperes=9), "two-senders", "3 batteries"),
    "two at an even pace": (masters(0, 0.5, degrees=21), "two-senders", "twice in each cycle, with different values"),
    "empty at 60 %": (steady(90, dcl=0, volts=44.1, dvl=44), "blocked", "its voltage had sunk to 44.1 V"),
    "a stop at 70 degC": (steady(90, degrees=70, ccl=0), "blocked", "because it measured 70 degC"),
    "a broken sensor": (steady(90, degrees=-35, ccl=0), "blocked", "because it measured -35 degC"),
    "a floor above the pack": (steady(90, volts=52, dvl=52), "voltage-limit", "no room to discharge a pack at 52 V"),
    "a limit of 5 A that is reached roughly": (steady(90, ccl=5, amperes=3.5), "held-back", "charging back to 5 A"),
    "modules offline": (
        traffic((0, 70, [*pack(), "372#0300000000000100"])),
        "blocked",
        "had 1 of its modules offline",
    ),
    "twins": (masters(0, 0.3), "two-senders", "with the same values"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_one_cause(causes, name):
    log, rule, words = FAULTS[name]
    found = causes(log)
    assert [finding.rule for finding in found] == [rule], found
    assert words in found[0].headline
    assert found[0].text == f"{found[0].headline} {found[0].advice}"


HEALTHY = {
    "at a limit of half the capacity": steady(90, ccl=50, amperes=50, inverter=sized(100)),
    "at a tenth of a large bank's": steady(90, ccl=60, amperes=60, inverter=sized(900)),
    "a small limit that nothing reaches": steady(90, ccl=5, amperes=-20),
    "a taper at the top": steady(90, soc=97, ccl=5, amperes=5),
    "the sun sets": taper(lambda amperes: 53.2 + amperes / 50),
    "an inverter stops at once": story((200, {"amperes": 40}), (200, {}), soc=90),
    "a lower voltage fills it too": taper(soc=100),
    "a contactor that waits for the inverter": traffic((0, 100, solax(0, 0)), (100, 130, solax(1))),
    "a charge at the pace of its current": counting(range(70, 45, -1), 72, amperes=-50, inverter=sized(100)),
    "a worn battery": counting(range(70, 45, -1), 30, amperes=-50, health=70, inverter=sized(100)),
    "the top of a charge is not counted": steady(1500, soc=99, amperes=60, inverter=sized(100)),
    "a stray reading of a cell": story((30, {}), (32, {"cells": (3.3, 3.6)}), (30, {}), cells=(3.3, 3.31)),
    "cells that are read once a minute": traffic(
        (0, 130, jk()[:1]), (0, 70, jk()[1:3]), (70, 130, jk(extremes="480D013E0D02")[1:3]), (0.5, 180.5, jk()[3:], 60)
    ),
    "a module at one with its pack": with_module(),
    "0 V at the inverter while the battery stands by": traffic((0, 70, sma(0, state=2))),
    "a state with the current": traffic((0, 70, [*HIGH_VOLTAGE, STATE.format(2)])),
    "a logger loses a frame now and then": lossy(0.001, 1500),
    "a clock of whole seconds": retimed(traffic((0, 220, pack(), 1.1)), lambda time: [int(time)]),
    "one sender at 1.5 s on such a clock": retimed(traffic((0, 210, pack(), 1.5)), lambda time: [int(time)]),
    "a sender that slows down": traffic((0, 60, pack()), (60, 200, pack(), 2)),
    "four JKs": traffic((0, 8, [f"2F{4 + n}#1301D7113{n}006400" for n in range(4)], 0.02), (0, 8, JK[1:], 0.1)),
    "a taper from 80 %": steady(90, soc=82, ccl=5, amperes=5),
    "a start-up in steps": story((20, {"ccl": 0, "dcl": 0, "degrees": 0}), (25, {"ccl": 0, "dcl": 0}), (60, {})),
    "measurements that also come as they change": traffic((0, 90, pack()), (0.3, 90, pack(amperes=3)[2:3])),
    "a logger that stalls": retimed(steady(300), lambda time: [time + (2 - time % 20) * (time % 20 < 2) * 0.99]),
    "one error frame": in_order(steady(90) + traffic((40, 41, ["20000088#0000040A00000000"]))),
    "a battery that is on first": in_order(traffic((0, 9, ["200000A8#0000001900000000"]), (9, 90, pack()))),
    "a short burst": traffic((0, 20, pack()), (5, 7, ["124#01"], 0.004)),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_it_passes(check, name):
    assert [finding.text for finding in check(HEALTHY[name]).findings if finding.level != "info"] == []


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (steady(90, degrees=-2, ccl=0), "forbade charging (limit 0 A) because it was cold (-2 degC)"),
        (steady(90, degrees=4, ccl=5, amperes=5), "held charging back to 5 A because it was cold (4 degC)"),
        (story((90, {"dcl": 5, "amperes": -5}), (30, {}), degrees=47), "because it was hot (47 degC)"),
        (steady(90, ccl=5, amperes=5, soc=70, cells=(3.33, 3.55)), "one cell was high (3.55 V, and the lowest 3.33 V)"),
        (taper(lambda _: 55.9), "The battery sets the voltage at which a charge ends: its limit of 56 V."),
        (
            taper(soc=100),
            "The inverter sets the voltage at which a charge ends: 52.0 V, where the battery allows 56 V.",
        ),
        (story((30, {"amperes": 40}), (30, {"ccl": 0}), soc=100, volts=55), "ends a charge itself"),
    ],
    ids=range(7),
)
def test_the_answer_accounts_for_the_current(check, log, words):
    result = check(log)
    assert words in result.answer or words in result.findings[1].headline


@pytest.mark.parametrize(("percent", "is_apart"), [(48, True), (5, False)])
def test_a_module_without_a_charge_of_its_own_is_judged_by_the_packs(check, percent, is_apart):
    module = f"04010101#{struct.pack('<HHhH', 3100, 3300, 0, 5300).hex()}"
    found = check(steady(soc=percent, inverter=[module, KEEPALIVE])).findings
    assert any(f.rule == "cell-imbalance" and "200 mV apart at a charge of" in f.text for f in found) == is_apart


def test_a_stop_at_the_top_is_not_in_the_answer(check):
    assert "forbade" not in check(steady(90, soc=100, ccl=0)).answer


def test_a_habit_of_the_inverter_explains_a_charge_that_ends_early(check):
    found = check(taper(cvl=53.2, inverter=VICTRON_GX)).findings
    assert [f.level for f in found if f.rule == "held-back"] == ["info"]
    assert any("it replaces a charge voltage limit" in f.text for f in found)


def test_a_finding_keeps_its_numbers_and_a_symptom_no_advice(check):
    log = story((20, {"degrees": 49}), (20, {"degrees": 57.5, "alarms": "08000800", "ccl": 0}))
    cause, *symptoms = check(log).findings
    assert (cause.signal, cause.values) == ("protection_overtemp", {"cell_temperature_max": (49, 57.5)})
    assert [(f.signal, f.cause, f.advice) for f in symptoms] == [
        ("alarm_overtemp", 0, ""),
        ("charge_current_limit", 0, ""),
    ]


def test_lost_frames_are_counted(causes):
    gone = {10: "351", 30: "356", 31: "356", 50: "35C", 70: "355"}
    (finding,) = causes(traffic(*((n, n + 1, without(pack(), gone.get(n, "-"))) for n in range(90))))
    assert (finding.count, finding.headline[:44]) == (5, "Of the battery's 540 frames, 5 went missing ")


def test_error_frames_in_a_gap_are_no_pause_of_the_logger(check):
    (_, gap) = check(in_order(errors("20000088#0000040A00000000"))).findings
    assert (gap.rule, gap.level, gap.cause, "logger" in gap.text) == ("silence", "warning", 0, False)
    (_, gap) = check(in_order(errors("20000088#0000040A00000000", 70, 71))).findings
    assert (gap.level, "logger has probably paused" in gap.text) == ("info", True)


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("(1.0) can0 20000020#0000000000000000", "no-ack"),
        ("  can0  20000040   [8]  00 00 00 00 00 00 00 00   ERRORFRAME", "bus-off"),
        ("(1.0) can0 20000088#0000020000000000", "garbled"),
        ("(1.0) can0 20000010#0000000004000000", "wiring"),
        ("(1.0) can0 20000004#0001000000000000", "overflow"),
        ("(1.0) can0 20000080#0000000000000000", ""),
        ("3.5 1 ErrorFrame ECC: 10100010", "garbled"),
        ("3.5 1 ErrorFrame ECC: 11011001", "no-ack"),
        ("30.8 CANFD 5 Tx ErrorFrame Not Acknowledge error, dominant error flag", "no-ack"),
        ("2.5 1 ErrorFrame", ""),
    ],
)
def test_the_kind_of_an_error_frame(line, kind):
    assert kind_in_line(line) == kind


def test_a_fact_that_a_log_can_trigger_is_told(check):
    assert any("0x379" in finding.text for finding in check(steady(), inverter="luxpower").findings)
    assert not any("0x379" in f.text for f in check(steady(inverter=sized(100)), inverter="luxpower").findings)
    of_a_log = [
        f
        for make in knowledge().makes.values()
        for f in make.facts
        if f.topic not in ("menu", "cable", "hazard", "termination")
    ]
    assert [f.text for f in of_a_log if not (f.when or f.needs or f.timeouts or f.length)] == []


def test_each_pair_names_signals_that_some_dialect_has():
    known = {name for definition in all_bundled() for name in definition.signal_names} | {"charging_current"}
    names = {name.rpartition(".")[2] for pair in PAIRS for side in pair[:2] for name in side.names}
    assert [name for name in names if name not in known and not formula(name, {})] == []
