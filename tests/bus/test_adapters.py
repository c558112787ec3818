"""What only some adapters do, and what the commands make of an adapter that fails."""

import errno
import json
import socket
import struct
import sys
import threading
import time
from collections import deque
from types import SimpleNamespace

import can
import pytest

from bmsdbc.bus import adapter as adapter_module
from bmsdbc.bus.adapter import Adapter
from bmsdbc.bus.clock import AdapterClock
from bmsdbc.bus.settings import BusSettings
from bmsdbc.cli.main import _is_closed_pipe
from bmsdbc.logs.tally import Tally
from tests.bus import devices
from tests.bus.devices import until
from tests.bus.listening import QUERY, REPLY, Listener, message
from tests.support import AUX, PYLON, ROOT, split

BATTERY = ROOT / "docs/examples/battery.toml"


@pytest.fixture
def beside():
    """Run a function while a command has the main thread."""
    threads = []

    def beside(function):
        threads.append(threading.Thread(target=function))
        threads[-1].start()

    yield beside
    for thread in threads:
        thread.join()


@pytest.fixture
def skip_ahead(monkeypatch):
    """Move the date on, as if seconds had passed."""
    real, ahead = time.time, []
    monkeypatch.setattr(time, "time", lambda: real() + sum(ahead))
    return ahead.append


@pytest.mark.parametrize("words", [["--listen-only"], ["--bus-option", "listen_only=true"]])
def test_the_flag_and_the_option_listen_only(plug_in, cli, words):
    device = plug_in(devices.Pcan)
    cli("decode", *device.words, *words, "--duration", 0.01)
    assert device.modes == ["silent"]


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [(devices.Slcan, {"knows": ()}), (devices.CandleLight, {"features": 16}), (devices.Pcan, {"can_be_silent": False})],
)
def test_firmware_that_cannot_listen_only(plug_in, cli, kind, attributes):
    device = plug_in(kind, **attributes)
    result = cli("decode", *device.words, "--listen-only", "--duration", 1)
    assert (result.status, "cannot listen only" in result.err) == (2, True)
    assert device.modes == [] or kind is devices.Pcan


def test_slcan_firmware_that_answers_and_knows_only_m1(plug_in):
    device = plug_in(devices.Slcan, knows=(b"M1",))
    with Listener(device, listen_only=True):
        assert until(lambda: device.modes) == ["silent"]


def test_an_arduino_that_missed_the_commands(plug_in, monkeypatch):
    def answer(self, line):
        self.missed += 1
        return b"" if self.missed <= 4 else devices.Slcan.answer(self, line)

    device = plug_in(devices.Slcan, missed=0, answer=answer)
    monkeypatch.setattr("bmsdbc.bus.drivers.slcan.RESTART", 0.05)
    with Listener(device):
        assert until(lambda: device.modes) == ["active"]


def test_socketcan_is_silent_only_if_the_system_set_it_so(plug_in, cli):
    device = plug_in(devices.SocketCan)
    device.set_up("")
    result = cli("decode", *device.words, "--listen-only", "--duration", 1)
    assert (result.status, result.err.endswith("can0 up type can bitrate 500000 listen-only on\n")) == (2, True)


def test_socketcan_hears_other_programs_on_this_computer(plug_in):
    device = plug_in(devices.SocketCan, flags=socket.MSG_DONTROUTE)
    with Listener(device) as run:
        device.say(REPLY)
        run.wait_for(REPLY)
    assert run.bus.heard == 1


def test_two_channels_stay_two(plug_in):
    device = plug_in(devices.Canalyst, channel="0,1")
    with Listener(device) as run:
        run.bus.send(message(QUERY))
        device.say(REPLY, channel=1)
        run.wait_for(REPLY)
    assert [(frame.channel, frame.id) for frame in run.frames] == [("0", 0x4200), ("1", 0x4200), ("1", 0x4210)]
    assert device.sent_on == [0, 1]


def test_seeed_among_noise(plug_in):
    device = plug_in(devices.Seeed)
    status = b"\xaa\x55\x04" + bytes(16) + b"\x04"
    short = split("35C#C0")
    with Listener(device) as run:
        # The short frame is hidden in the place of the bytes that the one before it lacks.
        device.write(status + device.packed(QUERY) + b"\0\1\2" + device.packed(REPLY) + b"\xaa\xc8\x51")
        device.say(short)
        run.wait_for(short)
    assert (run.seen, run.bus.tally.damaged) == ([QUERY, REPLY, short], 2)


def test_socketcand_with_a_frame_right_behind_the_greeting(plug_in):
    with Listener(plug_in(devices.Socketcand, behind_greeting=b"< frame 35C 1.5 C0 01 >")) as run:
        run.wait_for(split("35C#C001"))
    assert run.bus.tally == Tally()


def test_the_serial_interface_is_given_a_time_that_it_can_send(plug_in):
    device = plug_in(devices.Serial, interface="serial", obey=lambda _: False)
    with Listener(device) as run:
        run.bus.send(message(QUERY))
        until(lambda: device.written.endswith(b"\xbb"))
    assert device.written == b"\xaa" + struct.pack("<IBI", 0, 8, 0x80004200) + bytes(8) + b"\xbb"


def failing(monkeypatch, errors):
    def recv(self, timeout):
        if error := errors():
            raise error
        time.sleep(0.01)

    monkeypatch.setattr("can.interfaces.virtual.VirtualBus.recv", recv)
    return BusSettings("virtual", "failing", 500_000)


def test_an_overrun_is_one_damaged_frame(monkeypatch):
    errors, tally = deque([can.CanOperationError("Data overrun occurred"), TypeError("ord() expected")]), Tally()
    with Adapter(failing(monkeypatch, lambda: errors and errors.popleft()), tally) as adapter:
        until(lambda: tally.damaged == 2)
    assert adapter.lost is None


def test_nothing_but_errors_is_a_loss(monkeypatch):
    monkeypatch.setattr(adapter_module, "HOPELESS", 0.02)
    with Adapter(failing(monkeypatch, lambda: TypeError("no handle")), Tally()) as adapter:
        assert "was lost (no handle)" in str(until(lambda: adapter.lost))


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: 7 + t * (1 - 50e-6),
        lambda t: 7 + t * (1 + 50e-6),
        lambda t: 7 + t * 0.9,
        lambda t: (7 + t) % 4294.967296,
        lambda t: 1.7e9 + t - (20 if t > 500 else 0),
        lambda t: 1.7e9 + t + (20 if t > 500 else 0),
        lambda t: 0,
    ],
    ids=["slow", "fast", "very slow", "wrapping", "set back", "set forward", "none"],
)
def test_an_adapters_clock_is_held_to_ours(stamp):
    clock = AdapterClock()
    assert max(abs(clock.place(stamp(t), 1.8e9 + t) - (1.8e9 + t)) for t in range(20_000)) < 0.35


def test_frames_that_were_held_up_keep_their_times():
    clock = AdapterClock()
    read_at = [*range(10), *(30 + n / 1000 for n in range(20)), *range(31, 40)]
    sent_at = [*range(30), *range(31, 40)]
    assert [clock.place(7 + t, 1.8e9 + now) - 1.8e9 for t, now in zip(sent_at, read_at, strict=True)] == sent_at


def errors_in(result):
    return [finding["rule"] for finding in json.loads(result.out)["findings"] if finding["level"] == "error"]


def test_check_does_not_blame_the_battery_for_a_lost_adapter(plug_in, cli, beside, skip_ahead):
    device = plug_in(devices.Pcan)

    def fail():
        until(device.incoming.empty)
        skip_ahead(60)
        device.unplug()

    for frame in PYLON:
        device.say(split(frame))
    beside(fail)
    result = cli("check", "-p", "pylon_lv_v1_3", *device.words, "--format", "json")
    assert (result.status, errors_in(result), "the adapter was lost" in result.err) == (2, [], True)


@pytest.mark.parametrize(
    ("story", "status", "errors"),
    [("aqqr", 2, []), ("aaaarrrrrrrra", 2, []), ("rrr", 2, []), ("aqq", 1, ["no-reply"])],
    ids=["queued, then refused", "refused for a while", "all refused", "truly unanswered"],
)
def test_check_does_not_blame_the_battery_for_refused_queries(
    plug_in, cli, monkeypatch, skip_ahead, story, status, errors
):
    """A query every four seconds is answered, queued or refused."""
    device = plug_in(devices.SocketCan)

    def poll(bus, protocols, done, _):
        until(lambda: bus.opened)
        for fate in story:
            device.refuse(fate == "r")
            bus.send(message(QUERY))
            if fate == "a":
                heard = bus.heard
                device.say(REPLY)
                device.say(split(AUX[2]))
                until(lambda heard=heard: bus.heard == heard + 2)
            taken = len(rounds)
            until(lambda taken=taken: len(rounds) > taken + 1)
            skip_ahead(4)
        skip_ahead(-3)
        bus.stopping = True

    rounds, take = [], Adapter.take
    monkeypatch.setattr(Adapter, "take", lambda self: rounds.append(1) or take(self))
    monkeypatch.setattr("bmsdbc.cli.bus.poll", poll)
    result = cli("check", "-p", "aux_hv", *device.words, "--poll", "--format", "json")
    assert (result.status, [rule for rule in errors_in(result) if rule != "missing-frame"]) == (status, errors)
    assert ("nobody acknowledges" in result.said) == (status == 2)


def test_the_simulator_says_that_frames_are_refused(plug_in, cli):
    device = plug_in(devices.SocketCan)
    device.refuse()
    result = cli("simulate", "-p", "victron", BATTERY, *device.words, "--duration", 0.3)
    assert (result.status, "nobody acknowledges" in result.said, "frames 0 sent" in result.said) == (2, True, True)


def test_the_simulator_warns_of_overdue_frames(plug_in, cli, monkeypatch):
    monkeypatch.setattr("bmsdbc.bus.player.TOO_LATE", -1)
    result = cli("simulate", "-p", "victron", BATTERY, *plug_in(devices.Pcan).words, "--duration", 0.3)
    assert (result.status, "an inverter may drop the battery" in result.said) == (1, True)


def test_the_simulator_on_a_lost_adapter(plug_in, cli, beside):
    device = plug_in(devices.Seeed)
    beside(lambda: until(lambda: device.taken) and device.unplug())
    result = cli("simulate", "-p", "victron", BATTERY, *device.words, "--duration", 30)
    assert (result.status, "the adapter was lost" in result.said) == (2, True)


@pytest.mark.parametrize(
    ("interface", "module", "advice"),
    [("gs_usb", "candlelight", '"python-can[gs-usb]"'), ("canalystii", "canalyst", '"python-can[canalystii]"')],
)
def test_a_missing_extra_is_named(cli, monkeypatch, interface, module, advice):
    monkeypatch.delitem(sys.modules, f"bmsdbc.bus.drivers.{module}", raising=False)
    monkeypatch.setitem(sys.modules, "usb.core", None)
    result = cli("decode", "-i", interface, "-c", 0)
    assert (result.status, result.err.endswith(f"pip install {advice}\n")) == (2, True)


def test_a_missing_library_is_named(cli, monkeypatch):
    def kvaser(*_, **__):
        raise NameError("name 'canGetNumberOfChannels' is not defined")

    monkeypatch.setattr("can.interfaces.pcan.basic.find_library", lambda _: None)
    monkeypatch.setattr(can, "Bus", kvaser)
    assert "install PEAK's driver" in cli("decode", "-i", "pcan", "-c", "PCAN_USBBUS1").err
    assert "install Kvaser's driver" in cli("decode", "-i", "kvaser", "-c", 0).err


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("decode --listen-only", "name the bus with -c"),
        ("decode -i virtual -c x --listen-only --poll", "give one of them"),
        ("decode -i virtual -c x --bus-option listen_only=maybe", "true or false"),
        ("decode -i seeedstudio -c x --listen-only --bus-option operation_mode=normal", "with operation_mode=normal"),
        ("decode -i serial -c x --bus-option listen_only=yes", "-i serial cannot listen only"),
        ("simulate -p victron --role inverter -i virtual -c x --listen-only", "simulate sends"),
        ("simulate -p victron --role inverter -i virtual -c x --bus-option listen_only=1", "simulate sends"),
        ("decode -i pcan -c PCAN_USBBUS1 -b 200000", "its bit rates are"),
        ("decode -i socketcand -c can0", "'host'); give what this interface needs"),
    ],
)
def test_mistakes(cli, words, complaint):
    result = cli(*words.split())
    assert (result.status, complaint in result.err) == (2, True)


@pytest.mark.parametrize(("platform", "closed"), [("win32", True), ("linux", False)])
def test_windows_has_its_own_error_for_a_closed_pipe(monkeypatch, platform, closed):
    monkeypatch.setattr("bmsdbc.cli.main.sys", SimpleNamespace(platform=platform))
    assert _is_closed_pipe(OSError(errno.EINVAL, "Invalid argument")) == closed
    assert not _is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a:b.log"))
