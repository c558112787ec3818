"""The findings do not depend on how a log is read: with polars or without, in large blocks or in small ones."""

import random
import sys

import pytest

import bmsdbc
from bmsdbc.analysis import feed
from bmsdbc.battery import history
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.logs.source import LogFile
from bmsdbc.table import parse, readings, stretches
from tests.analysis.packs import KEEPALIVE, VICTRON_GX, pack, without
from tests.support import AUX, JK, traffic

CHANGES = [
    *({"ccl": 0}, {"dcl": 0}, {"cvl": 0}, {"cvl": 52}, {"soc": 5}, {"soc": 140}, {"volts": 3}, {"amperes": 150}),
    *({"flags": 0x40}, {"flags": 0xE0}, {"alarms": "08000000"}, {"cells": (3.1, 3.4)}, {"dcl": -100}, {}, {}, {}),
]


def eventful(seed):
    """Faults that come and go, frames that stay away, pauses, other batteries, and a clock that starts again."""
    rng, log = random.Random(seed), ""
    for _ in range(2):
        blocks, time = [], 0
        for _ in range(12):
            seconds, change = rng.choice([2, 8, 40, 70]), rng.choice(CHANGES) | rng.choice(CHANGES)
            absent = rng.choice([(), (), (), ("351",), ("356",), ("35",), ("3",)])
            for second in range(time, time + seconds):
                values = {
                    "amperes": rng.gauss(-9, 3),
                    "cells": (3.3, 3.31),
                    "inverter": [[KEEPALIVE], VICTRON_GX][seed % 2],
                }
                blocks.append((second, second + 1, without(pack(**values | change), *absent)))
            time += seconds
        blocks.append((50.5, 120.5, [JK, AUX, ["0A3#01"]][seed % 3]))
        log += traffic(*blocks)
    return log


@pytest.mark.parametrize("seed", range(6))
def test_with_polars_and_without(write, monkeypatch, seed):
    logs = [write(eventful(seed)), write(eventful(seed + 10)[:30_000], "cut.log")]
    monkeypatch.setattr(history, "BLOCK", 1500)
    monkeypatch.setattr(feed, "BULK_FROM", 0)
    with monkeypatch.context() as bare:
        bare.setitem(sys.modules, "polars", None)
        expected = bmsdbc.check_log(logs)
    for module, name, value in (
        (parse, "TEXT_AT_ONCE", 50_000),
        (stretches, "FRAMES_AT_ONCE", 9000),
        (readings, "AT_ONCE", 999),
    ):
        monkeypatch.setattr(module, name, value)
    used, chunks = [], readings.chunks
    monkeypatch.setattr(readings, "chunks", lambda source: used.append(source) or chunks(source))
    assert bmsdbc.check_log(logs) == expected
    assert (len(used), len({finding.rule for finding in expected.findings}) >= 7) == (2, True)


@pytest.mark.parametrize("seed", range(6))
def test_in_small_blocks(write, monkeypatch, seed):
    log = write(eventful(seed))
    expected = bmsdbc.check_log(log)
    monkeypatch.setattr(history, "BLOCK", 331)
    assert bmsdbc.check_log(log) == expected


@pytest.mark.parametrize("ids", [("351", "355", "356"), ("35",), ("3",)])
def test_the_same_values_are_marked(write, ids):
    """The fewer frames there are, the more dialects tie; and some values are marked only while they are 0."""
    rng = random.Random(5)
    choices = {"amperes": [0, 9, -9], "volts": [53, 52.1], "degrees": range(20), "dvl": [0, 46], "ccl": range(50)}
    cycles = (pack(**{name: rng.choice(values) for name, values in choices.items()}) for _ in range(300))
    log = write(traffic(*((n, n + 1, [f for f in frames if f.startswith(ids)]) for n, frames in enumerate(cycles))))

    def read(in_bulk):
        decoder = Decoder()
        parts = feed.readings(LogFile(log), decoder, in_bulk)
        return [(r.signals, r.uncertain) for part in parts for r in part.readings], decoder.uncertain, decoder.decoded

    expected = read(in_bulk=False)
    assert read(in_bulk=True) == expected
    assert {bool(marks) for _, marks in expected[0]} == {True, False}
