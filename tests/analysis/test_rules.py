"""Each rule finds its fault, and nothing else is raised with it. Payloads are little-endian, worked out by hand."""

import random

import can
import pytest

import bmsdbc
from tests.support import JK, split, traffic

# 53.2 V, 100 A, 100 A, 45 V; 88 %; 49.86 V, -27 A, 26.7 degC.
HEALTHY = ["351#1402E803E803C201", "355#58005E00", "356#7A13F2FE0B01", "359#0000000006504E", "35C#C000"]
HEALTHY += ["35E#50594C4F4E202020", "305#0000000000000000"]
WECO = ["351#4402E803E803C701", "355#58005E00", "356#7A13F2FE0B013200", "35A#0000000000000000", "30F#00"]
DEYE = ["351#14026400E803C201", "355#5800640000000000", "356#7A1300000B010000", "359#0000000000000000"]
DEYE += ["35C#C000000000000000", "361#1E0D130DFA00F000"]
QUERY = "00004200#0000000000000000"
HV_1 = ["00004211#A00F1A74E2045062", "00004221#A410200D24773C73"]
STOP_IGNORED = ("request-ignored", "blocked")
HV_2 = [frame.replace("1#", "2#") for frame in HV_1]


def but(frames, *changes):
    """The frames with some replaced; an ID alone removes its frame."""
    new = {change.split("#")[0]: change for change in changes}
    return [frame for frame in ({f.split("#")[0]: f for f in frames} | new).values() if "#" in frame]


def during(start, stop, *changes, base=HEALTHY, end=200):
    return traffic((0, start, base), (start, stop, but(base, *changes)), (stop, end, base))


@pytest.fixture
def found(write):
    """The errors and warnings of a log, with times rounded to seconds."""

    def found(log, protocol=None):
        findings = [f for f in bmsdbc.check_log(write(log), protocol).findings if f.level != "info"]
        return [(f.rule, f.signal or f.id, *(t if t is None else round(t) for t in (f.start, f.end))) for f in findings]

    return found


@pytest.mark.parametrize(
    "log",
    [
        traffic((0, 120, HEALTHY)),
        traffic((0, 120, HEALTHY, 2)),
        traffic((0, 600, HEALTHY[:-1], 10)),
        traffic((0, 2, but(HEALTHY, "355"))),
        traffic((0, 60, HEALTHY[:3])),
        traffic((0, 300, HEALTHY[:5]), (0.5, 300.5, HEALTHY[5:6], 60)),
        traffic((0, 60, HEALTHY[:5]), (0, 1, HEALTHY[5:6])),
        traffic((0, 30, JK[:2], 0.1), (0.05, 30.05, JK[2:])),
        traffic((0, 30, [QUERY, *HV_1])),
        traffic((0, 30, HV_1)),
        traffic((0, 30, [QUERY, "00004211#A00F1A74E2045062", "00004221#A410200D24772473"])),  # -52.4 A limit
        traffic((0, 10, [QUERY, *HV_1]), (10, 11, [QUERY]), (11, 20, [QUERY, *HV_1])),
        traffic((0, 60, but(WECO, "351#44020000E803C701", "356#7A1300000B013200"))),
        traffic((0, 700, HEALTHY), (0.5, 700.5, ["00001001#00"], 140)),
        during(10, 35, "356#7A13DC050B01"),  # 150 A, but for less than 30 s
        during(10, 100, "356#7A133804" + "0B01"),  # 108 A is within 10 %
        during(10, 100, "35C#4000", "356#7A130A000B01"),  # 1 A while told to stop
        during(10, 100, "35C#E000", "356#7A1364000B01"),  # a forced charge that is given
        during(10, 100, "351#EA01E803E803C201", "356#B41400000B01"),  # at 53 V, the limit drops to 49 V
        during(10, 100, "356#7A13F4010B010000", base=DEYE),  # +50 A discharges
    ],
    ids=range(20),
)
def test_a_healthy_battery_raises_nothing(found, log):
    assert found(log) == []


def test_an_old_pack_with_an_uneven_pace_raises_nothing(found):
    rng, blocks, time = random.Random(8), [], 0
    for _ in range(100):
        blocks.append((time, time + 1, HEALTHY[:-1]))
        time += rng.randint(1, 10)
    assert found(traffic(*blocks)) == []


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        (traffic((0, 30, but(HEALTHY, "355"))), [("missing-frame", 0x355, None, None)]),
        (traffic((0, 30, [*HEALTHY, *(f"00002{f}" for f in HEALTHY[1:5])])), [("missing-frame", 0x2351, None, None)]),
        (traffic((0, 30, HEALTHY[-1:])), [("missing-frame", n, None, None) for n in (0x351, 0x355)]),
        (traffic((0, 30, [QUERY, HV_1[0]])), [("missing-frame", 0x4221, None, None)]),
        (during(20, 50, "351"), [("late-frame", 0x351, 19, 50)]),
        (during(20, 200, "35E"), [("late-frame", 0x35E, 19, None)]),
        (during(20, 50, "305"), [("late-frame", 0x305, 19, 50)]),
        (traffic((0, 20, HEALTHY), (20, 80, HEALTHY[-1:]), (80, 90, HEALTHY)), [("silence", None, 19, 80)]),
        (traffic((0, 20, HEALTHY[:-1]), (28, 90, HEALTHY[:-1])), [("silence", None, 19, 28)]),
        (traffic((0, 20, HEALTHY), (20, 80, HEALTHY[-1:])), [("silence", None, 19, None)]),
        (traffic((0, 10, [QUERY, *HV_1]), (10, 30, [QUERY])), [("no-reply", 0x4200, 10, None)]),
        (traffic((0, 30, [QUERY])), [("no-reply", 0x4200, 0, None)]),
        (traffic((0, 30, [QUERY, *HV_1]), (5.5, 6.5, ["00004200#02"])), [("no-reply", 0x4200, 6, None)]),
        (during(10, 30, "00004212", "00004222", base=[QUERY, *HV_1, *HV_2]), [("no-reply", 0x4200, 10, 30)]),
        (traffic((0, 500, HEALTHY), (0, 120, ["00001001#00"], 60)), [("heartbeat-lapse", 0x1001, 60, None)]),
        (during(10, 25, "359#0800000006504E"), [("alarm", "protection_overtemp", 10, 25)]),
        (
            during(10, 25, "359#0800000006504E", "35A#6AAAAA02", base=[*HEALTHY, "35A#AAAAAA02"]),
            [("alarm", "protection_overtemp", 10, 25)],
        ),
        (
            traffic((0, 40, but(WECO, "35A")), (10, 11, ["35A#04"]), (11, 30, ["35A#00"]), (30, 40, ["35A#08"])),
            [("alarm", "protection_overvoltage", 10, 30)],
        ),
        (during(10, 25, "30F#02", base=WECO), [("alarm", "remote_command", 10, 25)]),
        (traffic((0, 40, JK, 0.1), (10, 20, ["7F4#00003000"], 0.1)), [("alarm", "alarm_low_state_of_charge", 10, 20)]),
        (during(10, 70, "356#7A13DC050B01"), [("limit-exceeded", "charge_current_limit", 10, 70)]),
        (during(10, 70, "356#7A1324FA0B01"), [("limit-exceeded", "discharge_current_limit", 10, 70)]),
        (during(10, 70, "356#7A130CFE0B010000", base=DEYE), [("limit-exceeded", "charge_current_limit", 10, 70)]),
        (during(10, 70, "356#7C1500000B01"), [("limit-exceeded", "charge_voltage_limit", 10, 70)]),  # 55 V
        (during(10, 70, "356#3011F2FE0B01"), [("limit-exceeded", "discharge_voltage_limit", 10, 70)]),  # 44 V
        (during(10, 100, "35C#8000"), [(rule, "discharge_enable", 10, 100) for rule in STOP_IGNORED]),
        (during(10, 100, "35C#E000"), [("request-ignored", "force_charge_request", 10, 100)]),
        (during(10, 100, "30F#01", base=WECO), [("request-ignored", "remote_command", 10, 100)]),
        (
            during(10, 100, "00004281#00AA", base=[QUERY, *HV_1, "00004281#0000"]),
            [(rule, "discharge_forbidden", 10, 100) for rule in STOP_IGNORED],
        ),
        (during(10, 20, "351#1402E80318FCC201"), [("limit-sign", "discharge_current_limit", 10, 20)]),
        (during(10, 20, "355#70035E00"), [("out-of-range", "state_of_charge", 10, 20)]),
        (
            during(10, 60, "356#2C01F2FE0B01"),
            [("inconsistent", "pack_voltage", 10, 60), ("jump", "pack_voltage", 10, 60)],
        ),  # 3 V
        (traffic((0, 9, HEALTHY), (3, 6, ["20000004#0004000000000000"])), [("bus-errors", None, 3, 5)]),
    ],
    ids=lambda value: "" if isinstance(value, str) else value[0][0],
)
def test_a_fault(found, log, expected):
    assert found(log) == expected


def test_a_flapping_alarm_is_one_finding_with_a_count(write):
    log = traffic((0, 2000, but(HEALTHY, "359")), (0, 2000, ["359#0000080006504E"], 2), (1, 2001, HEALTHY[3:4], 2))
    (finding,) = bmsdbc.check_log(write(log)).findings
    assert (finding.level, finding.count, finding.start, finding.end) == ("warning", 1000, 0, 1999)
    assert "1,000 times between 0.0 s and 1999.0 s, for 17 min in all" in finding.text


def test_a_jk_alarm_takes_its_level_and_its_address(write):
    log = traffic((0, 3, [*JK, "7F4#03000000", "2F6#1301D71133006400", "7F6#01000000"]))
    assert [(f.level, f.address) for f in bmsdbc.check_log(write(log)).findings] == [
        ("error", {"battery": 2}),
        ("warning", {"battery": 0}),
    ]


def test_the_same_fault_at_many_addresses_is_one_finding(write):
    log = traffic((0, 3, [f"{0x7F4 + n:X}#03000000" for n in range(12)]))
    (finding,) = bmsdbc.check_log(write(log), "jk_v1").findings
    assert (finding.count, "11 more addresses" in finding.text) == (12, True)


def test_a_tie_on_the_sign_raises_only_what_holds_either_way(found):
    base = ["351#14026400E803C201", "355#5800640000000000", "356#7A1300000B010000"]  # limits of 10 A and 100 A
    assert found(during(10, 70, "356#7A13F4010B010000", base=base)) == []
    assert [rule for rule, *_ in found(during(10, 70, "356#7A13DC050B010000", base=base))] == ["limit-exceeded"]


def test_a_gap_in_all_frames_is_put_down_to_the_logger(write):
    (finding,) = bmsdbc.check_log(write(traffic((0, 20, HEALTHY), (28, 90, HEALTHY)))).findings
    assert (finding.rule, finding.level, round(finding.start), round(finding.end)) == ("silence", "info", 19, 28)


def test_a_change_of_dialect_is_no_silence(found):
    assert found(traffic((0, 1500, HEALTHY), (900, 1500, ["379#C8000000"]))) == []


def test_the_time_between_two_files_is_no_silence(write):
    logs = [write(traffic((start, start + 30, HEALTHY)), f"{n}.log") for n, start in enumerate([0, 5000, 0])]
    assert bmsdbc.check_log(logs).healthy


def test_the_information(write):
    log = traffic((0, 20, but(HEALTHY, "305", "351#1402E803E803", "0A3#01")))
    findings = bmsdbc.check_log(write(log)).findings
    assert [(f.rule, f.level, f.id) for f in findings] == [
        ("unknown-id", "info", 0xA3),
        ("no-inverter", "info", 0x305),
        ("short-frame", "info", 0x351),
    ]


def test_without_timestamps_the_timing_rules_are_skipped_and_that_is_said(write):
    result = bmsdbc.check_log(write("\n".join(but(HEALTHY, "355", "359#0800000006504E") * 50)))
    assert [(f.rule, f.start, f.end) for f in result.findings] == [("alarm", None, None)]
    assert "timing rules were skipped" in result.notes[0]


def test_frames_from_python():
    def messages(frames):
        for n, (frame_id, extended, data) in enumerate(map(split, frames * 20)):
            yield can.Message(timestamp=n / 7, arbitration_id=frame_id, is_extended_id=extended, data=data)

    assert bmsdbc.check_log(messages(HEALTHY)).healthy
    assert not bmsdbc.check_log(messages(but(HEALTHY, "355"))).healthy
    assert not bmsdbc.check_log(messages(["0A3#01"])).healthy


def test_the_battery_is_described_with_its_parts_joined(cli):
    frames = ["00007331#50594C4F4E544543", "00007341#48", "00007311#010010020502341C", "00007321#2D00030F90003200"]
    (battery,) = cli("check", *frames, *HV_1, "00004211#AA0F1A74E2045062", "--format", "json").records[0]["batteries"]
    expected = {"manufacturer": "PYLONTECH", "firmware_version": "5.2", "installed_capacity": "50 Ah"}
    assert battery["identity"].items() >= expected.items()
    assert (battery["address"], battery["ranges"]["pack_voltage"]) == ({"battery": 1}, [400.0, 401.0])


@pytest.mark.parametrize(
    ("frame", "status"),
    [("359#0000000006504E", 0), ("359#0000080006504E", 0), ("359#0800000006504E", 1), ("0A3#01", 1)],
)
def test_the_exit_status(cli, frame, status):
    assert cli("check", frame).status == status


def test_the_keys_of_a_finding(cli):
    (finding,) = cli("check", "359#0800000006504E", "--format", "json").records[0]["findings"]
    keys = "rule level start end id signal address text channel count cause headline advice values files"
    assert list(finding) == keys.split()


HOT = "359#0800000006504E"
DAY = 1_700_000_000


def test_logs_with_dates_keep_them_in_any_order_and_no_episode_spans_the_gap(write):
    monday = write(traffic((DAY, DAY + 55, HEALTHY), (DAY + 55, DAY + 60, but(HEALTHY, HOT))), "monday.log")
    friday = write(traffic((DAY + 345600, DAY + 345660, HEALTHY)), "friday.log")
    for logs in [monday, friday], [friday, monday]:
        (finding,) = bmsdbc.check_log(logs).findings
        assert (round(finding.start), "(4.0 s)" in finding.text) == (DAY + 55, True)


def test_an_episode_runs_on_through_logs_that_follow_each_other(write):
    logs = [write(traffic((start, start + 30, but(HEALTHY, HOT))), f"{start}.log") for start in (0, 30)]
    assert [finding.count for finding in bmsdbc.check_log(logs).findings] == [1]


def test_a_clock_that_is_set_is_no_silence(found):
    assert found(traffic((0, 30, HEALTHY), (DAY, DAY + 30, HEALTHY))) == []


def test_one_alarm_in_two_frames_at_different_times_is_two_findings(found):
    base = [*HEALTHY, "35A#AAAAAA02"]
    log = during(10, 12, HOT, base=base, end=50) + traffic((50, 52, but(base, "35A#6AAAAA02")), (52, 60, base))
    assert found(log) == [("alarm", "protection_overtemp", 10, 12), ("alarm", "protection_overtemp", 50, 52)]


def test_a_limit_is_watched_at_the_senders_own_pace(found):
    log = traffic((0, 400, but(HEALTHY, "356#7A13DC050B01"), 20))
    assert [rule for rule, *_ in found(log)] == ["limit-exceeded"]


def test_a_battery_that_is_no_longer_asked_is_not_blamed(write):
    finding, *_ = bmsdbc.check_log(write(traffic((0, 20, [QUERY, *HV_1]), (20, 60, ["00008211#AAAA"])))).findings
    assert "look at the inverter" in finding.text
