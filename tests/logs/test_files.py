"""Containers, encodings and refusals. A file's name says nothing about its content."""

import bz2
import gzip
import importlib.util
import lzma
import random
import tracemalloc
from pathlib import Path

import can
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bmsdbc
from bmsdbc.logs.source import LogFile
from tests.support import PYLON, once, process, split, traffic

EXPECTED = [split(frame) for frame in PYLON]
HAS_MF4 = bool(importlib.util.find_spec("asammdf"))


def read(name):
    source = LogFile(name)
    return [(f.id, f.extended, f.data) for batch in source.batches() for f in batch], source.tally


def written_by_python_can(suffix, messages):
    with can.Logger(f"written.{suffix}") as writer:
        for message in messages:
            writer(message)
    return Path(f"written.{suffix}").read_bytes()


def messages(frames):
    return [
        can.Message(timestamp=1.7e9 + n, arbitration_id=i, is_extended_id=wide, data=data, channel=0)
        for n, (i, wide, data) in enumerate(frames)
    ]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "gbk"]
)
def test_encodings_and_line_ends(write, encoding, ending):
    text = once(PYLON) + "25 \u00b0C \u2014 fine\n"
    frames, tally = read(write(text.replace("\n", ending).encode(encoding)))
    assert (frames, tally.damaged, tally.other_lines) == (EXPECTED, 0, 1)


def test_a_windows_dash(write):
    assert read(write("CAN message: 0x35C \u2013 C0 00".encode("cp1252")))[0] == [(0x35C, False, b"\xc0\0")]


def test_nuls_from_a_power_cut(write):
    assert read(write(once(PYLON[:3]) + "\0" * 9000 + once(PYLON[3:])))[0] == EXPECTED


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_archives_whole_and_cut_off(write, module):
    assert read(write(module.compress(once(PYLON).encode())))[0] == EXPECTED
    packed = module.compress(traffic((0, 6000, PYLON)).encode())
    frames, tally = read(write(packed[:-8]))
    assert frames[:6] == EXPECTED
    assert "cut off" in tally.problems[-1]


@pytest.mark.parametrize(
    "suffix",
    [
        "asc",
        "log",
        "csv",
        "trc",
        "blf",
        "txt",
        pytest.param("mf4", marks=pytest.mark.skipif(not HAS_MF4, reason="needs the extra mf4")),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_what_python_can_writes(write, suffix, pack):
    frames = [*EXPECTED, (0x356, True, b""), (0x1806E5F4, True, b"12345678")]
    assert read(write(pack(written_by_python_can(suffix, messages(frames))), "anything.bin"))[0] == frames


def test_a_cut_off_blf_is_reported(write):
    rng = random.Random(5)
    whole = written_by_python_can("blf", messages([(0x356, False, rng.randbytes(8)) for _ in range(9000)]))
    frames, tally = read(write(whole[: len(whole) // 2]))
    assert 0 < len(frames) < 9000
    assert f"cut off after {len(whole) // 2} of {len(whole)} bytes" in tally.problems[0]


def test_a_blf_with_an_object_of_no_size_comes_to_an_end(write):
    with can.BLFWriter(name := write(b""), compression_level=0) as writer:
        for message in messages(EXPECTED):
            writer(message)
    whole = Path(name).read_bytes()
    size = whole.rindex(b"LOBJ") + 8
    frames, tally = read(write(whole[:size] + bytes(4) + whole[size + 4 :]))
    assert (frames, "an object has no size" in tally.problems[0]) == (EXPECTED[:-1], True)


def test_a_blf_on_stdin(write):
    assert b"6 decoded" in process("decode", "-", input=written_by_python_can("blf", messages(EXPECTED))).stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        (gzip.compress(b""), "empty"),
        (b"date Mon Jan 15 10:00:00.000 am 2024\nbase hex  timestamps absolute\n", "only a header"),
        (b"Dear installer,\n", "--pattern"),
        (b"(1.0) can0 356#123\n", "test.log:1: the data"),
        (b"PK\x03\x04rest", "damaged or cut off"),
        (b"LOGG", "BLF header"),
        (b"\x1f\x8bnonsense", "archive is damaged"),
        (random.Random(6).randbytes(3000), "binary file"),
        (b"MDF     4.10    ", "cannot be read" if HAS_MF4 else 'pip install ".[mf4]"'),
    ],
    ids=range(11),
)
def test_a_file_without_frames_is_refused_with_the_cause(cli, write, content, cause):
    result = cli("decode", write(content))
    assert (result.status, result.out) == (2, "")
    assert cause in result.err


@given(st.sampled_from([b"", b"LOGG", b"\x1f\x8b\x08", b"BZh9", b"\xfd7zXZ\x00", b"\xff\xfe"]), st.binary(max_size=300))
def test_random_bytes_are_refused(write, magic, rest):
    with pytest.raises(bmsdbc.BmsdbcError):
        read(write(magic + rest))


def peak_memory(action):
    tracemalloc.start()
    try:
        return action(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_an_overlong_line_is_skipped_without_being_held(write):
    name = write(gzip.compress(b"A" * 40_000_000 + b"\n" + once(PYLON).encode(), 1))
    (frames, tally), peak = peak_memory(lambda: read(name))
    assert (frames, tally.problems) == (EXPECTED, ["test.log:1: longer than 4096 characters; line skipped"])
    assert peak < 4_000_000


def test_several_files_and_the_summary(cli, write):
    paste = write("any ideas?\n> id=0x355 data: 58 00 5E 00\n> can0 356 [6] 7A 13\n", "paste.txt")
    result = cli("decode", "-p", "pylon_lv_v2_0", write(once(PYLON)), paste, "--format", "jsonl")
    assert len(result.records) == 7
    assert "paste.txt:3: 2 readable data bytes, but the length says 6; line skipped" in result.said
    assert "1 damaged line, 1 other line" in result.said
    assert (
        "paste.txt: the shape of its frames was learnt from the log; check that line 2 is 355#58005E00" in result.said
    )


def test_text_from_a_log_never_reaches_the_terminal_raw(cli, write):
    log = write("a\x1b]0;x\x07 356 00\nb 356 7A13\nb 356 \x1b]\n")
    result = cli("decode", log, "--pattern", r"(?P<channel>\S+) (?P<id>\w+) (?P<data>\S+)")
    assert "a\\x1b]0;x\\x07" in result.out
    assert "\x1b" not in result.out + result.err


def test_a_failed_checksum_is_shown_after_any_number_of_damaged_lines(write):
    packed = gzip.compress((once(PYLON) + "356#1\n" * 9).encode())
    assert "may be wrong" in read(write(packed[:-8] + bytes(8)))[1].problems[-1]
