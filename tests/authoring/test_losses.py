"""A conversion keeps the meaning, or says what it lost."""

import random
from pathlib import Path

import cantools
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bmsdbc
from bmsdbc.authoring.convert import convert
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.loader import parse
from tests.authoring.dbf_reader import read_dbf
from tests.authoring.own_files import NESTED, ON_TWO_PAGES, OVERLAPPING, kcd, payloads
from tests.support import USER_DBC, dbc


@st.composite
def files(draw):
    """One message of up to four signals, anywhere and of any kind, on any pages of up to two multiplexers."""
    number, length = draw(st.sampled_from([1, 0x80000001, 0x98FF0001])), draw(st.sampled_from([8, 8, 8, 3, 12]))
    lines, ranges, labels, floats = [f"BO_ {number} M: {length} Battery"], [], [], []
    switches = draw(st.sampled_from([[], ["page"], ["page"], ["page", "sub"]]))
    nested = "sub" in switches and draw(st.booleans())
    for start, name in zip((0, 2), switches, strict=False):
        mark = "m1M" if nested and name == "sub" else "M"
        lines.append(f' SG_ {name} {mark} : {start}|2@1+ (1,0) [0|3] "" Inverter')
    ranges += [f"SG_MUL_VAL_ {number} sub page 1-1;"] if nested else []
    for name in ["one", "two", "three", "four"][: draw(st.integers(1, 4))]:
        switch, mark = draw(st.sampled_from([None, *switches])), ""
        if switch:
            pages = sorted(draw(st.sets(st.integers(0, 3), min_size=1)))
            mark = f"m{pages[0]} "
            ranges.append(f"SG_MUL_VAL_ {number} {name} {switch} {', '.join(f'{page}-{page}' for page in pages)};")
        bits, order, sign = draw(st.tuples(st.sampled_from([1, 3, 8, 12, 32]), *map(st.sampled_from, ["01", "+-"])))
        start = draw(st.integers(8, 40))
        scale = draw(st.sampled_from(["1,0", "1,0", "0.1,-40", "-2,5", "1e-05,0"]))
        span, unit = (
            draw(st.sampled_from(["0|0", "0|1", "-5|50.5"])),
            draw(st.sampled_from(["", "V", "\u00b0C", "a,b"])),
        )
        lines.append(f' SG_ {name} {mark}: {start}|{bits}@{order}{sign} ({scale}) [{span}] "{unit}" Inverter')
        if table := draw(st.sampled_from(["", "", '0 "off" 1 "on"', '-1 "none"', '1 "a \\"b\\", <c>"'])):
            labels.append(f"VAL_ {number} {name} {table} ;")
        if bits == 32 and draw(st.booleans()):
            floats.append(f"SIG_VALTYPE_ {number} {name} : 1;")
    return dbc(*lines, *labels, *floats, *ranges)


def is_told(converted, name, *kinds):
    return any(f"M.{name}" in loss and any(kind in loss for kind in kinds) for loss in converted.losses)


@settings(max_examples=100)
@given(files(), st.sampled_from([".dbc", ".kcd"]))
def test_a_copy_decodes_the_same_but_for_what_is_told(text, suffix):
    original = parse(text, "own")
    converted = convert(original, suffix)
    before, after = original.messages["M"], parse(converted.text, "own").messages["M"]
    assert (after.id, after.extended, after.length) == (before.id, before.extended, before.length)
    changed = {name for name in before.signals if is_told(converted, name, "left out", "labels")}
    for name in before.signals.keys() - changed:
        for field in "unit", "minimum", "maximum", "labels":
            assert getattr(after.signals[name], field) == getattr(before.signals[name], field)
    for data in payloads(before, random.Random(1)):
        old, new = (
            {n: v for n, v in decode(m, data + b"abcdefg").items() if n not in changed} for m in (before, after)
        )
        assert new == old
    if not original.remarks:
        cantools.database.load_string(converted.text, suffix[1:])


@given(files())
def test_a_dbf_gives_the_same_numbers_but_for_what_is_told(text):
    original = parse(text, "own")
    converted, before = convert(original, ".dbf"), original.messages["M"]
    written = read_dbf(converted.text)
    if before.length > 8:
        assert not written and any(loss.endswith("more than 8 bytes: M") for loss in converted.losses)
        return
    after = written[before.id, before.extended].signals
    assert all(name in after or is_told(converted, name, "left out") for name in before.signals)
    assert before.source.is_multiplexed() == any("ignores multiplexing" in loss for loss in converted.losses)
    for data in payloads(before, random.Random(1)):
        for name, value in decode(before, data).items():
            if name in after and before.signals[name].kind == "flag":
                assert bool(after[name].value(data)) == value
            elif name in after and not isinstance(value, str):
                assert after[name].value(data) == pytest.approx(value)


def one_signal(rest='(1,0) [0|255] "V"', length=1):
    return dbc(f"BO_ 1 M: {length} Battery", f" SG_ heat : 0|8@1- {rest} Inverter")


DEGREES = one_signal('(1,0) [0|99] "\u00b0C"').encode("cp1252")


@pytest.mark.parametrize(
    ("text", "suffix", "warning"),
    [
        (NESTED, "kcd", "left out, as KCD has no pages within a page: M.volts"),
        (NESTED, "dbf", "no extended multiplexing: M.volts"),
        (NESTED, "dbc", "BUSMASTER ignores multiplexing, and shows all pages at once: M"),
        (one_signal(length=12), "dbc", "BUSMASTER does not support a message of more than 8 bytes: M"),
        (one_signal(length=12), "dbf", "left out, as BUSMASTER refuses a file with a message of more than 8 bytes: M"),
        (DEGREES, "dbc", "outside ASCII differently: heat"),
        (DEGREES, "dbf", "the unit \u00b0C as degC"),
        (one_signal('(1,-273.15) [0|0] "K"'), "dbc", "cuts off the offset's fraction: heat"),
        (one_signal() + 'VAL_ 1 heat -1 "none" ;', "kcd", "no labels of negative values: M.heat"),
        (one_signal() + "BO_ 1 N: 1 Battery", "kcd", "left out, as a later message has the same ID: M"),
        (OVERLAPPING, "kcd", "status and hot are overlapping"),
        (OVERLAPPING, "dbf", "past its message's end: Flags.beyond"),
        (USER_DBC, "dbf", "left out, as DBF has no floats: Wide.ratio"),
        (USER_DBC, "dbf", "uses the later of: Cells and Wide"),
    ],
)
def test_the_command_warns(cli, write, text, suffix, warning):
    result = cli("dbc", write(text, "own.dbc"), "-o", f"out.{suffix}")
    assert result.status == 0
    assert [line for line in result.err.splitlines() if line.startswith("warning: ") and warning in line]


@pytest.mark.parametrize("suffix", ["dbc", "kcd", "dbf"])
def test_a_plain_file_gets_no_warning(cli, write, suffix):
    assert cli("dbc", write(one_signal(), "own.dbc"), "-o", f"out.{suffix}").err == "1 message written\n"


def test_what_our_attributes_said_is_told(cli, write):
    assert 'KCD has no place for: texts, codes for "not supported"' in cli("dbc", "victron", "-o", "out.kcd").err


def test_extended_multiplexing_is_written_as_the_format_has_it(cli, write):
    assert " SG_ sub m0M : " in cli("dbc", write(NESTED, "own.dbc")).out
    assert "SG_MUL_VAL_ 1 volts page 0-1;" in cli("dbc", write(ON_TWO_PAGES, "own.kcd")).out


@pytest.mark.parametrize(("ends", "written"), [('min="1"', "[1|255]"), ('max="9" type="signed"', "[-128|9]")])
def test_an_open_range_ends_where_the_bits_do(cli, write, ends, written):
    text = kcd(f'<Signal name="v" offset="0" length="8"><Value {ends}/></Signal>')
    assert written in cli("dbc", write(text, "own.kcd")).out


def test_quotes_anywhere_in_a_dbc_make_a_copy_that_loads(cli, write):
    quoted = r'"a \"b\""'
    text = one_signal() + "\n".join(
        [
            f"VAL_TABLE_ T 0 {quoted} ;",
            f"CM_ {quoted};",
            'BA_DEF_ BO_ "Mine" STRING ;',
            f'BA_DEF_DEF_ "Mine" {quoted};',
            f'BA_ "Mine" BO_ 1 {quoted};',
            "SIG_GROUP_ 1 Group 1 : heat gone;",
        ]
    )
    copy = parse(cli("dbc", write(text, "own.dbc")).out, "own")
    assert (copy.comment, copy.messages["M"].source.dbc.attributes["Mine"].value) == ('a "b"', 'a "b"')


def test_any_text_of_a_kcd_makes_a_dbc_and_a_dbf_that_load(cli, write):
    inner = '<Signal name="VERSION" offset="8" length="8"><Notes>a\n"b"\\</Notes><Value unit="&quot;"/></Signal>'
    switch = f"page of {'very ' * 6}many"
    text = kcd(f'<Multiplex name="{switch}" offset="0" length="8"><MuxGroup count="1">{inner}</MuxGroup></Multiplex>')
    assert "VERSION to VERSION_" in cli("dbc", write(text, "own.kcd"), "-o", "out.dbc").err
    assert bmsdbc.load("out.dbc").decode(1, b"\1\7").signals == {switch.replace(" ", "_"): 1, "VERSION_": 7}
    cli("dbc", "own.kcd", "-o", "out.dbf")
    assert read_dbf(Path("out.dbf").read_text())[1, False].signals["VERSION_"].value(b"\1\7") == 7
