"""A recording reads back, however the run ends."""

import signal
import time
from datetime import UTC, datetime

import can
import pytest

import bmsdbc
from bmsdbc.bus.recording import WRITERS, recording_to
from bmsdbc.logs.source import LogFile
from bmsdbc.logs.tally import Tally
from tests.bus import devices
from tests.bus.adapters import running
from tests.support import PYLON, split

START = 1_700_000_000.005


def frames_in(path):
    source = LogFile(path)
    return [frame for batch in source.batches() for frame in batch], source.tally


def messages(channel="can0"):
    return [
        can.Message(START + n, frame_id, extended, data=data, channel=channel)
        for n, (frame_id, extended, data) in enumerate(map(split, PYLON))
    ]


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("channel", ["cu_usbmodem143201", "127_0_0_1_29536", "0", "PCAN_USBBUS1"])
def test_any_port_name_in_any_format(tmp_path, suffix, channel):
    tally, path = Tally(), tmp_path / f"raw{suffix}"
    with recording_to(path, tally) as recording:
        recording.write(messages(channel))
    frames, read = frames_in(path)
    assert [(frame.id, frame.extended, frame.data) for frame in frames] == list(map(split, PYLON))
    assert (tally.notes, read.damaged) == ([], 0)


def test_an_asc_is_dated_by_its_first_frame(tmp_path):
    with recording_to(tmp_path / "raw.asc", Tally()) as recording:
        recording.write([])
        recording.write(messages())
    first = frames_in(tmp_path / "raw.asc")[0][0]
    on_the_wall = datetime.fromtimestamp(START).replace(tzinfo=UTC).timestamp()  # ASC has no time zone
    assert first.origin + first.time == pytest.approx(on_the_wall, rel=0, abs=0.002)


@pytest.mark.parametrize("suffix", WRITERS)
def test_what_a_format_loses_is_said(tmp_path, suffix):
    tally, path = Tally(), tmp_path / f"raw{suffix}"
    special = [can.Message(START + 9, channel="1", **{kind: True}) for kind in ("is_error_frame", "is_remote_frame")]
    with recording_to(path, tally) as recording:
        recording.write(messages("0") + special)
    read = frames_in(path)[1]
    lacks = {
        ".trc": ["raw.trc lacks 1 error frame and 1 remote frame"],
        ".csv": ["raw.csv lacks the channel of each frame"],
    }
    assert [note.split(",")[0] for note in tally.notes] == lacks.get(suffix, [])
    assert (read.error_frames, read.remote_frames) == ((0, 0) if suffix == ".trc" else (1, 1))


def test_a_blf_is_whole_before_it_is_closed(tmp_path):
    with recording_to(tmp_path / "raw.blf", Tally()) as recording:
        recording.write(messages())
        frames, tally = frames_in(tmp_path / "raw.blf")
    assert ([round(frame.time - START) for frame in frames], tally.damaged) == ([0, 1, 2, 3, 4, 5], 0)


@pytest.mark.parametrize("nohup", [False, True])
def test_a_dropped_session(plug_in, write, request, nohup):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN if nohup else signal.SIG_DFL)
    request.addfinalizer(lambda: signal.signal(signal.SIGHUP, before))
    device = plug_in(devices.Slcan)
    with running("decode", "-p", "pylon_lv_v1_3", *device.words, "--record", "raw.blf", "--format", "jsonl") as child:
        devices.until(lambda: device.modes)
        for n, frame in enumerate(PYLON):
            device.say(split(frame))
            assert child.stdout.readline()
            if nohup and n == 0:
                child.send_signal(signal.SIGHUP)
                time.sleep(0.2)
        child.send_signal(signal.SIGTERM if nohup else signal.SIGHUP)
        assert (child.wait(), "6 decoded" in child.stderr.read()) == (0, True)
    assert len(list(bmsdbc.decode_log("raw.blf"))) == 6
