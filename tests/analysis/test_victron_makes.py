"""What one make sends in Victron's dialect must not change how the others are read and written."""

import pytest

import bmsdbc
from tests.support import traffic

# Made up: 56 V, 100 A, 100 A, 46 V; 84 %; 53.4 V, -3.5 A, 20 degC; no alarm.
HEALTHY = ["351#3002E803E803CC01", "355#54006400", "356#DC14DDFFC800", "35A#AAAAAAAAAAAAAAAA", "307#1234567856494300"]


@pytest.mark.parametrize("data", ["00", "01", "FF", "FFFFFFFFFFFFFFFF", "FF0E0A00C8000100"])
def test_0x360_of_an_unknown_make_asks_for_no_charge(write, data):
    findings = bmsdbc.check_log(write(traffic((0, 90, [*HEALTHY, f"360#{data}"])))).findings
    assert not {finding.rule for finding in findings} & {"request", "request-ignored"}


@pytest.mark.parametrize(("capacity", "data"), [(200, "c8000000"), (None, "ffffffff")])
def test_the_capacity_is_sent_rightly_for_a_receiver_that_reads_four_bytes(capacity, data):
    assert bmsdbc.load("victron").encode("Capacity", {"installed_capacity": capacity}).data.hex() == data
