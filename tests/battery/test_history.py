"""Blocks of frames leave the batteries as frame after frame does."""

import math

from hypothesis import given
from hypothesis import strategies as st

from bmsdbc.battery.history import Block, History, Readings
from bmsdbc.battery.systems import Systems
from bmsdbc.battery.timeline import Timeline
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.frame import Frame
from bmsdbc.protocol.catalog import bundled
from tests.support import split

FRAMES = ["356#7A13F2FE0B013200", "356#B4146400C800", "356#0014", "35A#04", "35A#08", "35A#00", "30F#01", "30F#02"]
FRAMES += ["7F4#01", "7F4#00", "7F5#03", "2F5#1301D71133006400", "0A3#01"]
STEPS = st.sampled_from([None, 0, 0.01, 1, 1, 2, 4, 70, -1, -30, 1.7e9])


def ages(device, now):
    return [(s.route.id, str(float(s.time)), s.pace.count, s.limit(), s.is_stale(now)) for s in device.streams]


def state(systems, now):
    return [
        ([stream.reading for stream in device.streams], device.alarms(now), ages(device, now))
        for system in systems
        for device in system.in_order()
    ]


@given(st.lists(st.lists(st.tuples(STEPS, st.sampled_from(FRAMES)), max_size=25), min_size=1, max_size=3))
def test_the_same_values_ages_and_alarms(logs):
    decoder, history = Decoder([bundled("weco_hesu"), bundled("jk_v1")]), History()
    systems, timeline, times, in_blocks = Systems(), Timeline(), [], []
    for log in logs:
        time, frames = 0, []
        for step, frame in log:
            time += step or 0
            frames.append(Frame(None if step is None else time, "can0", *split(frame)))
        timeline.begin_log(), history.timeline.begin_log()
        for batch in decoder.run([frames]):
            for frame, reading in batch:
                breaks = timeline.breaks
                if frame.time is not None:
                    timeline.place(frame.time, None)
                if timeline.breaks > breaks:
                    systems.break_off()
                times.append(math.nan if frame.time is None else timeline.now)
                if reading.route.message:
                    systems.see(times[-1], reading)
            in_blocks += history.add(Readings.of(batch))
        in_blocks += history.flush()
    placed = [time for block in in_blocks if isinstance(block, Block) for time in block.times]
    assert [str(float(time)) for time in placed] == [str(float(time)) for time in times]
    assert vars(history.timeline) == vars(timeline)
    assert state(history.systems, timeline.now or 0) == state(systems, timeline.now or 0)
