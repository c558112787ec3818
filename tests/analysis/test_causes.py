"""Each fault is one cause, with numbers that hold for the time that it states."""

import pytest

from tests.analysis.packs import (
    BOTH,
    DISCHARGE_ONLY,
    FORCED,
    FULL_CHARGE,
    HIGH_VOLTAGE,
    KEEPALIVE,
    VICTRON_GX,
    pack,
    steady,
    story,
    widened,
    without,
)
from tests.support import AUX, JK, dbc, once, traffic

HOT = "08000000"
GROWATT = ["311#023803E803E80160", "312#0000000002000000", "313#14B4000000EA3C63", "319#C00D250D20111700"]
# 400 V, -10 A, 25 degC, 80 %; 420 V, 336 V, 50 A, 50 A: but without the offsets of 3000 A and 100 degC.
NO_OFFSETS = [AUX[0], "00004210#A00F6400FA005062", "00004220#6810200DF401F401"]
SWAPPED_HV = [AUX[0], "00004210#0FA0741A04E25062", "00004220#10A40D2077247724"]
DALY = ["18900140#0000000000000000", "18904001#0212000075300258"]
SECOND_DALY = ["18900240#0000000000000000", "18904002#0212000075300258"]
DOUBTFUL = dbc(
    "BO_ 256 All: 4 Battery",
    ' SG_ pack_current : 0|16@1- (0.1,0) [-100|100] "A" Inverter',
    ' SG_ state_of_charge : 16|8@1+ (1,0) [0|100] "%" Inverter',
    ' SG_ force_charge_request : 24|1@1+ (1,0) [0|1] "" Inverter',
    ' SG_ alarm_overtemp : 25|1@1+ (1,0) [0|1] "" Inverter',
    "",
    'BA_DEF_ SG_ "Uncertain" STRING ;',
    *(f'BA_ "Uncertain" SG_ 256 {name} "makers_differ";' for name in ("state_of_charge", "force_charge_request")),
    'BA_ "Uncertain" SG_ 256 alarm_overtemp "makers_differ";',
)


def two(first, second, period=1):
    return traffic((0, 40, pack(**first)), (10.4, 40.4, pack(**second)[:-1], period))


FAULTS = {
    "both limits": (steady(ccl=0, dcl=0), "error blocked", "forbade charging and discharging"),
    "both, though full": (steady(soc=99, flags=0), "error blocked", "discharging (by a flag)"),
    "0.1 A for 0": (
        story((20, {}), (20, {"dcl": 0.1})),
        "warning blocked",
        "limit 0.1 A) at a charge of 60 % and 20 degC, from 20.0",
    ),
    "in a paste": ("\n".join(pack(flags=DISCHARGE_ONLY)), "warning blocked", "at a charge of 60 % and 20 degC."),
    "stuck after it was full": (
        story((9, {"soc": 88}), (30, {"soc": 84}), ccl=0),
        "warning blocked",
        "of 84 % and 20 degC, from 9.0",
    ),
    "NMC at half": (steady(soc=40, volts=51, ccl=0, cells=(3.62, 3.65)), "warning blocked", "(limit 0 A)"),
    "long before an alarm": (
        story((60, {}), (9, {"alarms": "00000800"}), ccl=0),
        "warning blocked, warning alarm",
        "",
    ),
    "an alarm stops it": (story((20, {}), (40, {"alarms": HOT, "ccl": 0, "cvl": 0})), "error alarm", "overtemp"),
    "0 V": (story((20, {}), (40, {"cvl": 0, "ccl": 0, "amperes": -90})), "error voltage-limit", "0 V from 20.0 s"),
    "no room": (steady(soc=40, cvl=52, volts=52.3), "warning voltage-limit", "52 V, which left no room"),
    "a limit for 15 cells": (steady(90, soc=55, cvl=50, amperes=-20), "warning voltage-limit", "53 V and only 55 %"),
    "float": (
        story((20, {"amperes": 3}), (4, {"cvl": 53.6}), (30, {"cvl": 53.6, "amperes": -40}), soc=100, volts=55),
        "warning voltage-limit",
        "fell to 53.6 V, below the pack's 55 V, and a discharge followed, of up to 40 A from 24.0 s",
    ),
    "the voltage drops out": (story((20, {}), (2, {"volts": 0}), (9, {})), "warning jump", "from 53 to 0 V at 20.0 s"),
    "the charge falls": (story((20, {}), (20, {"soc": 45})), "warning jump", "from 60 to 45 % at 20.0 s"),
    "full at once": (story((20, {"soc": 50}), (20, {"soc": 100, "ccl": 0})), "warning jump", "from 50 to 100 %"),
    "reversed": (
        story(*((40, {"soc": 70 - n}) for n in range(5)), amperes=60, ccl=20),
        "warning current-sign",
        "by 4 % against the direction that the current claims, from 40.0 s to 160.0 s",
    ),
    "two masters": (two({}, {"soc": 45, "ccl": 0}), "error two-senders", "between 45 % and 60 % from 10.4 s"),
    "a slow second master": (two({}, {"soc": 55}, period=3), "error two-senders", "the state of charge"),
    "two at one charge": (two({}, {"ccl": 50}), "error two-senders", "between 50.0 A and 100.0 A"),
    "two that differ in current alone": (two({"amperes": -12}, {"amperes": -4}), "error two-senders", "0x356"),
    "a limit flips each cycle": (story(*((1, {"ccl": 80 * (n % 2)}) for n in range(30))), "warning oscillation", "29"),
    "a limit chatters at the top": (
        story(*((5, {"ccl": 100 * (n % 2)}) for n in range(12)), soc=99),
        "warning oscillation",
        "flipped 11 times between 0.0 A and 100.0 A, from 5.0 s to 55.0 s",
    ),
    "a flag and its limit flip": (
        story(*((20, {"flags": DISCHARGE_ONLY, "ccl": 0} if n % 2 else {}) for n in range(9))),
        "warning oscillation",
        "8 times",
    ),
    "a limit flips, from 0": (
        story(*((25, {"dcl": 80 * (n % 2)}) for n in range(9))),
        "warning oscillation",
        "8 times",
    ),
    "a request flips": (
        story(*((60, {"flags": FORCED if n % 2 else BOTH, "amperes": 9}) for n in range(8)), soc=10),
        "warning oscillation",
        "force charge request",
    ),
    "a weak cell": (steady(soc=50, cells=(3.15, 3.3)), "warning cell-imbalance", "150 mV apart at a charge of 50 %"),
    "a runner at the top": (steady(soc=99, cells=(3.34, 3.66)), "warning cell-imbalance", "320 mV"),
    "big-endian": (steady(order=">", inverter=VICTRON_GX), "error wrong-encoding", "high byte first"),
    "big-endian, alone": (steady(order=">", inverter=[]), "error wrong-encoding", "little-endian"),
    "big-endian, in a paste": ("\n".join(pack(order=">")), "error wrong-encoding", "wrong order"),
    "one frame big-endian": (
        traffic((0, 20, [pack(order=">")[0], *pack()[1:]])),
        "error wrong-encoding",
        "wrong order in 0x351",
    ),
    "big-endian, at 400 V": (traffic((0, 20, SWAPPED_HV)), "error wrong-encoding", "high byte first"),
    "a little-endian Growatt": (
        traffic((0, 20, ["311#3802E803E8036001", "313#B4140000EA003C63", "301#0B16212C37424D58"])),
        "error wrong-encoding",
        "low byte first",
    ),
    "29 bits": (traffic((0, 20, [*widened(pack()[:-1]), KEEPALIVE])), "error wrong-encoding", "with 29-bit IDs"),
    "29 bits on one frame": (traffic((0, 20, widened(pack()[:1]) + pack()[1:])), "error wrong-encoding", "0x351 with"),
    "the charge in tenths": (steady(soc=600, health=980), "error wrong-encoding", "600 % and would be 60 %"),
    "the limits in hundredths": (steady(cvl=560, dvl=460), "error wrong-encoding", "ten times too high"),
    "the limits in volts": (steady(cvl=5.6, dvl=4.6), "error wrong-encoding", "a tenth"),
    "the voltage in tenths": (steady(volts=5.3, inverter=VICTRON_GX), "error wrong-encoding", "would be 53 V"),
    "the voltage in tenths, for an unknown inverter": (
        steady(volts=5.3),
        "warning wrong-encoding",
        "Sol-Ark has that encoding, but takes only frames of 8 bytes",
    ),
    # 0xCF08 is 53000 mV, and -12536 with a sign.
    "millivolts reach the sign bit": (
        traffic((0, 20, [*without(GROWATT, "313"), "313#CF08000000EA3C63"])),
        "error wrong-encoding",
        "reads -125.36 V and would be 53 V",
    ),
    # 400 V, with limits of 42.6 V and 33.6 V.
    "high-voltage limits in volts": (
        traffic((0, 20, [*HIGH_VOLTAGE[:2], "00004220#AA01500124772477"])),
        "error wrong-encoding",
        "or else the voltage limits are too low",
    ),
    "a current with an offset": (steady(amperes=2988), "error wrong-encoding", "offset of 3000 A"),
    "no offsets": (traffic((0, 20, NO_OFFSETS)), "error wrong-encoding", "without the offset, for"),
    "kelvin": (steady(degrees=293), "warning wrong-encoding", "too high or sent with an offset of 273.15 degC"),
    "no voltage": (steady(volts=0), "error inconsistent", "pack voltage was 0 V from 0.0 s"),
    "the limits change places": (steady(cvl=46, dvl=56), "error inconsistent", "56 V is above"),
    "the inverter stops": (story((20, {}), (30, {"inverter": []}), inverter=VICTRON_GX), "warning late-frame", "0x305"),
    "just over 100 %": (steady(soc=104), "error out-of-range", "was 104 %, outside 0 to 100 %"),
    "a value that wanders": (
        story((9, {}), (5, {"soc": 103}), (5, {"soc": 109}), (30, {}), soc=100),
        "error out-of-range",
        "was 103 to 109 %, outside 0 to 100 %, from 9.0 s to 19.0 s",
    ),
    "HV asks LV": (steady(inverter=AUX[:1]), "error dialect-mismatch", "0x4200"),
    "LV beside HV": (traffic((0, 20, [*AUX[1:], *VICTRON_GX])), "error dialect-mismatch", "0x307"),
    "a JK in its own dialect": (traffic((0, 20, [*JK, KEEPALIVE])), "error dialect-mismatch", "speaks jk_v"),
    "a Growatt on a Victron": (traffic((0, 20, GROWATT + VICTRON_GX)), "error dialect-mismatch", "growatt_lv"),
    "SolaX asks": (steady(inverter=["00001871#0100010000000000"]), "error dialect-mismatch", "solax_hv"),
    "only a Victron": (traffic((0, 20, VICTRON_GX)), "error missing-frame", "Only the inverter is heard: 0x351"),
    "only an inverter, untimed": (f"{KEEPALIVE}\n" * 5, "error missing-frame", "Only the inverter"),
    "only an inverter, once": (once(VICTRON_GX), "warning missing-frame", "too short"),
    "one Daly of two stops": (
        traffic((0, 40, [*DALY, SECOND_DALY[0]]), (0.1, 20.1, SECOND_DALY[1:])),
        "error no-reply",
        "battery=2",
    ),
    "RV-C without its measurements": (
        traffic((0, 20, ["19FFFC45#0178A0247800FFFF", "19FFFB45#0178C8640078FFFF"], 0.5)),
        "error missing-frame",
        "0x19FFFD45",
    ),
    "the limit falls as the current stops": (
        story((20, {"amperes": 80}), (70, {"ccl": 25, "amperes": 80}), (9, {"ccl": 0, "soc": 60})),
        "warning limit-exceeded",
        "up to 80 A, was above the limit of 25 A from 20.0 s to 90.0 s",
    ),
    "a limit that tapers": (
        story((20, {"ccl": 40}), (20, {"ccl": 30}), (9, {"amperes": 0}), amperes=60),
        "warning limit-exceeded",
        "limit of 30 to 40 A from 0.0 s to 40.0 s",
    ),
    "an alarm ends in a pause": (story((9, {"alarms": HOT}), (600, None), (9, {})), "error alarm", "to 8.0 s"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_one_cause(causes, name):
    log, expected, words = FAULTS[name]
    found = causes(log)
    assert ", ".join(f"{finding.level} {finding.rule}" for finding in found) == expected, found
    assert words in found[0].text


def test_a_limit_is_not_held_against_an_older_current(causes):
    fast, slow = without(pack(ccl=25), "356"), pack(amperes=80)[2:3]
    log = traffic(
        (0, 62, fast), (62, 90, without(pack(ccl=10), "356")), (0.5, 70.5, slow, 10), (70.5, 90.5, pack()[2:3], 10)
    )
    assert "limit of 25 A from 0.5 s to 70.5 s" in causes(log)[0].text


def test_a_voltage_that_only_a_sol_ark_reads_is_told(check):
    log = traffic((0, 20, [frame.ljust(20, "0") for frame in pack(volts=5.3)]))
    assert [f.level for f in check(log).findings if f.rule == "wrong-encoding"] == ["info"]
    assert "wrong-encoding" not in {f.rule for f in check(log, inverter="sol-ark").findings}


def test_one_masters_current_is_not_held_against_the_others_limit(check):
    log = traffic((0, 70, pack(amperes=-60)), (0.1, 70.1, pack(soc=30, amperes=-30, dcl=10)[:-1]))
    levels = {f.rule: f.level for f in check(log).findings}
    assert (levels["two-senders"], levels["limit-exceeded"]) == ("error", "info")


def test_a_jump_that_a_module_shows_too_is_one_cause(check):
    def deye(soc):
        module = f"150#12020000{(soc * 10).to_bytes(2, 'little').hex()}E803"
        own = ["359#0000000000000000", "35C#C000", "35E#44593030311CFC08", "371#E803E80300000000"]
        return [*pack(soc=soc)[:3], *own, module]

    found = check(traffic((0, 20, deye(70)), (20, 40, deye(40)))).findings
    assert [(f.address, f.cause) for f in found if f.rule == "jump"] == [(None, None), ({"module": 1}, 0)]


def test_a_request_is_told(check):
    (finding,) = check(story((20, {}), (20, {"flags": FULL_CHARGE, "amperes": 19}))).findings
    assert (finding.rule, finding.level, finding.signal, finding.start) == (
        "request",
        "info",
        "full_charge_request",
        20,
    )


def test_an_uncertain_value_accuses_nobody_but_an_uncertain_alarm_is_told(check, write):
    write(DOUBTFUL, "own.dbc")
    result = check(traffic((0, 90, ["100#0000FF03"])), protocol="own.dbc")
    assert [(finding.rule, "uncertain" in finding.text) for finding in result.findings] == [("alarm", True)]
    assert "No rule used state_of_charge" in " ".join(result.notes)


def test_the_cells_are_named_as_they_were_at_the_worst(causes, cli, write):
    def cells(high, place):
        return [*DALY, "18910140#0000000000000000", f"18914001#{high:04X}{place:02X}0CE4070000"]

    log = traffic((0, 20, cells(3450, 2)), (20, 30, cells(3500, 3)), (30, 40, cells(3310, 5)))
    assert "the highest had 3.500 V (cell 3) and the lowest 3.300 V (cell 7)" in causes(log)[0].text
    assert "highest cell at the end 3.310 V, cell 5" in " ".join(cli("check", write(log)).out.split())


def test_symptoms_stay_in_json_and_are_folded_in_text(cli, write):
    log = write(steady(order=">", inverter=VICTRON_GX))
    record = cli("check", log, "--format", "json").records[0]
    symptoms = [finding for finding in record["findings"] if finding["cause"] is not None]
    assert {record["findings"][finding["cause"]]["rule"] for finding in symptoms} == {"wrong-encoding"}
    assert "out-of-range" in {finding["rule"] for finding in symptoms}
    result = cli("check", log)
    assert (result.status, result.out.count("\nerror "), "\n         - out-of-range: " in result.out) == (1, 1, True)
    assert "Likeliest cause: The battery sends its bytes in the wrong order" in record["answer"]


def test_the_answer_says_how_things_stand_at_the_end(check):
    log = story((20, {"amperes": 50}), (50, {"soc": 61, "ccl": 25, "amperes": -12.5}), inverter=VICTRON_GX)
    assert check(log).answer.endswith(
        "with a Victron GX. At the end of the log it is at 61 % and 53.00 V, allows 25 A of charge and 100 A of "
        "discharge, and is discharging with 12.5 A. No errors or warnings in what could be checked."
    )
    assert "it is silent" in check(traffic((0, 20, pack()), (20, 60, [KEEPALIVE]))).answer


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (steady(5), "heard for 4.0 s, which is too short"),
        ("\n".join(pack()), "no timestamps"),
        (traffic((0, 90, pack()[:3])), "no frame has said whether there is an alarm"),
        (traffic((0, 90, pack(amperes=9)[:3])), "direction of the current is not known"),
        (traffic((0, 90, [*pack(), "0A3#01"])), "90 frames that no protocol read"),
        (story((60, {}), (60, None), (60, {})), "the time in which the log has no frames"),
        (steady(90) + "(91.0) can0 356#7A1\n", "damaged in 1 place"),
        (traffic((0, 90, ["00001872#8A045203C9005E01", "00001873#6D0400005D000000"])), "no alarm bit is known"),
    ],
    ids=lambda value: value[:20] if " " in value[:12] and "(" not in value else "",
)
def test_what_could_not_be_checked_is_said(check, log, words):
    result = check(log)
    assert words in " ".join(result.notes)
    assert not result.answer.endswith("No errors or warnings.")


def test_all_is_well_only_if_all_was_checked(check):
    result = check(steady(90, cells=(3.31, 3.32)))
    assert (result.notes, result.answer.endswith("is idle. No errors or warnings.")) == ((), True)


def test_empty_slots_are_no_batteries_and_unfilled_zeros_in_no_range(cli):
    """A SolaX battery as it starts, from a capture by rand12345/solax_can_bus; 0x046D is 113.3 V."""
    frames = ["00001872#8A045203C9005E01", "00001873#0000000000000000", "00001873#6D0400005D000000"]
    frames += ["00001881#004558414D504C45", "00001881#0100000000000000", "00001882#0100000000000000"]
    (battery,) = cli("check", *frames, "--format", "json").records[0]["batteries"]
    assert (battery["ranges"]["pack_voltage"], battery["ranges"]["state_of_charge"]) == ([113.3, 113.3], [93, 93])
