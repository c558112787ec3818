"""What the numbers in a time column are taken for. The logs are written for these tests."""

import pytest

import bmsdbc
from tests.support import PYLON, parse, split

TABLE, ROW = "Time,ID,Data\n", "{time},{id:X},{hex}"


def log(start, period, step, line=ROW, header=TABLE):
    """Three cycles of a battery."""
    rows = [(start + cycle * period + n * step, *split(text)) for cycle in range(3) for n, text in enumerate(PYLON)]
    return header + "".join(
        line.format(time=time, id=i, hex=data.hex(" "), size=len(data)) + "\n" for time, i, _, data in rows
    )


def read(text, **options):
    """The times of the first two cycles, and the notes."""
    frames, tally = parse(text, **options)
    assert len(frames) == 18
    return [frames[0].time, frames[6].time], " ".join(tally.notes)


@pytest.mark.parametrize(
    ("text", "times", "unit"),
    [
        (log(1_052_620_000, 1000, 10), [1_052_620, 1_052_621], "ms"),
        (log(1_700_000_000, 1_000_000, 300), [1700, 1701], "us"),
        (log(12_000, 250, 1), [12, 12.25], "ms"),
        (log(12_000.5, 1000, 2), [12.0005, 13.0005], "ms"),
        (log(2_000_000_000, 1000, 1, "{time} {id:X} {hex}", ""), [2_000_000, 2_000_001], "ms"),
        (log(5000, 1000, 1, "t={time} id={id:X} data={hex}", ""), [5, 6], "ms"),
        (log(5000, 1000, 1, "({time}) RX0 {id:X} [{size}] {hex}", ""), [5, 6], "ms"),
    ],
    ids=range(7),
)
def test_the_pace_of_the_frames_shows_the_unit(text, times, unit):
    found, notes = read(text)
    assert (found, f"taken for {unit}," in notes) == (times, True)


@pytest.mark.parametrize(
    ("start", "period", "step", "first"),
    [
        (1_700_000_000, 1, 0, 1_700_000_000),
        (1_700_000_000, 300, 0, 1_700_000_000),
        (1_700_000_000.5, 1000, 0.25, 1_700_000_000.5),
        (1_700_000_000_000, 1000, 5, 1_700_000_000),
        (0.5, 60, 0.25, 0.5),
    ],
)
def test_seconds_and_dates_stand_even_in_a_thinned_log(start, period, step, first):
    times, notes = read(log(start, period, step))
    assert (times[0], notes) == (first, "")


@pytest.mark.parametrize(
    "text", [log(5000, 10_000, 1), log(1_052_620_000, 20_000, 1), log(1000, 1000, 1, "{time} {id:X} {size} {hex}", "")]
)
def test_a_unit_in_doubt_gives_no_time_until_the_user_names_it(text):
    times, notes = read(text)
    assert (times, "--times ms" in notes) == ([None, None], True)
    assert read(text, times="ms")[0][0] in (5, 1_052_620, 1)


def test_a_pattern_is_checked_too_and_can_be_overruled():
    text, pattern = log(5000, 1000, 1, header=""), r"(?P<time>\d+),(?P<id>\w+),(?P<data>.*)"
    assert (read(text, pattern=pattern)[0], read(text, pattern=pattern, times="s")[0]) == ([5, 6], [5000, 6000])


def candump(written, **options):
    return [f.time for f in parse("".join(f" ({t:010.6f})  can0  356   [1]  00\n" for t in written), **options)[0]]


@pytest.mark.parametrize(
    "times",
    [
        [0, 0.005, 0.002, 1, 2, 3],
        [0, 1, 2, 3, 4, 0.5],
        [0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3],
        [0, 1.002, 1.001, 2.002, 2.001, 3.002, 3.001],
        [0, 1, 1, 1, 2, 2, 2, 3, 3, 3],
    ],
)
def test_a_clock_that_steps_back_or_stands_still_gives_no_gaps(times):
    assert candump(times) == times


def test_the_user_says_whether_the_times_are_gaps():
    assert (candump([0, 1, 2], times="gaps"), candump([0, 1, 1, 1], times="absolute")) == ([0, 1, 3], [0, 1, 1, 1])


def test_a_column_of_gaps_gives_no_time_until_the_user_says_so():
    text = TABLE + "".join(f"{gap},356,0A\n" for gap in [5, 900, 7, 850, 6, 870])
    assert {frame.time for frame in parse(text)[0]} == {None}
    assert [frame.time for frame in parse(text, times="ms,gaps")[0]][:3] == [0.005, 0.905, 0.912]


@pytest.mark.parametrize(
    ("version", "written", "time"), [(3, "2,513", 2.000513), (3, "2,5137", 2.005137), (2, "2,51", 2.051)]
)
def test_carbus_counts_behind_its_comma(version, written, time):
    assert parse(f"@ TEXT @ {version} @ 64\n{written}\t0\t0004\t4210\t1\t74\t00000000\n")[0][0].time == time


def test_the_option_in_the_command_and_the_functions(cli, write):
    name = write(log(5000, 10_000, 1))
    assert cli("decode", name, "--times", "us", "--format", "jsonl").records[0]["time"] == 0.005
    assert next(bmsdbc.decode_log(name, times="ms")).time == 5
    assert "give s, ms, us or ns" in cli("decode", name, "--times", "hours").err
