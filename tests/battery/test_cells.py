"""Single cells: which slots are cells, and which cell is highest and lowest."""

import pytest

import bmsdbc
from tests.support import JK, traffic

# A Daly BMS on 8 cells (Freensman, in an issue of venus-os_dbus-serialbattery). Pages 2 and 3 are made up after it:
# 0xCDE is 3.294 V, 0xCE6 is 3.302 V, and the ninth slot holds 0xD48, or 3.4 V.
DALY = ["18904001#01070000753002BC", "18944001#0802000000000040", "18954001#010CE00CDF0CDF00"]
DALY += ["18954001#020CDE0CDF0CE000", "18954001#030CE60CDF0D4800"]
# Growatt, made up: 3.300, 3.310, 3.290 and 3.305 V, and no further cell.
GROWATT = ["311#023803E805DC0062", "313#14BE003200EA3E63", "315#0CE40CEE0CDA0CE9", "316#0000000000000000"]


@pytest.mark.parametrize(
    ("frames", "shown"),
    [
        (DALY, "highest cell 7 at 3.302 V lowest cell 4 at 3.294 V"),
        (GROWATT, "highest cell 2 at 3.310 V lowest cell 3 at 3.290 V"),
        ([*DALY, "18914001#0CE6000CDE000000"], "highest cell 7 at 3.302 V lowest cell 4 at 3.294 V"),
        ([*DALY[:3], "18914001#0E10080CDF020000"], "highest cell 8 at 3.600 V lowest cell 2 at 3.295 V"),
        (JK, "highest cell 5 at 2.700 V lowest cell 8 at 2.450 V"),
    ],
    ids=["Daly", "Growatt", "no positions", "pages missing", "JK"],
)
def test_the_monitor_names_the_highest_and_the_lowest(cli, write, frames, shown):
    assert shown in " ".join(cli("monitor", write(traffic((0, 3, frames)))).out.split())


@pytest.mark.parametrize("protocol", [None, "daly"])
def test_a_slot_beyond_the_cell_count_is_marked(write, protocol):
    log = write(traffic((0, 3, DALY)))
    marked = ("cell_voltage_9", "measured_pack_voltage")  # this BMS leaves the second at 0
    assert {name for frame in bmsdbc.decode_log(log, protocol) for name in frame.uncertain} == set(marked)
    assert bmsdbc.read_tables(log, protocol).uncertain == marked


def test_the_count_may_come_after_the_cells(cli):
    assert cli("decode", *DALY[::-1], "--format", "jsonl").records[0]["uncertain"] == ["cell_voltage_9"]
