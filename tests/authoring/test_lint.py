import contextlib
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bmsdbc.authoring.lint import DBC_RULES, lint, meaning
from bmsdbc.authoring.lint.statements import scan
from bmsdbc.protocol.catalog import all_bundled
from bmsdbc.protocol.loader import parse
from tests.authoring.own_files import OVERLAPPING, kcd
from tests.support import ROOT, dbc

CLEAN = """VERSION ""

NS_ :
\tCM_

BS_:

BU_: Battery Inverter

BO_ 854 Status: 8 Battery
 SG_ pack_voltage : 0|16@1+ (0.01,0) [0|100] "V" Inverter
 SG_ mode : 16|8@1+ (1,0) [0|3] "" Inverter
 SG_ ready : 24|1@1+ (1,0) [0|1] "" Inverter

BO_ 2147488593 Query: 8 Inverter

CM_ BO_ 854 "Status; see http://example.org // here.";
BA_DEF_  "Baudrate" INT 0 1000000;
BA_DEF_ BO_  "Role" STRING ;
BA_DEF_ BO_  "Mine" STRING ;
BA_DEF_DEF_  "Baudrate" 0;
BA_DEF_DEF_  "Role" "status";
BA_DEF_DEF_  "Mine" "";
BA_ "Role" BO_ 2147488593 "query";
VAL_ 854 mode 0 "off" 1 "on" ;
"""


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def with_attributes(target, **values):
    text = CLEAN
    for name, value in values.items():
        kind, empty, shown = ("INT 0 65535;", 0, value) if isinstance(value, int) else ("STRING ;", '""', f'"{value}"')
        text = text.replace('BA_DEF_DEF_  "Baud', f'BA_DEF_ {target[:3]}  "{name}" {kind}\nBA_DEF_DEF_  "Baud')
        text = text.replace('BA_ "Role"', f'BA_DEF_DEF_  "{name}" {empty};\nBA_ "Role"')
        text = text.replace("VAL_ 854", f'BA_ "{name}" {target} {shown};\nVAL_ 854')
    return text


FAULTS = [
    ("\ufeff" + CLEAN, 1, "byte-order mark"),
    (changed('"V"', '"\u00b0C"'), 11, "outside ASCII"),
    (changed("BS_:\n", "BS_:\r\r\n"), 6, "stray CR"),
    (changed("BS_:\n", ""), 1, "usual opening"),
    (changed("Inverter\n\nBO_ 854", "Inverter\nBO_ 854"), 8, "blank line after BU_"),
    (changed("Inverter\n\nBO_ 854", "Inverter\n\tBO_ 854"), 8, "next line for a node"),
    (changed("Status: 8", "Status:  8"), 10, "run of blanks"),
    (changed("BO_ 854 Status", 'CM_ BO_ 854 "Early.";\nBO_ 854 Status'), 10, "above its message"),
    (changed("SG_ mode :", "SG_ mode m1 :"), 12, "which multiplexer"),
    (changed('1 "on"', '0 "on"'), 25, "a value stands twice"),
    (changed("ready : 24", "ready : 64"), 13, "past the message's end"),
    (changed("\tCM_", "  CM_"), 4, "with a TAB"),
    (changed("BU_:", "BU_ :"), 8, "loses nodes"),
    (changed(" SG_ mode", "\tSG_ mode"), 12, "drops this signal"),
    (changed("(0.01,0)", "(0.01, 0)"), 11, "drops this signal"),
    (changed('[0|3] "" Inverter', '[0|3] ""'), 12, "drops this signal"),
    (changed("Status: 8", "Status:8"), 10, "misreads this message"),
    (changed("BO_ 854 Status", "BO_ 0x356 Status"), 10, "in decimal"),
    (changed("8 Battery", "8"), 10, "misreads this message"),
    (changed('here.";', 'here." ;'), 17, "drops this comment"),
    (changed("; see", "\nSG_ see"), 17, "drops this comment"),
    (changed("; see", "x" * 400), 17, "in every row"),
    (changed("; see", "x" * 6000), 17, "6000 characters"),
    (changed('BA_DEF_  "Baud', 'BA_DEF_ "Baud'), 18, "two blanks"),
    (changed('"Role" STRING ;', '"Role" STRING;'), 19, "drops this definition"),
    (changed('BA_DEF_DEF_  "Role"', 'BA_DEF_DEF_ "Role"'), 22, "loses this default"),
    (changed('593 "query";', '593\n"query";'), 24, "drops this attribute"),
    (changed('"off" 1', '"off"  1'), 25, "garbles this value table"),
    (changed('"off"', '"o\\"ff"'), 25, "garbles this value table"),
    (changed('0 "off" 1 "on" ;', "Modes;"), 25, "garbles this value table"),
    (changed("BO_ 854 Status", f'VAL_TABLE_ T 0 "{"x" * 65}" ;\nBO_ 854 Status'), 10, "64 characters"),
    (changed('"on" ;', '"on" ; '), 25, "trailing blank"),
    (changed('"V" Inverter', '"V" Inverter // volts'), 11, "trailing // remark"),
    (changed('0;\nBA_DEF_DEF_  "Role"', '0; BA_DEF_DEF_  "Role"'), 21, "one statement to a line"),
    (CLEAN + 'CM_ "Late.";\n', 26, "one pass"),
    (changed("BO_ 2147488593 Query", "BO_ 4945 Query"), 15, "write 2147488593"),
    (changed("BO_ 2147488593 Query", "BO_ 854 Query"), 15, "same ID"),
    (changed("BO_ 2147488593 Query", "BO_ 2147484502 Query"), 15, "cannot tell this ID"),
    (changed("Query: 8", "Query: 9"), 15, "more than 8 bytes"),
    (changed("Query:", "status:"), 15, "line 10 has the name"),
    (changed("ready", "Mode"), 13, "ignores case"),
    (changed("ready", "r" * 33), 13, "33 characters"),
    (changed("ready", "class"), 13, "name in Python"),
    (changed('"V" Inverter', '"V" Inverter,Charger'), 11, "no node Charger"),
    (changed("0|16@1+", "0|64@1+"), 11, "53 bits"),
    (changed("0|16@1+", "0|16@4+"), 11, "private type"),
    (changed("24|1@1+", "24|1@1-"), 13, "signed bit"),
    (changed('[0|3] ""', '[0|3] "a,b"'), 12, "comma"),
    (CLEAN + "SIG_VALTYPE_ 854 pack_voltage : 1;\n", 26, "floats"),
    (changed("(0.01,0)", "(0,0)"), 11, "factor of 0"),
    (changed("(0.01,0)", "(0.0009765625,0)"), 11, "6 significant digits"),
    (changed("(0.01,0)", "(1,-273.15)"), 11, "offset's fraction"),
    (changed("[0|100]", "[0|0]"), 11, "within [0|655.35]"),
    (changed("[0|100]", "[100|0]"), 11, "minimum is above"),
    (changed("[0|100]", "[0|656]"), 11, "wider than the bits"),
    (changed("CM_ BO_ 854", "CM_ BO_ 855"), 17, "no message 855"),
    (changed('"Role" BO_ 2147488593', '"Role" BO_ 4945'), 24, "write 2147488593"),
    (changed("VAL_ 854 mode", "VAL_ 854 node"), 25, "no signal node"),
    (changed("VAL_ 854 mode", "VAL_ 854 pack_voltage"), 25, "scaled value"),
    (changed('1 "on"', '256 "on"'), 25, "does not fit"),
    (changed('1 "on"', '-1 "on"').replace("16|8@1+", "16|8@1-"), 25, "label of -1"),
    (changed('"on"', '"off"'), 25, "stands twice"),
    (changed('BA_DEF_DEF_  "Mine" "";\n', ""), 20, "no default"),
    (changed('"Mine" STRING ;', '"Mine" HEX 0 9;'), 20, "damages HEX"),
    (changed("Mine", "matchingcriteria"), 20, "loose matching"),
    (changed("Mine", "Constant"), 20, "belongs to a signal"),
    (changed("Mine", "Requierd"), 20, "write Required"),
    (changed('BA_ "Role"', 'BA_ "Part"'), 24, "Part is not defined"),
    (changed('"Role" BO_ 2147488593 "query"', '"Role" SG_ 854 mode "query"'), 24, "another kind of object"),
    (changed('"query"', '"question"'), 24, "one of status, event"),
    (changed('"Mine" ""', '"Mine" "adr*0x1000"'), 23, "use one word"),
    (changed("mode : 16|8", "mode : 8|8"), 12, "overlapping"),
    (changed("BS_:", "BS_:\nnonsense"), 7, "does not load"),
    (changed('"V"', '"mV"'), 11, 'make it "V"'),
    (changed("mode", "charge_enable").replace('"off"', '"idle"'), 12, "is a flag"),
    (changed("mode", "manufacturer"), 12, "is a text"),
    (changed("mode", "alarm_mode").replace('"off"', '"idle"'), 12, "could never be off"),
    (with_attributes("SG_ 854 mode", PositiveCurrent="charging"), 12, "not in A"),
    (with_attributes("SG_ 854 pack_voltage", VersionDigits="1_2"), 11, "plain integer"),
    (with_attributes("SG_ 854 ready", NotSupported="1"), 13, "no effect"),
    (with_attributes("SG_ 854 mode", Constant="0x100"), 12, "does not fit"),
    (with_attributes("SG_ 854 mode", TextField="ready"), 13, "no other signal has its name"),
    (with_attributes("BO_ 854", ReplyTo="Question"), 10, "no message"),
    (with_attributes("BO_ 854", ReplyTo="Query", ReplyWhen="now"), 10, "no label"),
    (changed('"query"', '"heartbeat"'), 15, "needs a Timeout"),
    (with_attributes("BO_ 854", PollInterval=1000), 10, "only a query"),
    (with_attributes("BO_ 854", Required=1), 10, "when this Required frame is due"),
    (with_attributes("BO_ 854", AddressField="n"), 10, "AddressStep"),
    (with_attributes("BO_ 854", AddressField="n", AddressStep=4091, AddressLast=1), 10, "as has Query"),
    (with_attributes("BO_ 854", Example="FFFF"), 10, "outside its range"),
    (with_attributes("BO_ 854", Example="00" * 9), 10, "9 bytes"),
]


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_clean_file(cli, write, ending):
    result = cli("lint", write(CLEAN.replace("\n", ending), "a.dbc"))
    assert (result.status, result.out) == (0, "")


@pytest.mark.parametrize(("text", "line", "words"), FAULTS, ids=[words for _, _, words in FAULTS])
def test_a_fault_is_reported_on_its_line_with_a_fix(cli, write, text, line, words):
    result = cli("lint", write(text, "a.dbc"))
    assert result.status == 1
    assert [
        said
        for said in result.out.splitlines()
        if said.startswith(f"a.dbc:{line}: ") and words in said and "; " in said
    ]


@pytest.mark.parametrize("start", ["SG_ mode :", "    SG_ mode :", " SG_  mode  :  "])
def test_any_indent_and_runs_of_blanks_are_safe_in_a_signal(write, start):
    text = changed(' SG_ mode : 16|8@1+ (1,0) [0|3] ""', f'{start} 16|8@1+   (1,0)  [0|3]  "" ')
    assert lint(Path(write(text, "a.dbc"))) == []


FOREIGN = dbc("BO_ 1 M: 8 Battery", *(f' SG_ s{n} : {n}|1@1+ (1,0) [0|0] "" Inverter' for n in range(30)))


def test_conventions_alone_do_not_fail_a_foreign_file(cli, write):
    result = cli("lint", write(FOREIGN, "a.dbc"))
    assert (result.status, len(re.findall(r"^a.dbc:\d+: .*; .* \[convention\]$", result.out, re.MULTILINE))) == (0, 10)
    assert (
        result.err == "0 errors in 1 file, and 30 departures from bmsdbc's conventions; --strict lists the other 20\n"
    )


def test_an_error_is_never_buried_under_conventions(cli, write):
    result = cli("lint", write(FOREIGN.replace(" SG_ s29", "\tSG_ s29"), "a.dbc"))
    errors = [line for line in result.out.splitlines() if not line.endswith("[convention]")]
    assert (result.status, len(errors)) == (1, 1)
    assert errors[0].startswith("a.dbc:39: SavvyCAN or BUSMASTER drops this signal; ")


@pytest.mark.parametrize(
    ("more", "options"), [("", ["--strict"]), ('BA_DEF_  "TieRank" INT 0 9;\nBA_DEF_DEF_  "TieRank" 1;\n', [])]
)
def test_conventions_bind_on_request_and_in_a_file_with_our_attributes(cli, write, more, options):
    result = cli("lint", *options, write(FOREIGN + more, "a.dbc"))
    assert (result.status, result.out.count("[convention]\n"), result.err) == (1, 30, "30 errors in 1 file\n")


def test_what_loading_puts_up_with_is_an_error_here(write):
    assert [line for line, _ in lint(Path(write(OVERLAPPING, "a.dbc")))] == [14, 15]
    text = kcd('<Signal name="a" offset="0" length="8"/>\n<Signal name="b" offset="7"/>')
    assert [(line, "a and b are overlapping" in said) for line, said in lint(Path(write(text, "a.kcd")))] == [(2, True)]


def test_every_rule_is_tripped():
    for rule in DBC_RULES:
        assert any(list(rule(scan(text, text))) for text, _, _ in FAULTS), rule
    definitions = []
    for text, _, _ in FAULTS:
        with contextlib.suppress(ValueError):
            definitions.append(parse(text, "a"))
    for rule in meaning.RULES:
        assert any(list(rule(d, message)) for d in definitions for message in d.messages.values()), rule


@pytest.mark.parametrize("path", sorted(ROOT.glob("dbc/**/*.dbc")), ids=lambda p: f"{p.parent.name}-{p.name}")
def test_our_files_have_no_error_and_depart_from_no_convention(path):
    assert lint(path) == []


def test_our_files_keep_our_conventions():
    for definition in all_bundled():
        assert definition.bitrate and definition.title != definition.name
        for message in definition.messages.values():
            assert message.comment and message.examples, (definition.name, message.name)
            assert re.fullmatch("([A-Z][a-z0-9]*)+", message.name)
            for signal in message.signals.values():
                assert signal.comment and (signal.labels or signal.kind != "flag"), (definition.name, signal.name)
                assert all(re.fullmatch("[a-z][a-z0-9_]*", word) for word in (signal.name, *signal.labels.values()))
                assert signal.positive_current or signal.name != "pack_current"


@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.text('"\n;:|@ (,0-9e_BOSG\u00b2', max_size=6))
def test_a_damaged_file_gives_lines_that_exist(write, start, length, insert):
    text = CLEAN[:start] + insert + CLEAN[start + length :]
    assert all(1 <= line <= text.count("\n") + 1 for line, _ in lint(Path(write(text, "a.dbc"))))


def test_a_missing_file(cli):
    assert cli("lint", "gone.dbc").status == 2
