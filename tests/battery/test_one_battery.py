"""`check` and `monitor` look at the same battery, and so agree."""

import pytest

import bmsdbc
from tests.support import JK, PYLON, WECO, traffic


@pytest.mark.parametrize(("period", "gap", "overdue"), [(1, 4, False), (1, 7, True), (10, 30, False), (10, 60, True)])
def test_on_what_is_overdue(cli, write, period, gap, overdue):
    last = 30 * period
    log = write(traffic((0, last + period, PYLON[2:3], period), (0, last + gap + 1, PYLON[:2] + PYLON[3:])))
    late = [finding.id for finding in bmsdbc.check_log(log).findings if finding.rule == "late-frame"]
    assert (late == [0x356], "STALE" in cli("monitor", log).out) == (overdue, overdue)


@pytest.mark.parametrize(
    ("log", "name", "active"),
    [
        (traffic((0, 1, ["35A#04"]), (1, 9, WECO)), "protection_overvoltage", True),
        (traffic((0, 1, ["35A#04"]), (1, 9, WECO), (7.5, 8.5, ["35A#08"])), "protection_overvoltage", False),
        (traffic((0, 9, JK), (8, 9, ["7F4#01"])), "alarm_cell_overvoltage", True),
        (traffic((0, 9, JK), (0, 1, ["7F4#01"])), "alarm_cell_overvoltage", False),
    ],
    ids=range(4),
)
def test_on_which_alarms_are_still_active(cli, write, log, name, active):
    (finding,) = [finding for finding in bmsdbc.check_log(write(log)).findings if finding.signal == name]
    assert (finding.end is None, name in cli("monitor", write(log)).out) == (active, active)


def test_a_version_in_decimal_digits_is_joined(cli):
    # A BYD HVS 5.1 with firmware 3.16, as SunshadeCorp's can-service replays it.
    (battery,) = cli("check", "-p", "byd_hv", "250#0316006600330209", "--format", "json").records[0]["batteries"]
    assert battery["identity"]["firmware_version"] == "3.16"


def test_a_reply_that_is_asked_for_once_a_minute_does_not_go_stale(cli, write):
    status = ["00004200#0000000000000000", "00004210#A00F1A74E2045062", "00004220#A410200D24773C73"]
    log = traffic((0, 118, status), (0.5, 120.5, ["00004200#0200000000000000", "00007320#2D00030F90003200"], 60))
    assert "STALE" not in cli("monitor", write(log)).out
