from decimal import Decimal

import pytest

import bmsdbc

PYLON = bmsdbc.load("pylon_lv_v2_0")
HEALTH = {"state_of_health": 100}
LIMITS = {
    "charge_voltage_limit": 53.2,
    "charge_current_limit": 370,
    "discharge_current_limit": 370,
    "discharge_voltage_limit": 46,
}


def test_limits_equal_the_capture_by_setfire_labs():
    frame = PYLON.encode("Limits", LIMITS)
    assert (frame.arbitration_id, frame.is_extended_id, frame.data.hex()) == (0x351, False, "1402740e740ecc01")


def test_omitted_flags_are_off_and_constants_are_filled_in():
    assert PYLON.encode("Alarms", {"module_count": 4}).data.hex() == "0000000004504e"


def test_an_omitted_pair_is_cleared():
    assert PYLON.encode("AlarmStates", {"protection_overvoltage": True}).data[:4].hex() == "a6aaaa02"


def test_every_omitted_number_is_named():
    with pytest.raises(bmsdbc.EncodeError, match="charge_current_limit, discharge_current_limit, discharge_voltage"):
        PYLON.encode("Limits", {"charge_voltage_limit": 53.2})


@pytest.mark.parametrize("value", [140, -1, float("nan"), float("inf"), "26", True, None, 10**400, [1]])
def test_a_wrong_value_names_the_signal_and_its_limits(value):
    with pytest.raises(bmsdbc.EncodeError, match=r"state_of_charge .* 0 to 100 %"):
        PYLON.encode("StateOfCharge", {"state_of_charge": value, **HEALTH})


@pytest.mark.parametrize(("volts", "raw"), [(0.05, 1), (0.15, 2), (0.25, 3), (0.34, 3), (Decimal("53.2"), 532)])
def test_a_value_between_steps_goes_to_the_nearest_and_halves_go_up(volts, raw):
    assert PYLON.encode("Limits", LIMITS | {"charge_voltage_limit": volts}).data[:2] == raw.to_bytes(2, "little")


def test_addresses():
    pylon = bmsdbc.load("pylon_lv_v1_3")
    values = {"state_of_charge": 26, **HEALTH}
    for frame in pylon.encode("StateOfCharge", values, address={"string": 4}), pylon.encode(0x4355, values):
        assert (frame.arbitration_id, frame.is_extended_id) == (0x4355, True)
    for address, complaint in [({"string": 8}, "0 to 7"), ({"module": 1}, "choose from string")]:
        with pytest.raises(bmsdbc.EncodeError, match=complaint):
            pylon.encode("StateOfCharge", values, address=address)
    with pytest.raises(bmsdbc.EncodeError, match="already at an address"):
        pylon.encode(0x4355, values, address={"string": 2})


@pytest.mark.parametrize(
    ("message", "values", "complaint"),
    [
        ("Limit", {}, "Limits"),
        (0x123, {}, "no message 0x123"),
        ("StateOfCharge", {"soc": 1}, "state_of_charge"),
        ("Manufacturer", {"manufacturer": "PYLONTECH"}, "at most 8"),
        ("Manufacturer", {"manufacturer": "Gr\u00fcn"}, "ASCII"),
        ("Requests", {"charge_enable": 2}, "true or false"),
        ("AlarmStates", {"protection_overvoltage": "Active"}, "unreported, active, cleared"),
        ("AlarmStates", {"protection_overvoltage": 1.5}, "unreported, active, cleared"),
    ],
)
def test_mistakes(message, values, complaint):
    with pytest.raises(bmsdbc.EncodeError, match=complaint):
        PYLON.encode(message, values)


def test_not_supported():
    assert PYLON.encode("Capacity", {"installed_capacity": None}).data[:4] == b"\xff" * 4


def test_a_position_as_text():
    assert PYLON.encode(0x374, {"cell_voltage_min_location": "0204"}).data == b"0204\0\0\0\0"


def test_binary_bytes_in_a_text_survive_the_round_trip():
    signals = PYLON.decode(0x35E, b"A\x1b[\\\x80").signals
    assert signals == {"manufacturer": r"A\x1b[\x5c\x80"}
    assert PYLON.encode("Manufacturer", signals).data == b"A\x1b[\\\x80\0\0\0"


def test_the_version_of_the_weco_document():
    weco = bmsdbc.load("weco_hesu")
    frame = weco.encode(0x35F, {"firmware_version": "1.0.103", "installed_capacity": 105})
    assert frame.data[2:4] == (10103).to_bytes(2, "little")
    with pytest.raises(bmsdbc.EncodeError, match=r"N\.N\.NNN"):
        weco.encode(0x35F, {"firmware_version": "1.10.3", "installed_capacity": 105})
