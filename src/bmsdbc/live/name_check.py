"""Whether another run publishes under this name. Two would take turns, and each turn would count as new energy."""

import time

from paho.mqtt.client import MQTTMessage

from bmsdbc.errors import BmsdbcError
from bmsdbc.live.home_assistant import ONLINE, Topics

UPTIME_EVERY = 4
"""Seconds from one sign of life to the next."""
LISTEN_FOR = 12
"""Seconds. That also covers the usual interval of a release that sends only states."""


class NameCheck:
    def __init__(self, topics: Topics) -> None:
        self.filters = [topics.process, topics.uptime, topics.state("+")]
        self._topics = topics
        self._online = False
        self._stored: set[tuple[str, bytes]] = set()
        """ioBroker keeps every message, and repeats it without the mark of a retained one."""
        self._until: float | None = None

    def hear(self, message: MQTTMessage) -> None:
        heard = message.topic, bytes(message.payload)
        if message.topic == self._topics.process:
            self._online = message.payload == ONLINE.encode()
        elif self._until is None:
            self._stored.add(heard)
        elif not message.retain and heard not in self._stored:
            raise BmsdbcError(f"another run is publishing as {self._topics.name}; stop it, or choose another --name")

    def is_free(self) -> bool:
        """Ask once all that was stored has been heard. `online` alone proves nothing: it outlasts a power cut."""
        self._until = self._until or time.monotonic() + LISTEN_FOR
        return not self._online or time.monotonic() >= self._until
