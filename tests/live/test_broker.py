"""`publish` against a real Mosquitto."""

import contextlib
import json
import os
import shutil
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from bmsdbc.cli import publish as command  # now, or it would keep the shortened times below
from bmsdbc.cli.main import main
from bmsdbc.live.broker import Broker, Login
from tests.bus.adapters import running
from tests.bus.devices import PATIENCE, Slcan, until
from tests.live.mosquitto import HOST, PROGRAM, Mosquitto
from tests.support import PYLON, split, traffic

pytestmark = pytest.mark.skipif(not PROGRAM, reason="Mosquitto is not installed")

PROCESS, STATUS = "bmsdbc/garage/status", "bmsdbc/garage/main/status"
CONFIG = "homeassistant/device/bmsdbc_garage/main/config"
GIVEN = ["--name", "garage", "-p", "pylon_lv_v1_3"]


@pytest.fixture
def mosquitto(tmp_path, monkeypatch):
    monkeypatch.delenv("BMSDBC_MQTT_PASSWORD", raising=False)
    for name, seconds in {
        "live.broker.RETRY": (0.05, 0.05),
        "live.broker.ANSWER_WITHIN": PATIENCE,
        "live.feed.STEP": 0.02,
        "live.roster.SETTLE": 0.05,
        "cli.inputs.REOPEN_AFTER": 0.05,
    }.items():
        monkeypatch.setattr(f"bmsdbc.{name}", seconds)
    broker = Mosquitto(tmp_path)
    yield broker
    broker.stop()


@pytest.fixture
def publish(cli, mosquitto):
    return lambda *words: cli("publish", *PYLON, "--broker", mosquitto.address, *GIVEN, *words)


class Battery:
    """It says its frames ten times a second, through a function that may be changed."""

    def __init__(self, say):
        self.say, self.frames = say, PYLON
        self.lock, self._done = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run)

    def _run(self):
        while not self._done.wait(0.1):
            with self.lock:
                for frame in self.frames:
                    self.say(frame)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()


@pytest.fixture
def piped(mosquitto, tmp_path):
    """A run in a thread, on a pipe of frames without times. It ends with the pipe, and must end well."""

    @contextlib.contextmanager
    def piped(*words):
        os.mkfifo(pipe := tmp_path / "pipe")
        with ThreadPoolExecutor() as pool:
            run = pool.submit(main, ["publish", str(pipe), "--broker", mosquitto.address, *GIVEN, *words])
            with pipe.open("r+b", buffering=0) as file, Battery(lambda f: file.write(f"{f}\n".encode())) as battery:
                yield battery
            assert run.result(PATIENCE) == 0

    return piped


@pytest.fixture
def said(monkeypatch):
    """The messages so far. pytest's capture loses what one thread writes while another reads."""
    lines = []
    monkeypatch.setattr(command, "_say", lines.append)
    return lambda: "\n".join(lines)


def test_config_and_status_are_retained_and_no_state_and_a_flag_removes_them(mosquitto, publish, cli):
    subscriber = mosquitto.start().subscriber()
    assert publish().status == 0
    assert publish("--name", "garage_2").status == 0
    assert until(subscriber.states)[0]["pack_voltage"] == 49.86
    subscriber.catch_up()
    assert subscriber.heard(PROCESS) == subscriber.heard(STATUS) == ["online", "offline"]
    others = {topic for topic in mosquitto.retained() if "garage_2" in topic}
    assert mosquitto.retained().keys() - others == {PROCESS, STATUS, CONFIG}

    remove = ["publish", "--remove", "--broker", mosquitto.address, "--name", "garage"]
    assert "removed 1 device" in cli(*remove).err
    assert mosquitto.retained().keys() == others
    again = cli(*remove)
    assert (again.status, "no device named garage" in again.err) == (1, True)


def test_a_log_is_replayed_at_its_pace_and_a_state_follows_each_interval(mosquitto, cli, write):
    subscriber, began = mosquitto.start().subscriber(), time.monotonic()
    words = ["--broker", mosquitto.address, *GIVEN, "--speed", 20, "--interval", 0.5]
    assert cli("publish", write(traffic((0, 25, PYLON))), *words).status == 0
    elapsed = time.monotonic() - began
    subscriber.wait_for(PROCESS, "offline")
    assert elapsed > 24 / 20
    assert 2 <= len(subscriber.states()) <= 3 + elapsed / 0.5


def test_a_restarted_broker_gets_all_again(mosquitto, piped, said):
    with piped("--interval", "0.5") as battery:
        until(lambda: "is out of reach (Connection refused); trying again" in said())
        until(mosquitto.start().subscriber().states)
        mosquitto.stop()
        until(lambda: "was lost" in said())
        battery.frames = ["355#33005E00", PYLON[2]]
        subscriber = mosquitto.start().subscriber()
        until(lambda: [state for state in subscriber.states() if state["state_of_charge"] == 51])
        subscriber.wait_for(PROCESS, "online")
        assert mosquitto.retained().keys() == {PROCESS, STATUS, CONFIG}
    assert said().count("out of reach") <= 2  # once for each absence, however many attempts


def test_nothing_is_queued_while_the_broker_is_away(mosquitto):
    broker = Broker(Login(HOST, mosquitto.port, None, None, None), "test", print)
    with broker.connection(["none"], print, patient=True):
        broker.publish("old", "1", retain=True, confirm=True)
        mosquitto.start()
        until(lambda: broker.attend() or broker.ready)
        broker.publish("new", "2", retain=True, confirm=True)
    assert mosquitto.retained() == {"new": "2"}


def test_a_restarted_home_assistant_gets_config_and_state_again(mosquitto, piped):
    subscriber = mosquitto.start().subscriber()
    with piped("--interval", "1h", "--birth-topic", "ha/born", "--discovery-prefix", "ha/found"):
        until(lambda: len(subscriber.states()) >= 2)  # the first may have come too soon after the config
        subscriber.catch_up()
        subscriber.messages.clear()
        subscriber.client.publish("ha/born", "online")
        until(subscriber.states)
        assert json.loads(subscriber.heard("ha/found/device/bmsdbc_garage/main/config")[0])["components"]


def test_a_silent_pipe_is_offline_and_so_is_what_an_earlier_run_left(mosquitto, piped, monkeypatch):
    monkeypatch.setattr("bmsdbc.battery.pace.Pace.limit", lambda self: 0.5)
    subscriber = mosquitto.start().subscriber()
    subscriber.client.publish("bmsdbc/garage/module_9/status", "online", retain=True)
    subscriber.client.publish("homeassistant/device/bmsdbc_garage/module_9/config", b"\xff[", retain=True)
    subscriber.catch_up()
    with piped() as battery:
        subscriber.wait_for(STATUS, "online")
        subscriber.wait_for("bmsdbc/garage/module_9/status", "offline")
        battery.frames = []
        subscriber.wait_for(STATUS, "offline")
        assert subscriber.heard(PROCESS) == ["online"]
        battery.frames = PYLON
        subscriber.wait_for(STATUS, "online")


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 1), (signal.SIGKILL, -9)])
def test_a_process_that_ends_or_dies_is_offline(mosquitto, monkeypatch, tmp_path, number, status):
    subscriber, adapter = mosquitto.start().subscriber(), Slcan(monkeypatch, tmp_path)
    with adapter.cleanup, running("publish", *adapter.words, "--broker", mosquitto.address, *GIVEN) as child:
        subscriber.wait_for(PROCESS, "online")
        child.send_signal(number)
        assert child.wait() == status  # 1, as for any command that decoded nothing
    subscriber.wait_for(PROCESS, "offline")


def test_a_lost_adapter_is_opened_again_and_nothing_is_sent_on_the_bus(mosquitto, monkeypatch, tmp_path, said):
    subscriber, adapters = mosquitto.start().subscriber(), [Slcan(monkeypatch, tmp_path)]
    words = [*adapters[0].words, "--broker", mosquitto.address, *GIVEN, "--record", str(tmp_path / "bus.log")]

    def owner():
        try:
            with Battery(lambda frame: adapters[-1].mode and adapters[-1].say(split(frame))) as battery:
                subscriber.wait_for(STATUS, "online")
                for topic in "homeassistant/status", "bmsdbc/garage/main/set", STATUS:
                    subscriber.client.publish(topic, "305#00")
                with battery.lock:
                    adapters[0].unplug()
                    subscriber.wait_for(STATUS, "offline")
                    until(lambda: "cannot be opened" in said())
                    adapters.append(Slcan(monkeypatch, tmp_path))
                subscriber.wait_for(STATUS, "online")
        finally:
            if not ended.is_set():
                os.kill(os.getpid(), signal.SIGINT)

    ended = threading.Event()
    with ThreadPoolExecutor() as pool:
        done = pool.submit(owner)
        try:
            status = main(["publish", *words])
        finally:
            ended.set()
        for adapter in adapters:
            adapter.cleanup.close()
        done.result()
    assert status == 0
    assert [said().count(text) for text in ("the adapter was lost (", "the adapter is back")] == [1, 1]
    subscriber.wait_for(PROCESS, "offline")
    assert subscriber.heard(PROCESS).count("offline") == 1
    assert [adapter.taken for adapter in adapters] == [[], []]
    assert all("356#7A13F2FE6B01" in (tmp_path / name).read_text() for name in ("bus.log", "bus.2.log"))


def test_an_adapter_that_was_never_there_is_an_error(mosquitto, cli, tmp_path):
    result = cli("publish", "-i", "slcan", "-c", tmp_path / "none", "--broker", mosquitto.start().address, *GIVEN)
    assert (result.status, "cannot be opened" in result.err) == (2, True)
    assert mosquitto.retained() == {PROCESS: "offline"}


def test_the_password_comes_from_a_file_or_the_environment(mosquitto, publish, write, monkeypatch):
    mosquitto.start(mosquitto.passwords("me", "right wörd"))
    monkeypatch.setenv("BMSDBC_MQTT_PASSWORD", "wrong wörd")
    refused = publish("--username", "me")
    assert (refused.status, "check --username and the password" in refused.err) == (2, True)
    by_file = publish("--username", "me", "--password-file", write("right wörd\r\n", "secret"))
    monkeypatch.setenv("BMSDBC_MQTT_PASSWORD", "right wörd")
    by_variable = publish("--username", "me")
    assert by_file.status == by_variable.status == 0
    assert not [result for result in (refused, by_file, by_variable) if "wörd" in result.out + result.err]


def test_a_login_that_worked_before_is_tried_again(mosquitto, piped, said):
    subscriber = mosquitto.start().subscriber()
    with piped():
        subscriber.wait_for(STATUS, "online")
        mosquitto.stop()
        mosquitto.start("allow_anonymous false")
        until(lambda: "refused the connection (Not authorized)" in said())
        mosquitto.stop()
        mosquitto.start().subscriber().wait_for(STATUS, "online")


def test_a_topic_that_the_broker_forbids_is_named(mosquitto, publish, write, tmp_path):
    mosquitto.start("allow_anonymous true", f"acl_file {tmp_path / write('topic readwrite bmsdbc/#', 'acl')}")
    result = publish()
    assert result.status == 2
    assert result.err.count(f"the broker refused {CONFIG} (Not authorized)") == 1


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_tls_checks_the_certificate(mosquitto, publish, tmp_path):
    def serve(subject):
        key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
        request = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=test -addext"
        words = [*request.split(), f"subjectAltName={subject}", "-keyout", key, "-out", certificate]
        subprocess.run(words, check=True, capture_output=True)
        mosquitto.stop()
        mosquitto.start("allow_anonymous true", f"certfile {certificate}", f"keyfile {key}")
        return certificate

    assert publish("--ca-file", serve(f"IP:{HOST}")).status == 0
    assert "is not trusted (self" in publish("--tls").err
    assert "--tls" in publish().err
    assert "is not trusted (IP address mismatch" in publish("--ca-file", serve("DNS:other.example")).err
    mosquitto.stop()
    mosquitto.start()
    assert "broke off the TLS handshake" in publish("--tls").err


def test_a_log_does_not_wait_for_a_broker(publish):
    result = publish()
    assert (result.status, "is out of reach (Connection refused)" in result.err) == (2, True)


def test_a_server_that_is_no_broker(publish, mosquitto):
    with socket.create_server((HOST, mosquitto.port)) as server, ThreadPoolExecutor() as pool:
        server.settimeout(PATIENCE)

        def answer():
            with server.accept()[0] as connection:
                connection.recv(1000)
                connection.sendall(b"\x20\x03\x00\x07\x00")  # an answer to CONNECT, with a code that MQTT lacks
                connection.recv(1000)

        pool.submit(answer)
        result = publish()
    assert (result.status, "check the port" in result.err) == (2, True)
