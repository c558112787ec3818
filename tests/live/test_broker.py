"""`publish` against real brokers: Mosquitto, and Aedes for MQTT 3.1.1."""

import contextlib
import json
import os
import shutil
import signal
import socket
import ssl
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from bmsdbc.cli import publish as command  # now, or it would keep the shortened times below
from bmsdbc.cli.main import main
from bmsdbc.errors import BmsdbcError
from bmsdbc.live.broker import Broker, Login
from bmsdbc.live.home_assistant import Topics
from tests.bus.adapters import running
from tests.bus.devices import PATIENCE, Slcan, until
from tests.live import aedes
from tests.live.mosquitto import HOST, PROGRAM, Mosquitto
from tests.support import PYLON, split, traffic

pytestmark = pytest.mark.skipif(not PROGRAM, reason="Mosquitto is not installed")

PROCESS, STATUS = "bmsdbc/garage/status", "bmsdbc/garage/main/status"
CONFIG = "homeassistant/device/bmsdbc_garage/main/config"
GIVEN = ["--name", "garage", "-p", "pylon_lv_v1_3"]


needs_aedes = pytest.mark.skipif(not aedes.INSTALLED, reason="Aedes is not installed")
needs_openssl = pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
on_aedes = pytest.mark.parametrize("mosquitto", [pytest.param(aedes.Aedes, marks=needs_aedes)], indirect=True)
on_both = pytest.mark.parametrize("mosquitto", [Mosquitto, pytest.param(aedes.Aedes, marks=needs_aedes)], indirect=True)


@pytest.fixture
def mosquitto(request, tmp_path, monkeypatch):
    monkeypatch.delenv("BMSDBC_MQTT_PASSWORD", raising=False)
    for name, seconds in {
        "live.broker.RETRY": (0.05, 0.05),
        "live.broker.ANSWER_WITHIN": PATIENCE,
        "live.broker.UPTIME_EVERY": 0.1,
        "live.feed.STEP": 0.02,
        "live.roster.SETTLE": 0.05,
        "cli.inputs.REOPEN_AFTER": 0.05,
    }.items():
        monkeypatch.setattr(f"bmsdbc.{name}", seconds)
    broker = getattr(request, "param", Mosquitto)(tmp_path)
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


@on_both
def test_config_and_status_are_retained_and_no_state_and_a_flag_removes_them(mosquitto, publish, cli):
    subscriber = mosquitto.start().subscriber()
    assert publish().status == 0
    assert publish("--name", "garage_2").status == 0
    assert until(subscriber.states)[0]["pack_voltage"] == 49.86
    subscriber.catch_up()
    assert subscriber.heard(STATUS) == ["online", "offline"]
    assert subscriber.heard(PROCESS) in (
        ["online", "offline"],
        ["online", "offline", "offline"],
    )  # Aedes may add the will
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


@on_both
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
    broker = Broker(Login(HOST, mosquitto.port, None, None, None), Topics("garage", "homeassistant"), print)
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


@on_aedes
@pytest.mark.parametrize("manner", ["answers", "hangs up"])
def test_a_broker_without_mqtt_5(mosquitto, publish, manner):
    subscriber, result = mosquitto.start(manner).subscriber(), publish()
    assert result.status == 0
    assert result.err.startswith(f"bmsdbc: connected to {mosquitto.address} with MQTT 3.1.1\n")
    assert until(subscriber.states)[0]["pack_voltage"] == 49.86


@on_aedes
def test_a_login_is_refused_in_mqtt_3_too(mosquitto, publish):
    mosquitto.start("wants a login")
    refused = publish()
    assert (refused.status, "check --username" in refused.err) == (2, True)
    assert publish("--username", "me").status == 0


@on_both
def test_a_name_in_use_is_refused_before_anything_is_sent(mosquitto, piped, publish, said):
    subscriber = mosquitto.start().subscriber()
    with piped("--interval", "1h") as battery:
        battery.frames = []  # so that no state gives the first run away
        subscriber.wait_for(PROCESS, "online")
        for words in ["355#01006400"], ["--remove"]:
            result = publish(*words)
            assert (result.status, "another run is publishing as garage" in result.err) == (2, True)
        assert publish("--name", "shed").status == 0
        subscriber.catch_up()
        assert (subscriber.heard(PROCESS), subscriber.states(), "lost" in said()) == (["online"], [], False)
        battery.frames = PYLON
        until(subscriber.states)
    assert publish().status == 0


def test_an_earlier_release_shows_by_its_states(mosquitto, publish):
    other = mosquitto.start().subscriber().client
    other.publish(PROCESS, "online", retain=True)
    with Battery(lambda _: other.publish("bmsdbc/garage/main/state", json.dumps({"power": time.time()}))):
        assert "another run is publishing" in publish().err


@on_both
def test_a_status_that_outlasted_a_power_cut_holds_nobody_up(mosquitto, publish, monkeypatch):
    monkeypatch.setattr("bmsdbc.live.name_check.LISTEN_FOR", 0.3)
    subscriber = mosquitto.start().subscriber()
    for topic, payload in (PROCESS, "online"), ("bmsdbc/garage/uptime", "7"):
        subscriber.client.publish(topic, payload, retain=True)
    subscriber.catch_up()
    assert publish().status == 0
    until(subscriber.states)


def test_a_run_whose_name_was_taken_meanwhile_does_not_take_it_back(mosquitto):
    mosquitto.start()
    login, topics = Login(HOST, mosquitto.port, None, None, None), Topics("garage", "homeassistant")
    first, second = Broker(login, topics, print), Broker(login, topics, print)
    # Neither has said that it is online, as when two start at once. So the broker drops the first.
    with first.connection(["none"], print, will=True), second.connection(["none"], print, will=True):
        second.publish(PROCESS, "online", retain=True)
        with pytest.raises(BmsdbcError, match="another run"):
            until(lambda: second.attend() or first.attend())
        assert (first.ready, second.ready, second.connections) == (False, True, 1)


def test_a_killed_service_comes_back_and_records_beside_its_recording(mosquitto, monkeypatch, tmp_path):
    subscriber, adapter = mosquitto.start().subscriber(), Slcan(monkeypatch, tmp_path)
    words = "publish", *adapter.words, "--broker", mosquitto.address, *GIVEN, "--record", tmp_path / "bus.log"
    with adapter.cleanup, Battery(lambda frame: adapter.mode and adapter.say(split(frame))):
        for path in tmp_path / "bus.log", tmp_path / "bus.2.log":
            with running(*words):
                subscriber.wait_for(PROCESS, "online")
                until(lambda path=path: path.exists() and "356#7A13F2FE6B01" in path.read_text())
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


@needs_openssl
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


@needs_openssl
def test_a_home_made_ca_is_accepted_and_still_checks(mosquitto, publish, tmp_path, monkeypatch):
    def as_from_python_3_13(usual=ssl.create_default_context, **options):
        context = usual(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_from_python_3_13)
    key = "-nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    for line in (
        *(f"req -x509 {key} -extensions v3_ca -subj /CN={ca} -keyout {ca}.key -out {ca}.crt" for ca in ("ca", "other")),
        f"req {key} -subj /CN=localhost -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt",
    ):
        subprocess.run(["openssl", *line.split()], cwd=tmp_path, check=True, capture_output=True)
    mosquitto.start("allow_anonymous true", f"certfile {tmp_path}/server.crt", f"keyfile {tmp_path}/server.key")
    by_name = "--broker", f"localhost:{mosquitto.port}"
    assert publish(*by_name, "--ca-file", tmp_path / "ca.crt").status == 0
    assert "is not trusted (unable to get local" in publish(*by_name, "--ca-file", tmp_path / "other.crt").err
    assert "is not trusted (IP address mismatch" in publish("--ca-file", tmp_path / "ca.crt").err


def test_a_missing_broker_is_not_blamed_on_the_battery(mosquitto, cli, monkeypatch, tmp_path):
    adapter = Slcan(monkeypatch, tmp_path)
    with adapter.cleanup, Battery(lambda frame: adapter.mode and adapter.say(split(frame))):
        result = cli("publish", *adapter.words, "--broker", mosquitto.address, *GIVEN, "--duration", 0.5)
    assert (result.status, "no battery" in result.err) == (2, False)
    assert result.err.endswith(f"no connection to the broker at {mosquitto.address}, so nothing was published\n")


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

        pool.submit(lambda: [answer() for _version in range(2)])
        result = publish()
    assert (result.status, "check the port" in result.err) == (2, True)
