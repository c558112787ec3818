"""A real broker on loopback, and a subscriber that keeps all that it hears."""

import json
import os
import shutil
import socket
import subprocess
import threading
import time

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.bus.devices import PATIENCE, until

HOST = "127.0.0.1"
PROGRAM = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")


class Mosquitto:
    """It stores nothing, so a restart loses what was retained."""

    retained_within = 0

    def __init__(self, folder):
        self.folder, self.process, self.clients = folder, None, []
        with socket.socket() as probe:
            probe.bind((HOST, 0))
            self.port = probe.getsockname()[1]
        self.address = f"{HOST}:{self.port}"

    def start(self, *lines):
        config, log = self.folder / "mosquitto.conf", self.folder / "mosquitto.log"
        # Started by root, it would change to a user who cannot read the test's files.
        lines = ["user root", f"listener {self.port} {HOST}", *(lines or ["allow_anonymous true"])]
        config.write_text("\n".join(lines) + "\n")
        with log.open("w") as file:
            self.process = subprocess.Popen([PROGRAM, "-c", config], stderr=file)
        until(lambda: " running" in log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()
        return self

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        while self.clients:
            self.clients.pop().client.disconnect()

    def passwords(self, user, password):
        """The line that admits this user alone."""
        path = self.folder / "passwords"
        subprocess.run(["mosquitto_passwd", "-c", "-b", path, user, password], check=True)
        return f"password_file {path}"

    def subscriber(self):
        self.clients.append(Subscriber(self.port))
        return self.clients[-1]

    def retained(self):
        subscriber = self.subscriber()
        time.sleep(self.retained_within)
        subscriber.catch_up()
        return {message.topic: message.payload.decode() for message in subscriber.messages if message.retain}


class Subscriber:
    def __init__(self, port):
        self.messages, subscribed = [], threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_connect = lambda client, *_: client.subscribe("#")
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda client, data, message: self.messages.append(message)
        self.client.connect(HOST, port)
        self.client.loop_start()
        assert subscribed.wait(PATIENCE)

    def catch_up(self):
        mark = f"mark/{id(self)}/{len(self.messages)}"
        self.client.publish(mark, "x")
        until(lambda: self.heard(mark))

    def heard(self, topic):
        return [message.payload.decode() for message in list(self.messages) if message.topic == topic]

    def wait_for(self, topic, payload):
        until(lambda: self.heard(topic)[-1:] == [payload])

    def states(self, device="main"):
        return [json.loads(text) for text in self.heard(f"bmsdbc/garage/{device}/state")]
