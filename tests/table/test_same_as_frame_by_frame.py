"""The bulk path and the frame-by-frame path give the same values, and count the same skips."""

import random
from collections import defaultdict

import pytest

import bmsdbc
from bmsdbc.detection import log_decoder
from bmsdbc.logs import lines, streams
from bmsdbc.protocol.catalog import find_definition
from bmsdbc.protocol.vocabulary import CELL
from bmsdbc.table import marks, parse, stretches
from tests.detection.captures import DEYE_AS_VICTRON, DEYE_MODULE, DEYE_OWN, TENTHS, US3000D
from tests.support import JK, PYLON, USER_DBC, all_keys, dbc, once, traffic

SYNTAXES = {
    "asc": lambda t, c, i, x, d: f"  {t:.6f} {c}  {i:X}{'x' * x}  Rx   d {len(d)} {d.hex(' ').upper()}",
    "candump": lambda t, c, i, x, d: f"({t + 1.7e9:.6f}) can{c} {i:0{8 if x else 3}X}#{d.hex()}",
    "savvycan": lambda t, c, i, x, d: (
        f"{round(t * 1e6)},{i:08X},{str(x).lower()},Rx,{c},{len(d)},{d.ljust(8, bytes(1)).hex(',').upper()},"
    ),
}
ODD_LINES = ["", "a remark", "1.0 1 ErrorFrame", "(1.0) can0 351#R", "(2.0) can0 20000004#00", "can0 355 [2] 1A 00"]
ODD_LINES += ["(3.0) can0 355#1A00 (3.1) can0 355#1B00", "3.0 1 355 Rx d 1 1A 3.1 1 355 Rx d 1 1B"]
ODD_LINES += ["id=0x355 data: 1A 00", "x" * 5000, "> (3.0) can0 355#1A00", "(3.0) can0 355##0" + "11" * 12]
EDGES = dbc(
    "BO_ 300 Edges: 8 Battery",
    ' SG_ time : 7|11@0- (0.25,-3.5) [0|0] "s" Inverter',
    ' SG_ odd : 19|13@1- (-0.001,7) [0|0] "" Inverter',
    ' SG_ top : 39|32@0+ (1,0) [0|0] "" Inverter',
    "",
    "BO_ 301 Big: 8 Battery",
    ' SG_ all : 0|64@1+ (1,0) [0|0] "" Inverter',
)


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    """So that a short log crosses every boundary, and is proved to have been parsed in columns."""
    for module, name, value in [
        (streams, "CHUNK", 2000),
        (lines, "CHUNK", 2000),
        (parse, "TEXT_AT_ONCE", 5000),
        (stretches, "FRAMES_AT_ONCE", 900),
        (log_decoder, "OVERLAP", 40),
        (marks, "FEW", 3),
        (log_decoder, "BLOCK", 64),
    ]:
        monkeypatch.setattr(module, name, value)
    in_columns, ordinary = [], parse._parse
    monkeypatch.setattr(parse, "_parse", lambda *given: in_columns.append(ordinary(*given)) or in_columns[-1])
    yield
    assert sum(len(parsed.frames) for parsed in in_columns) > 100


def assert_same(log, protocol):
    frames = bmsdbc.decode_log(log, protocol)
    expected, unknown, uncertain = defaultdict(list), 0, set()
    for frame in frames:
        unknown += frame.message is None
        uncertain |= set(frame.uncertain)
        if frame.message:
            expected[frame.protocol, frame.message].append(frame)
    tables = bmsdbc.read_tables(log, protocol)
    problems = [problem for problem in tables.problems if "wide table" not in problem]
    assert (tables.skipped, problems, tables.unknown) == (frames.skipped, frames.problems, unknown)
    assert len(tables) == len(expected)
    # Which slots are cells changes with each random cell count; test_cells.py has that mark.
    assert all(CELL.fullmatch(name) for name in set(tables.uncertain) ^ uncertain)
    for (name, message), own in expected.items():
        table = tables[message if message in tables else f"{name}.{message}"]
        for frame, row in zip(own, table.iter_rows(named=True), strict=True):
            row.pop("date", None)
            assert (row.pop("time"), row.pop("channel")) == (frame.time, frame.channel)
            assert {field: row.pop(field) for field in frame.address} == frame.address
            values = {c.removesuffix("_label").rstrip("_"): str(v) for c, v in row.items() if v is not None}
            assert values == {signal: str(v) for signal, v in frame.signals.items() if v is not None}, frame


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize("name", [*bmsdbc.protocol_names(), "own.dbc", "edges.dbc"])
def test_random_traffic_with_damage(write, name, syntax):
    write(USER_DBC, "own.dbc"), write(EDGES, "edges.dbc")
    rng, messages, text = random.Random(name + syntax), list(find_definition(name).messages.values()), []
    for n in range(500):
        message = rng.choice(messages)
        key = rng.choice(all_keys(message)[:3] + all_keys(message)[-1:]) if n % 20 else (0xA3, False)
        pool = rng.choice([range(256), [0, 0xFF], [0xFF], [0, 1, 0x20, 0x41, 0x80]])
        data = bytes(rng.choices(pool, k=rng.choice([8, message.length, rng.randint(0, 8)])))
        line = SYNTAXES[syntax](n * 0.0371 - 2, rng.choice("112"), *key, data)
        if n > 80 and rng.random() < 0.15:
            cut = rng.randrange(len(line))
            line = (
                line[:cut]
                + rng.choice(["", "G", " ", "0", ",", '"', ".", "\t", "\u2013"])
                + line[cut + rng.choice([0, 1, 99]) :]
            )
        text += [line, rng.choice(ODD_LINES)] if n > 80 and rng.random() < 0.05 else [line]
    assert_same(write("\n".join(text)), name)


def test_detection_changes_its_mind_at_the_same_frame(write):
    late = ["379#C8000000", "04010101#E40CF80C0A006013"]
    log = traffic((0, 90, PYLON[:3]), (90, 400, PYLON), (200, 400, JK), (301, 303, late))
    assert_same([write(log), write(once(JK, "can1") * 200, "second.log")], None)


@pytest.mark.parametrize("seed", range(4))
def test_switches_are_found_at_the_same_frames(write, seed):
    rng, blocks, start = random.Random(seed), [], 0
    for _ in range(8):
        stop = start + rng.randint(1, 30)
        blocks.append((start, stop, rng.choice([DEYE_OWN, DEYE_AS_VICTRON, TENTHS, US3000D]) + DEYE_MODULE))
        start = stop + rng.choice([0, 0, 9])
    assert_same(write(traffic(*blocks)), None)


def test_a_new_header_in_the_middle(write):
    part = "".join(f"{n}.5 1 355 Rx d 2 {n % 90 + 10} 00\n" for n in range(900))
    headers = ["date Mon Jan 15 10:00:00 2024", "date Tue Jan 16 10:00:00 2024", "base dec  timestamps relative"]
    log = write("".join(f"{header}\n{part}" for header in headers))
    assert_same(log, "pylon_lv_v2_0")
    dates = bmsdbc.read_tables(log)["StateOfCharge"]["date"]
    assert [str(dates[n]) for n in (899, 900)] == ["2024-01-15 10:14:59.500000", "2024-01-16 10:00:00.500000"]
