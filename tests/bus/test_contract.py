"""What every interface must do, with python-can's driver over an emulated device."""

import threading
import time
from collections import Counter

import pytest

from bmsdbc.bus.adapter import Adapter
from bmsdbc.bus.player import play
from bmsdbc.bus.script import Script
from bmsdbc.bus.state import read_state
from bmsdbc.errors import LogError
from bmsdbc.logs.tally import Tally
from bmsdbc.protocol.catalog import all_bundled, bundled
from tests.bus import devices
from tests.bus.devices import DEVICES, until
from tests.bus.listening import QUERY, REPLY, Listener, message
from tests.support import AUX, PYLON, ROOT, split

FRAMES = [split(frame) for frame in [*PYLON, AUX[1], "305#", "00000351#AA55"]]


@pytest.fixture(params=DEVICES)
def kind(request):
    return request.param


@pytest.fixture
def device(plug_in, kind):
    return plug_in(kind)


def test_frames_come_whole_and_dated(device):
    before = time.time()
    with Listener(device) as run:
        for frame in FRAMES:
            device.say(frame)
        run.wait_for(FRAMES[-1])
    times = [before - 0.2, *(frame.time for frame in run.frames), time.time() + 0.2]
    assert (run.seen, run.bus.heard, device.taken, times) == (FRAMES, len(FRAMES), [], sorted(times))
    assert (run.bus.tally, run.bus.lost) == (Tally(), None)


def test_frames_go_out_whole_and_are_shown_once(device):
    with Listener(device) as run:
        for frame in FRAMES:
            run.bus.send(message(frame))
        until(lambda: len(device.taken) == len(FRAMES))
        device.say(QUERY)  # behind any echo
        run.wait_for(QUERY)
    assert (device.taken, run.seen, run.bus.heard) == (FRAMES, [*FRAMES, QUERY], 1)


def test_a_burst_goes_out_on_time(device):
    """Victron's 18 frames are due within 20 ms. A driver that waits 0.1 s to receive makes 7 of them overdue."""
    names = [name for definition in all_bundled() for name in definition.signal_names]
    script = Script(bundled("victron"), read_state(ROOT / "docs/examples/battery.toml", names), True, {})
    counts = Counter()
    with Adapter(device.settings(), Tally()) as adapter:
        play(script, adapter, 60, counts, lambda: adapter.sent + counts["overdue"] >= 18)
        assert not counts
        until(lambda: len(device.taken) == 18)
    assert {0x351, 0x355, 0x356, 0x35A} <= {frame[0] for frame in device.taken}


def test_a_refused_frame_is_counted_and_not_held_against_the_battery(device):
    with Listener(device, judged=True) as run:
        adapter = run.bus.adapter
        device.refuse()
        run.bus.send(message(QUERY))
        until(lambda: adapter.refused)
        device.refuse(False)
    assert (run.seen, device.taken, adapter.sent, adapter.refused) == ([], [], 0, 1)
    assert (run.bus.ended, run.bus.lost, "refused a frame" in run.bus.tally.notes[0]) == (None, None, True)


def test_sending_goes_on_after_a_refusal(device):
    with Adapter(device.settings(), Tally()) as adapter:
        device.refuse()
        adapter.send(message(QUERY))
        until(lambda: adapter.refusal)
        device.refuse(False)
        adapter.send(message(REPLY))
        until(lambda: device.taken and not adapter.refusal)
    assert (device.taken, adapter.sent, adapter.refused) == ([REPLY], 1, 1)


def test_a_lost_adapter_ends_the_run_and_can_be_opened_again(plug_in, kind):
    for _ in range(2):
        device = plug_in(kind)
        with Listener(device) as run:
            device.say(REPLY)
            run.wait_for(REPLY)
            device.unplug()
            until(lambda run=run: run.bus.lost)
        assert ("the adapter was lost" in str(run.bus.lost), run.bus.ended, run.seen) == (True, None, [REPLY])
        assert "adapter" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize("kind", [kind for kind in DEVICES if hasattr(kind, "garble")])
def test_a_garbled_frame_costs_one_frame(device):
    with Listener(device) as run:
        device.say(FRAMES[0])
        device.garble(FRAMES[1])
        device.say(FRAMES[2])
        run.wait_for(FRAMES[2])
    assert (run.seen, run.bus.tally.damaged, run.bus.lost) == ([FRAMES[0], FRAMES[2]], 1, None)


def test_listening_only_is_kept_or_refused(device, kind):
    if kind in (devices.Canalyst, devices.Socketcand):
        with pytest.raises(LogError, match="cannot listen only"), Listener(device, listen_only=True):
            pass
        assert device.modes == []
        return
    with Listener(device, listen_only=True) as run:
        until(lambda: device.modes)
        run.bus.send(message(QUERY))
        device.say(REPLY)
        run.wait_for(REPLY)
    assert (set(device.modes), device.taken, run.seen) == ({"silent"}, [], [REPLY])


@pytest.mark.parametrize("kind", [kind for kind in DEVICES if issubclass(kind, devices.Serial | devices.Usb)])
def test_a_second_run_leaves_the_adapter_alone(device, cli):
    with Listener(device) as run:
        run.bus.send(message(QUERY))
        until(lambda: device.taken)
        written = device.written[:]
        result = cli("decode", *device.words, "-b", 250000, "--duration", 1)
        device.say(REPLY)
        run.wait_for(REPLY)
        assert (result.status, "another program has it" in result.err, device.written) == (2, True, written)
    with Listener(device) as run:
        assert run.bus.opened
