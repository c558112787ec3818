"""Users' files are taken as they are, by every command."""

import struct
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bmsdbc
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.encode import encode
from bmsdbc.protocol.loader import parse
from tests.authoring.own_files import NESTED, ON_TWO_PAGES, OVERLAPPING, kcd, paged_kcd
from tests.support import dbc


def remarks(text):
    return [remark.what for remark in parse(text, "own").remarks]


def decoded(text, data):
    return decode(parse(text, "own").messages["M"], bytes.fromhex(data))


@pytest.fixture
def overlapping(write):
    return bmsdbc.load(write(OVERLAPPING, "own.dbc"))


def test_overlapping_and_overrunning_signals_are_decoded(overlapping):
    assert overlapping.decode(1, b"\x14\x02").signals == {"volts": 53.2}
    assert overlapping.decode(2, b"\x82\x01").signals == {"status": 130, "hot": True}
    assert overlapping.decode(2, b"\x80\x01\x01").signals == {"status": 128, "hot": False, "beyond": 257}


@pytest.mark.parametrize(
    ("values", "data"), [({"status": 130}, "8200"), ({"hot": True}, "0200"), ({"status": 3, "hot": True}, "0300")]
)
def test_overlapping_signals_are_encoded(overlapping, values, data):
    assert overlapping.encode("Flags", values).data.hex() == data


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"status": 1, "hot": True}, "status and hot share bits"),
        ({"status": 1, "beyond": 1}, "beyond runs past the 2 bytes of Flags"),
        ({}, "needs a value for status$"),
    ],
)
def test_what_cannot_be_sent_is_refused(overlapping, values, complaint):
    with pytest.raises(bmsdbc.EncodeError, match=complaint):
        overlapping.encode("Flags", values)


def test_a_signal_that_overlaps_in_part_must_be_given():
    text = kcd('<Signal name="a" offset="0" length="9"/><Signal name="b" offset="8" length="8"/>')
    with pytest.raises(bmsdbc.EncodeError, match="needs a value for b"):
        encode(parse(text, "own").messages["M"], {"a": 1})


def test_overlapping_signals_are_simulated(cli, write):
    state = write("[values]\nvolts = 53.2\nstatus = 130\n", "state.toml")
    assert cli("simulate", "-p", write(OVERLAPPING, "own.dbc"), state, "-o", "a.log", "--duration", 1).status == 0
    assert [line.split()[2] for line in Path("a.log").read_text().splitlines()] == ["001#1402", "002#8200"]


@pytest.mark.parametrize(
    ("signals", "length", "data", "columns"),
    [
        ('<Signal name="a" offset="0" length="8"/><Signal name="b" offset="1"/>', 1, "82", {"a": 130, "b": True}),
        ('<Signal name="a" offset="0" length="16"/><Signal name="b" offset="70"/>', 1, "0101", {"a": 257, "b": None}),
        ('<Signal name="a" offset="0" length="32"><Value type="single"/></Signal>', 4, "4E613C4B", {"a": 12345678}),
        ('<Signal name="a" offset="0" length="128"/>', 8, "01", {"a": None}),
    ],
)
def test_the_columns_of_a_table(cli, write, signals, length, data, columns):
    polars = pytest.importorskip("polars")
    from bmsdbc.table.columns import decode_payloads

    message = parse(kcd(signals, length=length), "own").messages["M"]
    assert {column.name: column[0] for column in decode_payloads(message, polars.Series([data]))} == columns


def test_signals_overlap_only_on_a_page_that_has_both():
    assert remarks(NESTED) == []
    assert remarks(NESTED.replace("heat page 1-1", "heat page 0-1")) == [
        "volts and heat are overlapping in M, and both are read"
    ]


@pytest.mark.parametrize("command", [["decode"], ["check"], ["export", "-o", "out.csv"]])
def test_a_run_says_so_once(cli, write, command):
    log = write("(1.0) can0 002#8201\n(2.0) can0 002#8001\n")
    result = cli(*command, "-p", write(OVERLAPPING, "own.dbc"), log)
    assert " ".join((result.out + result.err).split()).count("status and hot are overlapping in Flags") == 1


def test_many_remarks_make_one_short_line():
    definition = parse(kcd("".join(f'<Signal name="s{n}" offset="0"/>' for n in range(9))), "own")
    assert definition.caveat.startswith("own: s0 and s1 are overlapping in M, and both are read; ")
    assert definition.caveat.endswith("; and 5 more (see bmsdbc lint)")


def test_one_signal_on_two_pages(write):
    own = bmsdbc.load(write(ON_TWO_PAGES, "own.kcd"))
    assert [own.decode(1, bytes([page, 7, 0])).signals.get("volts") for page in range(3)] == [7, 7, None]
    assert own.encode("M", {"page": 1, "volts": 7}).data.hex() == "010700"
    assert remarks(ON_TWO_PAGES) == []
    with pytest.raises(bmsdbc.EncodeError, match="M has no page 2 of page; it has 0 and 1"):
        own.encode("M", {"page": 2})


def test_a_signal_repeated_in_a_dbc_has_its_labels_on_every_page():
    text = dbc(
        "BO_ 1 M: 2 Battery",
        ' SG_ page M : 0|8@1+ (1,0) [0|1] "" Inverter',
        *(f' SG_ mode m{page} : 8|8@1+ (1,0) [0|1] "" Inverter' for page in (0, 1)),
        'VAL_ 1 mode 1 "fast" ;',
    )
    assert [decoded(text, data)["mode"] for data in ("0001", "0101")] == ["fast", "fast"]


def test_different_signals_of_one_name_are_kept_apart():
    text = paged_kcd(
        '<Signal name="v" offset="16" length="8"/>',
        '<Signal name="v" offset="8" length="8"><Value slope="2"/></Signal>',
    )
    assert (decoded(text, "000509"), decoded(text, "010509")) == ({"page": 0, "v": 9}, {"page": 1, "v_m1": 10})
    assert remarks(text) == ["M has different signals named v, so one is v_m1"]


def test_messages_of_one_name_or_one_id(write):
    text = dbc("BO_ 1 M: 0 Battery", "BO_ 26 M: 0 Battery", "BO_ 1 N: 0 Battery")
    own = bmsdbc.load(write(text, "own.dbc"))
    assert (own.decode(26, b"").message, own.decode(1, b"").message, len(remarks(text))) == ("M_1A", "N", 2)


GOOD = '<Signal name="good" offset="0" length="8"/>'
ONE_SIGNAL = ("BO_ 1 M: 2 Battery", ' SG_ good : 0|8@1+ (1,0) [0|255] "" Inverter')


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (kcd(GOOD + '<Signal name="f" offset="8" length="8"><Value type="single"/></Signal>'), "no float has 8 bits"),
        (dbc(*ONE_SIGNAL, ' SG_ f : 8|8@1+ (1e999,0) [0|0] "" Inverter'), "not finite"),
        (dbc(*ONE_SIGNAL, ' SG_ f m0 : 8|8@1+ (1,0) [0|0] "" Inverter', "SG_MUL_VAL_ 1 f gone 0-0;"), "of gone"),
        (dbc(*ONE_SIGNAL).replace("0|255", "9|1"), "minimum is above its maximum"),
        (dbc(*ONE_SIGNAL, 'BA_DEF_ SG_ "Severity" ENUM "low","high";', 'BA_ "Severity" SG_ 1 good 1;'), "ignored"),
        (kcd(GOOD.replace("/>", '><LabelSet><LabelGroup name="x" from="1" to="2"/></LabelSet></Signal>')), "Group"),
    ],
)
def test_an_unusable_part_costs_only_itself(text, remark):
    assert decoded(text, "0700") == {"good": 7}
    assert encode(parse(text, "own").messages["M"], {"good": 7})[0] == 7
    assert [remark in said for said in remarks(text)] == [True]


@pytest.mark.parametrize(
    ("ends", "shown", "outside"), [('min="1"', "1 to 255", 0), ('max="9" slope="0.5" intercept="-1"', "-1 to 9", 10)]
)
def test_a_range_with_one_end(cli, write, ends, shown, outside):
    name = write(kcd(f'<Signal name="v" offset="0" length="8"><Value {ends}/></Signal>'), "own.kcd")
    assert shown in cli("protocols", name).out
    assert f"it must be {shown}" in cli("encode", "-p", name, "M", f"v={outside}").err


def test_a_range_too_large_for_a_float(cli, write):
    name = write(dbc("BO_ 1 M: 8 Battery", ' SG_ text : 0|1600@1+ (1,0) [0|4.4E+481] "" Inverter'), "own.dbc")
    assert "0 to 1.797693135e+308" in cli("protocols", name).out
    assert parse(cli("dbc", name).out, "own").messages["M"].signals["text"].minimum == 0


def test_zero_to_zero_is_no_range_however_it_is_written():
    assert parse(dbc(*ONE_SIGNAL).replace("0|255", "0.0|0.0"), "own").messages["M"].signals["good"].in_range(7)


def float_message(form, value=""):
    signal = f'<Signal name="f" offset="0" length="{8 * struct.calcsize(form)}"><Value type="single" {value}/></Signal>'
    return parse(kcd(signal, length=struct.calcsize(form)), "own").messages["M"]


@pytest.mark.parametrize(
    ("form", "sent", "scale", "shown"),
    [
        ("<f", 12345678, "", 12345678),
        ("<f", 123456792, "", 123456792),
        ("<f", 1234.5677, "", 1234.5677),
        ("<f", 53.2, "", 53.2),
        ("<f", 1e20, "", 1e20),
        ("<f", 568, 'slope="0.1"', 56.8),
        ("<f", 0.1, 'intercept="1000000"', 1000000.1),
        ("<d", 2**53 - 1, "", 2**53 - 1),
        ("<d", 0.30000000000000004, "", 0.30000000000000004),
    ],
)
def test_a_float_keeps_its_digits_and_gains_none(form, sent, scale, shown):
    assert decode(float_message(form, scale), struct.pack(form, sent)) == {"f": shown}


@pytest.mark.parametrize("form", ["<e", "<f", "<d"])
@given(st.data())
def test_a_float_is_encoded_to_the_bits_that_it_came_from(form, data):
    number = data.draw(st.floats(width=8 * struct.calcsize(form), allow_nan=False, allow_infinity=False))
    message, payload = float_message(form), struct.pack(form, number + 0.0)
    assert encode(message, decode(message, payload)) == payload


@pytest.mark.parametrize(
    ("version", "complaint"), [('"1"', "without quotes; write format = 1"), ("2", "its format is 2, and this bmsdbc")]
)
def test_the_format_of_a_state_file(cli, write, version, complaint):
    result = cli("simulate", "-p", "jk_v1", write(f"format = {version}\n", "s.toml"), "-o", "a.log", "--duration", 1)
    assert (result.status, complaint in result.err) == (2, True)
