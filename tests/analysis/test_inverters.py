"""The inverter: recognising it, its needs, its habits, and the file that holds them."""

import re

import pytest

import bmsdbc
from bmsdbc.makes.knowledge import knowledge
from bmsdbc.protocol.vocabulary import VOCABULARY
from tests.analysis.packs import KEEPALIVE, SUNNY_ISLAND, VICTRON_GX, pack, steady, story, without
from tests.support import AUX, JK, ROOT, traffic

DEYE = ["305#1E2D0C0F06180000"]  # 12:45:30 on 15 June 2024
SMA_SET = [*pack()[:3], "35A#AAAAAAAAAAAAAAAA"]
BYD = ["110#10680D2001F401F4", "150#177026AC00C80190", "1D0#0FA0000000C80308"]


def told(result):
    return [finding.text for finding in result.findings if finding.rule == "inverter"]


@pytest.mark.parametrize(
    ("frames", "name"),
    [
        (pack(inverter=VICTRON_GX), "Victron GX"),
        (SMA_SET + SUNNY_ISLAND, "SMA Sunny Island"),
        (pack(inverter=DEYE), "Deye"),
        (pack(inverter=["00000305#0000000000000000"]), "Schneider"),
        (pack(inverter=["301#0102030405060708"]), "Growatt LV"),
        ([*AUX, "00003010#0001000000000000"], "Growatt HV"),
        (["00001871#0100010000000000"], "SolaX or FoxESS"),
        ([*BYD, "151#00536F6C69730000"], "Solis"),
        (pack(), None),
        (AUX, None),
        (pack(inverter=["301#01", *(f"{n:03X}#00" for n in range(0x7A0, 0x7B0))]), None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_it_is_recognised_by_its_frames(check, frames, name):
    result = check(traffic((0, 5, frames)))
    assert (result.inverter, bool(told(result))) == (name, bool(name))


def test_its_frames_are_not_unknown_ones(check):
    result = check(steady(inverter=["00000305#0000000000000000"]))
    assert [finding.rule for finding in result.findings] == ["inverter"]
    assert "single report" in told(result)[0]


def test_a_name_overrules_the_frames_and_says_so(check):
    result = check(steady(inverter=VICTRON_GX), inverter="Sunsynk")
    assert (result.inverter, "looks like a Victron GX" in told(result)[0]) == ("Deye", True)
    assert check(traffic((0, 5, SMA_SET)), inverter="sma").inverter == "SMA Sunny Island"


def test_a_wrong_name_is_refused_with_the_right_ones(cli):
    result = cli("check", "356#00", "--inverter", "vicron")
    assert (result.status, "sungrow, victron" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("log", "name", "expected", "words"),
    [
        (steady(inverter=SUNNY_ISLAND), None, ("missing-frame", 0x35A), "the SMA Sunny Island needs it"),
        (traffic((0, 20, without(pack(), "356"))), "victron", ("missing-frame", 0x356), "the Victron GX needs it"),
        (traffic((0, 60, pack()[:-1], 4)), "victron", ("late-frame", 0x351), "Victron GX from a single report"),
        (traffic((0, 60, pack()[:-1], 10), (0, 60, VICTRON_GX)), None, ("late-frame", 0x351), "5 times"),
        (
            traffic((0, 99, SMA_SET[::2] + SUNNY_ISLAND + SMA_SET[3:]), (0, 9, SMA_SET[1:2])),
            None,
            ("late-frame", 0x355),
            "F952",
        ),
        (traffic((0, 20, JK)), "victron", ("dialect-mismatch", None), "not known to take"),
        (
            traffic((0, 20, ["351#3002E803E803CC01", "355#3C006400", "356#12020000C8000000"])),
            "sol-ark",
            ("short-frame", 0x355),
            "8 bytes",
        ),
        (story((20, {}), (30, None), (20, {}), inverter=DEYE), None, ("silence", None), "The battery sent nothing"),
    ],
    ids=range(8),
)
def test_its_needs_are_applied(causes, log, name, expected, words):
    (finding,) = causes(log, inverter=name)
    assert ((finding.rule, finding.id), words in finding.text) == (expected, True), finding.text


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"cvl": 0}, "Victron GX from a single report: A charge voltage limit of 0 V"),
        ({"cvl": 53.2, "volts": 50}, "it replaces a charge voltage limit of 30 to 54 V"),
        ({"dcl": 0, "soc": 5}, "as a low-battery alarm"),
    ],
)
def test_a_habit_is_told_only_where_the_log_shows_its_trigger(check, values, words):
    assert len(told(check(steady(inverter=VICTRON_GX)))) == 1
    assert [words in text for text in told(check(steady(inverter=VICTRON_GX, **values)))] == [False, True]
    assert told(check(steady(inverter=[KEEPALIVE], **values))) == []


def test_the_file_is_sound():
    known = knowledge()
    facts = known.facts
    dialects = {sign.speaks for sign in known.signs} | {d for make in known.makes.values() for d in make.dialects}
    triggers = [fact.when for fact in facts if fact.when]
    assert dialects | {when.dialect for when in triggers} <= {"", *bmsdbc.protocol_names()}
    assert {name for when in triggers for name in when.value} <= VOCABULARY.keys()
    code = "".join(path.read_text() for path in ROOT.glob("src/bmsdbc/analysis/**/*.py"))
    of_codes = {tag for one in known.codes for when in one.shown_for for tag in when.split()}
    tags = {tag for tag in of_codes if not re.match("0x|protection_|warning_", tag)}
    for tag in tags.union(*(when.shows for when in triggers)) - VOCABULARY.keys():
        made_up = re.sub(r"^(dis)?charge(?=-)|(?<=^no-)(dis)?charge|^inverter(?=-)|zero$", r"\\{[^}]+\\}", tag)
        assert re.search(f'"{made_up}"', code), tag
