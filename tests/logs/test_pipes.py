"""A pipe gives its lines one at a time, and stays open."""

import os

import pytest

from bmsdbc.logs import source
from bmsdbc.logs.parser import Parser
from bmsdbc.logs.syntax import Options
from bmsdbc.logs.tally import Tally
from tests.logs.test_captures import PACKETS, packet, pcap

GAPS = [f" ({gap:010.6f})  can0  356   [1]  00\n" for gap in (0, 0.25, 0.25, 0.125, 0.25)]


@pytest.fixture
def pipe(monkeypatch):
    monkeypatch.setattr(source, "PATIENCE", 0.1)
    reading, writing = os.pipe()
    yield source.LogFile(f"/dev/fd/{reading}"), lambda data: os.write(writing, data)
    os.close(writing), os.close(reading)


def first_frames(log):
    return next(batch for batch in log.batches() if batch)


def test_a_learnt_shape_comes_out_before_the_end(pipe):
    log, send = pipe
    send(b"35C 40\n356 88 13 64 00 0A 01\n")
    assert [frame.id for frame in first_frames(log)] == [0x35C, 0x356]


def test_a_capture_comes_out_before_the_end(pipe):
    log, send = pipe
    send(pcap(227, "<", [packet(227, "<", *PACKETS[0])]))
    assert first_frames(log)[0].id == 0x356


def test_lines_that_wait_are_read_when_the_user_stops(pipe, monkeypatch):
    log, send = pipe
    monkeypatch.setattr(source, "PATIENCE", 1000)
    real = Parser.parse
    monkeypatch.setattr(Parser, "parse", lambda *given: setattr(log, "stopping", True) or real(*given))
    send(b"356 88 13 64 00 0A 01\n")
    assert first_frames(log)[0].id == 0x356


def test_lines_that_say_too_little_wait_on():
    parser = Parser("log", Tally(), Options())
    assert parser.parse("35C 40\n") + parser.hurry() + parser.parse("356 88 13 64 00 0A 01\n") == []
    assert [frame.id for frame in parser.hurry()] == [0x35C, 0x356]


def test_known_lines_do_not_wait():
    assert len(Parser("log", Tally(), Options()).parse("root@venus:~# candump can0\n  can0  356   [1]  00\n")) == 1


@pytest.mark.parametrize(
    ("hurried", "third", "note"), [(5, 0.5, "(candump -td);"), (2, 0.25, "that showed only after 3 lines")]
)
def test_candump_td_line_by_line(hurried, third, note):
    tally = Tally()
    parser, frames = Parser("log", tally, Options()), []
    for number, line in enumerate(GAPS, 1):
        frames += parser.parse(line) + (parser.hurry() if number == hurried else [])
    assert [frame.time for frame in frames + parser.finish()] == [0, 0.25, third, 0.625, 0.875]
    assert note in tally.notes[0]
