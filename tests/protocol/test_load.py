"""A user's own files, and the two ways to call decode."""

import struct

import can
import cantools
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bmsdbc
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.loader import parse
from tests.support import ROOT, USER_DBC, dbc


@pytest.fixture(params=["dbc", "kcd"])
def own(request, write):
    text = USER_DBC if request.param == "dbc" else cantools.database.load_string(USER_DBC).as_kcd_string()
    return bmsdbc.load(write(text, f"own.{request.param}"))


def test_multiplexed_and_big_endian_signals(own):
    assert own.decode(0x100, bytes.fromhex("000ce40000000001")).signals == {
        "page": 0,
        "cell_1": 3.3,
        "mode": "Fast charge",
    }
    assert own.decode(0x100, bytes.fromhex("01ffe00000000007")).signals == {"page": 1, "heat": -11.0, "mode": 7}
    assert own.encode("Cells", {"page": 1, "heat": -11, "mode": "Idle"}).data.hex() == "01ffe00000000000"


def test_an_unknown_multiplexer_value_keeps_the_other_signals(own):
    assert own.decode(0x100, bytes.fromhex("0311110000000000")).signals == {"page": 3, "mode": "Idle"}


def test_a_signal_of_another_page_is_refused(own):
    with pytest.raises(bmsdbc.EncodeError, match="cell_1 is not sent at this value of page"):
        own.encode("Cells", {"page": 1, "heat": 0, "cell_1": 3, "mode": 0})


def test_floats_labels_on_numbers_and_a_29_bit_twin(own):
    data = struct.pack("<fH2x", 0.1, 0xFFFF)
    assert own.decode(0x100, data, extended=True).signals == {"ratio": 0.1, "level": "Not available"}
    assert own.encode("Wide", {"ratio": 0.1, "level": "Not available"}).data == data
    assert own.decode(0x100, b"\xff" * 4, extended=True).signals == {"ratio": None}
    with pytest.raises(bmsdbc.EncodeError, match=r"level .* 0 to 6553\.5 V"):
        own.encode("Wide", {"ratio": 0, "level": 7000})


@given(data=st.binary(max_size=10), extended=st.booleans())
def test_no_payload_raises(own, data, extended):
    assert own.decode(0x100, data, extended=extended).message in ("Cells", "Wide")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_a_degree_sign_in_any_encoding(cli, write, encoding):
    name = write(USER_DBC.replace("degC", "\u00b0C").encode(encoding), "own.dbc")
    assert "-11.0 \u00b0C" in cli("decode", "-p", name, "100#01FFE0").out


MESSAGE = "BO_ 1 One: 8 Battery"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("hello", "line 1"),
        ("<nothing/>", "not a usable"),
        (dbc(), "no message"),
        (dbc(MESSAGE, 'BA_ "Role" BO_ 1 "query";'), "Role"),
        (dbc(MESSAGE, 'BA_DEF_ BO_  "Role" STRING ;', 'BA_ "Role" BO_ 1 "boss";'), "One: Role is 'boss'"),
        (dbc(MESSAGE, 'BA_DEF_ BO_  "AddressField" STRING ;', 'BA_ "AddressField" BO_ 1 "n";'), "AddressStep"),
        (dbc(MESSAGE, 'BA_DEF_  "BmsdbcFormat" INT 0 9;', 'BA_ "BmsdbcFormat" 2;'), "update bmsdbc"),
    ],
)
def test_an_unusable_file_is_refused_with_the_cause(write, text, complaint):
    with pytest.raises(bmsdbc.ProtocolError, match=f"bad.dbc.*{complaint}"):
        bmsdbc.load(write(text, "bad.dbc"))


def test_wrong_names():
    with pytest.raises(bmsdbc.ProtocolError, match="pylon_lv_v2_0"):
        bmsdbc.load("pylon")
    with pytest.raises(bmsdbc.ProtocolError, match=r"gone\.dbc: No such file"):
        bmsdbc.load("gone.dbc")


def test_a_changed_file_takes_effect_at_once(write):
    text = (ROOT / "dbc/jk_v1.dbc").read_text()
    assert bmsdbc.load(write(text, "jk.dbc")).decode(0x2F4, b"\x0a\0").signals == {"pack_voltage": 1.0}
    assert bmsdbc.load(write(text.replace("(0.1,0)", "(0.2,0)"), "jk.dbc")).decode(0x2F4, b"\x0a\0").signals == {
        "pack_voltage": 2.0
    }


def test_decode_takes_a_can_message():
    pylon = bmsdbc.load("pylon_lv_v2_0")
    frame = {"arbitration_id": 0x355, "data": b"\x1a\0", "timestamp": 2.5, "channel": "can0"}
    decoded = pylon.decode(can.Message(**frame, is_extended_id=False))
    assert (decoded.time, decoded.channel, decoded.signals) == (2.5, "can0", {"state_of_charge": 26})
    for other in {"is_extended_id": True}, {"is_extended_id": False, "is_error_frame": True}:
        decoded = pylon.decode(can.Message(**frame, **other))
        assert (decoded.protocol, decoded.message, decoded.signals) == (None, None, {})


@settings(max_examples=300)
@given(st.data())
def test_any_layout_gives_the_numbers_of_cantools(data):
    length = data.draw(st.integers(1, 64))
    order, sign, first = data.draw(st.tuples(st.sampled_from("01"), st.sampled_from("+-"), st.integers(0, 64 - length)))
    start = first if order == "1" else first // 8 * 8 + 7 - first % 8
    text = dbc(MESSAGE, f' SG_ value : {start}|{length}@{order}{sign} (2,1) [0|0] "" Inverter')
    message, theirs = parse(text, "own").messages["One"], cantools.database.load_string(text).messages[0]
    for _ in range(5):
        payload = data.draw(st.binary(max_size=9))
        assert decode(message, payload) == theirs.decode(payload, allow_truncated=True)
