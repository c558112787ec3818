"""Real processes on slcan over pseudo-terminals, and python-can's virtual bus."""

import errno
import itertools
import json
import signal
import threading
from types import SimpleNamespace

import can
import pytest
import serial

import bmsdbc
from bmsdbc.bus.poll import queries
from bmsdbc.bus.settings import BusSettings
from bmsdbc.protocol.catalog import all_bundled, bundled
from tests.bus.adapters import FakeAdapter, running, slcan, wired
from tests.support import JK, PYLON, ROOT, split

BATTERY = ROOT / "docs/examples/battery.toml"


@pytest.fixture
def adapter():
    with FakeAdapter() as adapter:
        yield adapter


def recorded(name):
    return [(frame.id, frame.extended, frame.data) for frame in bmsdbc.decode_log(name)]


@pytest.mark.parametrize(("ending", "status", "name"), [("interrupt", 0, "raw.log"), ("unplug", 2, "raw.blf")])
def test_frames_come_at_once_and_the_end_is_clean(adapter, write, ending, status, name):
    garbled = [b"t35\r", b"t3566881\r", b"\xff\xfe\x80\r", b"t3552580000\r", b"noise\r"]
    with running("decode", *adapter.options, "--format", "jsonl", "--record", name) as child:
        adapter.wait_until_open()
        adapter.send(b"\r\az\r" + b"".join(itertools.chain(*zip([*garbled, b""], map(slcan, PYLON), strict=True))))
        records = [json.loads(child.stdout.readline()) for _ in PYLON]
        assert (adapter.frames(), b"S6\r" in adapter.received) == ([], True)
        child.send_signal(signal.SIGINT) if ending == "interrupt" else adapter.unplug()
        assert child.wait() == status
        said = child.stderr.read()
    assert records[2]["signals"]["pack_voltage"] == 49.86
    assert "frames    6 decoded\nskipped   5 damaged lines\n" in said
    assert ("unplugged" in said, "Traceback" in said) == (ending == "unplug", False)
    assert recorded(name) == [split(frame) for frame in PYLON]


def test_a_silent_bus_gets_a_hint_and_the_protocols_bit_rate(adapter):
    with running("decode", "-p", "jk_v1", *adapter.options) as child:
        assert "No frame on" in child.stderr.readline()
        adapter.send(slcan(JK[0]))
        assert "27.5 V" in child.stdout.readline()
        child.terminate()
        said = child.stderr.read()
        assert all(word in said for word in ("termination", "--poll", "1 decoded"))
    assert (adapter.frames(), b"S5\r" in adapter.received) == ([], True)


def test_a_busy_adapter(adapter, cli):
    with running("decode", "-p", "jk_v1", *adapter.options) as child:
        adapter.wait_until_open()
        adapter.send(slcan(JK[0]))
        child.stdout.readline()
        result = cli("decode", *adapter.options, "--duration", "1")
    assert (result.status, "another program has it" in result.err) == (2, True)


@pytest.mark.parametrize("named", [["-p", "pylon_hv"], []])
def test_a_polled_battery_in_another_process(adapter, named):
    with FakeAdapter() as far, running("simulate", "-p", "pylon_hv", BATTERY, "--address", "battery=1-2", *far.options):
        far.wait_until_open()
        check = ["check", *named, *adapter.options, "--poll", "--duration", 3.5, "--format", "json"]
        with wired(adapter, far), running(*check) as child:
            result = json.load(child.stdout)
    assert result["findings"] == []
    assert [
        (b["address"], b["ranges"]["pack_current"], b["identity"]["manufacturer"]) for b in result["batteries"]
    ] == [({"battery": n}, [-12.5, -12.5], "PYLON") for n in (1, 2)]


def test_polling_sends_the_queries_alone_and_records_them(adapter, write):
    with running("monitor", "-p", "pylon_lv_v2_0", *adapter.options, "--poll", "--record", "raw.log") as child:
        adapter.wait_for(b"T05000000")
        child.send_signal(signal.SIGINT)
        child.wait()
    assert adapter.frames() == [slcan("04000000#" + "00" * 8), slcan("05000000#" + "00" * 8)]
    first, second = bmsdbc.decode_log("raw.log", "pylon_lv_v2_0")
    assert second.time - first.time >= 2


def test_the_queries_of_every_protocol():
    for definition in all_bundled():
        assert {query.message.role for query in itertools.islice(queries(definition), 200)} <= {"query"}
    first = [(query.frame().data[0], query.wait) for query in itertools.islice(queries(bundled("aux_hv")), 4)]
    assert first == [(0, 1), (2, 1), (0, 1), (0, 1)]


def test_the_virtual_bus(cli):
    done = threading.Event()

    def battery():
        with can.Bus("test", "virtual", ignore_config=True) as bus:
            while not done.wait(0.05):
                bus.send(can.Message(is_error_frame=True))
                bus.send(can.Message(arbitration_id=0x359, is_extended_id=False, data=bytes.fromhex("0800000006504E")))

    thread = threading.Thread(target=battery)
    thread.start()
    result = cli("check", "-i", "virtual", "-c", "test", "--duration", "0.5", "--format", "json")
    done.set()
    thread.join()
    assert (result.status, [finding["rule"] for finding in result.records[0]["findings"]]) == (
        1,
        ["alarm", "bus-errors"],
    )


def test_the_simulator_on_the_virtual_bus(cli):
    with can.Bus("played", "virtual", ignore_config=True) as bus:
        result = cli(
            "simulate", "-p", "victron", "--role", "inverter", "-i", "virtual", "-c", "played", "--duration", 0.5
        )
        heard = [bytes(frame.data) for frame in iter(lambda: bus.recv(0), None)]
    assert (result.status, heard) == (0, [bytes(8), bytes.fromhex("1234567856494300")])


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["-i", "slcan", "-c", "no-such-port"], "plugged in"),
        (["-i", "slcann", "-c", "x"], "slcan"),
        (["-i", "slcan"], "name the bus with -c"),
        (["356#00", "--poll"], "for a live bus"),
        (["356#00", "-i", "virtual", "-c", "x"], "not both"),
        (["-i", "virtual", "-c", "x", "-b", "500"], "bits per second"),
        (["-i", "virtual", "-c", "x", "-p", "jk_v1", "-p", "victron"], "the one bit rate"),
        (["-i", "virtual", "-c", "x", "--record", "raw.xyz"], "sets the format"),
        (["-i", "virtual", "-c", "x", "--record", "test.log"], "never replaced"),
    ],
)
def test_mistakes(cli, write, words, complaint):
    write("an earlier recording")
    result = cli("decode", *words)
    assert (result.status, complaint in result.err) == (2, True)


def test_an_interface_that_is_down():
    said = BusSettings("socketcan", "can0", 250000).explain("was lost", OSError(errno.ENETDOWN, "Network is down"), "")
    assert said.endswith("sudo ip link set can0 up type can bitrate 250000")


@pytest.mark.parametrize(
    ("platform", "words", "error", "hint"),
    [
        ("win32", "-c COM9", None, "give -i slcan"),
        ("darwin", "-c can0", None, "give -i slcan"),
        ("linux", "-c /dev/ttyACM9", None, "give -i slcan"),
        ("win32", "-i slcan", None, "such as -i slcan -c COM3"),
        # As pyserial passes on what a German Windows says.
        ("win32", "-i slcan -c COM9", "FileNotFoundError(2, 'Datei nicht gefunden.', None, 2)", "Device Manager"),
        ("win32", "-i seeedstudio -c COM9", "OSError(22, 'Kein Gerät.', None, 433)", "Device Manager"),
        ("win32", "-i slcan -c COM9", "PermissionError(13, 'Zugriff verweigert', None, 5)", "another program has it"),
        ("linux", "-i slcan -c ttyX", "[Errno 13] Permission denied", "dialout"),
    ],
)
def test_a_hint_fits_the_system_whatever_its_language(cli, monkeypatch, platform, words, error, hint):
    def refuse(port, *_, **__):
        raise serial.SerialException(f"could not open port {port!r}: {error}")

    for module in "bus.settings", "cli.bus":
        monkeypatch.setattr(f"bmsdbc.{module}.sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(serial, "serial_for_url", refuse)
    monkeypatch.setattr(serial, "Serial", refuse)
    result = cli("decode", *words.split())
    assert (result.status, hint in result.err) == (2, True)
    assert platform == "linux" or not any(word in result.err for word in ("ip link", "/dev/", "dialout", "slcand"))
