"""However the traffic of all dialects is mixed, switched and thinned, nothing comes out wrong without a mark."""

import os
import random
from functools import cache

import pytest

from bmsdbc.bus.schedule import as_log
from bmsdbc.bus.script import Script
from bmsdbc.bus.state import read_state
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.signatures import signature_of
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.frame import Frame
from bmsdbc.protocol.catalog import all_bundled
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.vocabulary import unit_of
from tests.support import ROOT, all_keys

SEEDS = int(os.environ.get("MIXTURES", 6))
CYCLES = 12
STATE = read_state(ROOT / "docs/examples/battery.toml", {name for d in all_bundled() for name in d.signal_names})


@cache
def simulated(definition):
    """Twelve of its slowest cycles, as frames with their true messages. No frame comes over ten times a second."""
    period = max([1, *(message.cycle_time for message in definition.messages.values() if message.required)])
    frames = [Frame.of(message) for message in as_log(Script(definition, STATE, True, {}), CYCLES * period)]
    slower = {(frame.id, frame.data, round(frame.time, 1)): frame for frame in frames}.values()
    return [(frame, definition.find((frame.id, frame.extended))[0]) for frame in slower], CYCLES * period


def ids(definition):
    return {(frame.id, frame.extended) for frame, _ in simulated(definition)[0]}


def stretch(definition, start, rng):
    """A logger that filters loses some IDs altogether, and one that is overloaded loses frames here and there."""
    frames, _ = simulated(definition)
    unlogged = {key for key in sorted(ids(definition)) if rng.random() < 0.3} if rng.random() < 0.5 else set()
    kept = [(f, m) for f, m in frames if m.required or (f.id, f.extended) not in unlogged]
    loss = rng.choice([0, 0.05])
    return [(f._replace(time=f.time + start), m) for f, m in kept if rng.random() >= loss]


def signatures(pairs):
    return {signature_of((frame.id, frame.extended), frame.data) for frame, _ in pairs}


def mixture(definition, rng):
    sisters = [other for other in all_bundled() if are_sisters(other, definition)]
    second = rng.choice(rng.choice([sisters, all_bundled()]))
    first, second = rng.sample([definition, second], 2)
    frames, later = stretch(first, 0, rng), stretch(second, simulated(first)[1] + rng.choice([0, 7]), rng)
    if signatures(later) - signatures(frames):  # a switch in which frames only stop cannot be seen, as the manual says
        frames += later
    keys = {key for one in (first, second) for message in one.messages.values() for key in all_keys(message)}
    strangers = [
        d for d in all_bundled() if not ids(d) & keys and not are_sisters(d, first) and not are_sisters(d, second)
    ]
    strangers = [d for d in strangers if not any(map(d.find, ids(first) | ids(second)))]
    if rng.random() < 0.5:
        frames += stretch(rng.choice(strangers), rng.choice([0, 5]), rng)
    return sorted(frames, key=lambda pair: pair[0].time), (first.name, second.name)


@pytest.mark.parametrize("definition", all_bundled(), ids=lambda definition: definition.name)
def test_no_value_or_direction_is_wrong_without_a_mark(definition):
    sure = total = 0
    for seed in range(SEEDS):
        pairs, names = mixture(definition, random.Random(f"{definition.name} {seed}"))
        readings = [reading for batch in Decoder().run([[frame for frame, _ in pairs]]) for _, reading in batch]
        for (frame, message), reading in zip(pairs, readings, strict=True):
            truth = decode(message, frame.data)
            total += sum(bool(unit_of(name)) for name in truth)
            for name in (name for name in reading.signals if unit_of(name) and name not in reading.uncertain):
                where = seed, names, frame, reading.route.definition.name, name
                assert reading.signals[name] in (None, truth.get(name)), where
                sign = reading.route.message.signals[name].charging_sign
                assert name not in truth or sign in (None, message.signals[name].charging_sign), where
                sure += 1
    assert sure > 0.7 * total  # to mark everything would be no answer
