"""The connection to an MQTT broker. It comes back by itself, queues nothing meanwhile, and says what is wrong."""

import contextlib
import math
import queue
import secrets
import ssl
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from bmsdbc.errors import BmsdbcError
from bmsdbc.live.home_assistant import OFFLINE, Topics
from bmsdbc.live.name_check import UPTIME_EVERY, NameCheck
from bmsdbc.wording import printable

KEEPALIVE = 30
"""Seconds. A connection that has died without a word is given up, and the will sent, within twice this."""
RETRY = (1, 30)
"""The first and the longest wait between two attempts to connect, in seconds."""
ANSWER_WITHIN = 15
RETAINED_WITHIN = 0.3
"""Seconds of quiet after which all retained messages are taken to have come. MQTT does not mark the last."""

_LOGIN_REFUSED = ("Bad user name or password", "Not authorized")
_V5, _V3 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311


@dataclass(frozen=True)
class Login:
    host: str
    port: int
    tls: ssl.SSLContext | None
    username: str | None
    password: str | None = field(repr=False)

    def __str__(self) -> str:
        return printable(f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}")


class _Client(Client):
    on_end: Callable[[Exception | None], None]

    def loop_forever(self, timeout: float = 1.0, retry_first_connection: bool = False) -> MQTTErrorCode:
        """One attempt, and word of how it ended. paho's thread would die of a malformed packet without a sign."""
        try:
            super().loop_forever(timeout)
            self.on_end(None)
        except Exception as error:
            self.on_end(error)
        return MQTTErrorCode.MQTT_ERR_SUCCESS


class Broker:
    """paho's thread only leaves word of what happened. All is done about it in `attend`, in the caller's thread.

    Before each connection comes another that only listens, for the `NameCheck`. It has an ID of its own, as a broker
    drops the older of two clients with one ID. It also finds the version: only MQTT 5 tells of a refused message.
    """

    def __init__(self, login: Login, topics: Topics, say: Callable[[str], None]) -> None:
        self.login = login
        self.ready = False
        """Whether it is connected, and all that the broker retained has been heard."""
        self.connections = 0
        """How often it has become ready."""
        self.denied = False
        """Whether the broker has refused a message."""
        self._topics, self._say = topics, say
        self._said: set[str] = set()
        """Since it was last ready. A trouble that lasts for days is told once."""
        self._unconfirmed: dict[int, str] = {}
        self._began, self._uptime_due = time.monotonic(), 0.0
        self._retry_at, self._retry_after = math.inf, RETRY[0]

    @contextlib.contextmanager
    def connection(
        self, filters: Sequence[str], hear: Callable[[MQTTMessage], None], will: bool = False, patient: bool = False
    ) -> Iterator[None]:
        """If `patient`, a broker that is out of reach is no error: after a power cut it may be the slower to start."""
        self._filters, self._hear, self._will, self._patient = filters, hear, will, patient
        self._open(_V5, NameCheck(self._topics))
        try:
            self._wait(lambda: self.ready or bool(self._said), math.inf)
            yield
        finally:
            try:
                if will:  # a clean end sends no will
                    self.publish(self._topics.process, OFFLINE, retain=True, confirm=True)
                if not self._wait(lambda: not self._unconfirmed or not self.ready, ANSWER_WITHIN):
                    self._say(f"the broker at {self.login} has not confirmed the last messages")
            finally:
                self._client.disconnect()

    @property
    def took_all(self) -> bool:
        return bool(self.connections) and not self.denied and not self._unconfirmed

    def publish(self, topic: str, payload: str, retain: bool = False, confirm: bool = False) -> None:
        """Only with `confirm` is a refusal noticed."""
        if self.ready:
            sent = self._client.publish(topic, payload, qos=int(confirm), retain=retain)
            if confirm:
                self._unconfirmed[sent.mid] = topic

    def attend(self) -> None:
        while not self._events.empty():
            self._events.get()()
        now = time.monotonic()
        if self.ready:
            if self._will and now >= self._uptime_due:
                self._uptime_due = now + UPTIME_EVERY
                self.publish(self._topics.uptime, f"{now - self._began:.0f}")
        elif now >= self._retry_at:
            self._open(_V5, NameCheck(self._topics))
        elif now >= self._answer_due:
            self._unanswered("does not answer; check that this is the port of an MQTT broker")
        elif now - self._quiet_since >= RETAINED_WITHIN:
            if not self._check:
                self._become_ready()
            elif self._check.is_free():
                self._close()
                self._open(self._version, None)

    def _open(self, version: MQTTProtocolVersion, check: NameCheck | None) -> None:
        self._version, self._check = version, check
        self._retry_at, self._answer_due, self._quiet_since = math.inf, time.monotonic() + ANSWER_WITHIN, math.inf
        self._events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        later = self._events.put
        client_id = f"bmsdbc-{self._topics.name}" + (f"-{secrets.token_hex(3)}" if check else "")
        client = _Client(CallbackAPIVersion.VERSION2, client_id, protocol=version, reconnect_on_failure=False)
        client.on_connect = lambda _client, _data, _flags, reason, _more: later(partial(self._connected, reason))
        client.on_subscribe = lambda *_: later(self._subscribed)
        client.on_message = lambda _client, _data, message: later(partial(self._received, message))
        client.on_publish = lambda _client, _data, mid, reason, _more: later(partial(self._confirmed, mid, reason))
        client.on_end = lambda error: later(partial(self._ended, error))
        if self.login.username:
            client.username_pw_set(self.login.username, self.login.password)
        if self.login.tls:
            client.tls_set_context(self.login.tls)
        if self._will and not check:
            client.will_set(self._topics.process, OFFLINE, qos=1, retain=True)
        client.connect_async(self.login.host, self.login.port, KEEPALIVE)
        client.loop_start()
        self._client: _Client = client

    def _close(self) -> None:
        """What this client still reports is not heard, and should it get through after all, it leaves."""
        self._client.on_connect = lambda client, *_: client.disconnect()
        self._client.disconnect()
        self._events = queue.SimpleQueue()
        self.ready, self._answer_due, self._quiet_since = False, math.inf, math.inf

    def _become_ready(self) -> None:
        self.ready, self._retry_after = True, RETRY[0]
        self.connections += 1
        self._said.clear()
        self._unconfirmed.clear()  # the caller sends all again
        self._say(f"connected to {self.login}" + (" with MQTT 3.1.1" if self._version == _V3 else ""))

    def _wait(self, done: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            time.sleep(0.01)
            self.attend()
        return done()

    def _trouble(self, what: str, lasting: bool = False) -> None:
        """A `lasting` one ends the run, unless all has worked before: a broker may refuse logins while it starts."""
        self._close()
        text = printable(f"the broker at {self.login} {what}")
        if not self.connections and (lasting or not self._patient):
            raise BmsdbcError(text)
        self._say_once(f"{text}; trying again")
        self._retry_at, self._retry_after = time.monotonic() + self._retry_after, min(2 * self._retry_after, RETRY[1])

    def _unanswered(self, what: str, lasting: bool = False) -> None:
        """A broker without MQTT 5 may say so, as Node-RED's does, or just hang up, as ioBroker's does."""
        if self._version == _V5 and self._check:
            self._close()
            self._open(_V3, NameCheck(self._topics))
        else:
            self._trouble(what, lasting)

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._say(text)

    def _connected(self, reason: ReasonCode) -> None:
        if str(reason) in _LOGIN_REFUSED:
            self._trouble(f"refused the connection ({reason}); check --username and the password", lasting=True)
        elif reason.is_failure:
            self._unanswered(f"refused the connection ({reason}); see its log")
        else:
            self._client.subscribe([(one, 0) for one in (self._check.filters if self._check else self._filters)])

    def _ended(self, error: Exception | None) -> None:
        if isinstance(error, ssl.SSLCertVerificationError):
            why = error.verify_message.rstrip(".")
            self._trouble(f"is not trusted ({why}); give --ca-file, and the host as its certificate names it", True)
        elif self.login.tls and isinstance(error, ssl.SSLError | ConnectionResetError):
            self._trouble("broke off the TLS handshake; check that this is its port for TLS")
        elif isinstance(error, OSError):
            self._trouble(f"is out of reach ({error.strerror or error})")
        elif error:
            self._unanswered(f"sent what is no MQTT ({type(error).__name__}); check the port and --tls", lasting=True)
        elif self._quiet_since < math.inf:
            self._trouble("was lost (it stopped, the network did, or another run has the same --name)")
        else:
            need = "a client certificate" if self.login.tls else "--tls"
            self._unanswered(f"closed the connection without an answer; check the port, and whether it needs {need}")

    def _subscribed(self) -> None:
        self._answer_due, self._quiet_since = math.inf, time.monotonic()

    def _received(self, message: MQTTMessage) -> None:
        if message.retain:
            self._quiet_since = time.monotonic()
        (self._check.hear if self._check else self._hear)(message)

    def _confirmed(self, mid: int, reason: ReasonCode) -> None:
        topic = self._unconfirmed.pop(mid, None)
        if topic and reason.is_failure:
            self.denied = True
            self._say_once(f"the broker refused {topic} ({reason}); allow this user to write there")
