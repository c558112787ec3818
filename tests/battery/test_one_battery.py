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
