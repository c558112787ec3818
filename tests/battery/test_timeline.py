"""One clock for all: frame by frame, and in columns."""

import polars as pl
from hypothesis import example, given, settings
from hypothesis import strategies as st

import bmsdbc
from bmsdbc.battery.timeline import Timeline
from bmsdbc.table.times import place
from tests.support import PYLON, traffic

DAY = 1_700_000_000
STARTS = st.sampled_from([0, 3, 100, 5000, DAY, DAY + 2, DAY - 3600, 9e9])
STEPS = st.lists(st.sampled_from([None, 0, 0.25, 1, -1, -5, -5.5, 30]), max_size=6)
CLOCKS = st.lists(st.tuples(STARTS, st.sampled_from([None, None, DAY, DAY + 86400]), STEPS), min_size=1, max_size=4)


def frames_of(clocks):
    for time, origin, steps in clocks:
        yield time, origin
        for step in steps:
            time += step or 0
            yield None if step is None else time, origin


@settings(max_examples=200)
@given(st.lists(CLOCKS, min_size=1, max_size=3), st.integers(1, 12))
@example([[(0, None, [1, 1]), (0, None, [1]), (DAY, None, [1, 1])], [(DAY - 3600, None, [1])]], 3)
def test_columns_are_placed_as_frames_are(logs, at_once):
    single, columns = Timeline(), Timeline()
    for frames in (list(frames_of(clocks)) for clocks in logs):
        single.begin_log(), columns.begin_log()
        table = pl.DataFrame(frames, {"time": pl.Float64, "origin": pl.Float64}, orient="row")
        placed = [time for part in table.iter_slices(at_once) for time in place(columns, part)]
        assert placed == [None if time is None else single.place(time, origin) for time, origin in frames]
    assert (columns.zero, columns.breaks, columns.set_by) == (single.zero, single.breaks, single.set_by)


def test_a_clock_that_starts_again_runs_on_and_one_that_is_set_gives_true_dates():
    timeline = Timeline()
    assert [timeline.place(time, None) for time in (10, 20, 0, 7, DAY, DAY + 3)] == [10, 20, 20, 27, DAY, DAY + 3]
    assert (timeline.breaks, timeline.duration) == (2, 20)


def test_check_and_the_wide_table_agree_on_a_time_after_the_clock_was_set(write):
    hot = [*PYLON[:3], "359#0800000006504E", *PYLON[4:]]
    log = write(traffic((0, 20, PYLON), (DAY, DAY + 10, PYLON), (DAY + 10, DAY + 20, hot)))
    (alarm,) = [finding for finding in bmsdbc.check_log(log).findings if finding.level != "info"]
    table = bmsdbc.read_tables(log).wide()
    assert int(alarm.start) == table.filter("protection_overtemp")["time"][0] == DAY + 10
