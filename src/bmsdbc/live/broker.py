"""The connection to an MQTT broker. It comes back by itself, queues nothing meanwhile, and says what is wrong."""

import contextlib
import math
import queue
import ssl
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from bmsdbc.errors import BmsdbcError
from bmsdbc.wording import printable

ONLINE, OFFLINE = "online", "offline"
KEEPALIVE = 30
"""Seconds. A connection that has died without a word is given up, and the will sent, within twice this."""
RETRY = (1, 30)
"""The first and the longest wait between two attempts to connect, in seconds."""
ANSWER_WITHIN = 15
RETAINED_WITHIN = 0.3
"""Seconds of quiet after which all retained messages are taken to have come. MQTT does not mark the last."""

_LOGIN = "check --username and the password"
_REFUSALS = {
    "Bad user name or password": _LOGIN,
    "Not authorized": _LOGIN,
    "Unsupported protocol version": "it must speak MQTT 5",
}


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
    on_crash: Callable[[Exception], None]

    def loop_forever(self, timeout: float = 1.0, retry_first_connection: bool = False) -> MQTTErrorCode:
        """paho's thread dies of a malformed packet, and the client then goes on reporting success."""
        try:
            return super().loop_forever(timeout, retry_first_connection)
        except Exception as error:
            self.on_crash(error)
            return MQTTErrorCode.MQTT_ERR_PROTOCOL


class Broker:
    """paho's thread only leaves word of what happened. All is done about it in `attend`, in the caller's thread."""

    def __init__(self, login: Login, client_id: str, say: Callable[[str], None]) -> None:
        self.login = login
        self.ready = False
        """Whether it is connected, and all that the broker retained has been heard."""
        self.connections = 0
        """How often it has become ready."""
        self.denied = False
        """Whether the broker has refused a message."""
        self._say = say
        self._said: set[str] = set()
        """Since it was last ready. A trouble that lasts for days is told once."""
        self._answered = self._patient = False
        self._quiet_since = math.inf
        self._filters: Sequence[str] = ()
        self._hear: Callable[[MQTTMessage], None] = lambda message: None
        self._unconfirmed: dict[int, str] = {}
        self._events: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

        client = self._client = _Client(CallbackAPIVersion.VERSION2, client_id, protocol=MQTTProtocolVersion.MQTTv5)
        later = self._events.put
        client.on_connect = lambda _client, _data, _flags, reason, _more: later(partial(self._connected, reason))
        client.on_connect_fail = lambda *_: later(partial(self._unreached, sys.exception()))
        client.on_disconnect = lambda *_: later(self._closed)
        client.on_subscribe = lambda *_: later(self._subscribed)
        client.on_message = lambda _client, _data, message: later(partial(self._received, message))
        client.on_publish = lambda _client, _data, mid, reason, _more: later(partial(self._confirmed, mid, reason))
        client.on_crash = lambda error: later(partial(self._crashed, error))
        client.reconnect_delay_set(*RETRY)
        if login.username:
            client.username_pw_set(login.username, login.password)
        if login.tls:
            client.tls_set_context(login.tls)

    @contextlib.contextmanager
    def connection(
        self,
        filters: Sequence[str],
        hear: Callable[[MQTTMessage], None],
        will: str | None = None,
        patient: bool = False,
    ) -> Iterator[None]:
        """If `patient`, a broker that is out of reach is no error: after a power cut it may be the slower to start."""
        self._filters, self._hear, self._patient = filters, hear, patient
        if will:
            self._client.will_set(will, OFFLINE, qos=1, retain=True)
        self._client.connect_async(self.login.host, self.login.port, KEEPALIVE)
        self._client.loop_start()
        try:
            if not self._wait(lambda: self.ready or bool(self._said)):
                self._trouble("does not answer; check that this is the port of an MQTT broker")
            yield
        finally:
            try:
                if will and self.ready:  # a clean end sends no will
                    self.publish(will, OFFLINE, retain=True, confirm=True)
                if not self._wait(lambda: not self._unconfirmed or not self.ready):
                    self._say(f"the broker at {self.login} has not confirmed the last messages")
            finally:
                self._client.disconnect()

    @property
    def took_all(self) -> bool:
        return bool(self.connections) and not self.denied and not self._unconfirmed

    def publish(self, topic: str, payload: str, retain: bool = False, confirm: bool = False) -> None:
        """Only with `confirm` is a refusal noticed. But paho sends those again later, so it is not for readings."""
        if self.ready:
            sent = self._client.publish(topic, payload, qos=int(confirm), retain=retain)
            if confirm:
                self._unconfirmed[sent.mid] = topic

    def attend(self) -> None:
        while not self._events.empty():
            self._events.get()()
        if not self.ready and time.monotonic() - self._quiet_since >= RETAINED_WITHIN:
            self.ready = True
            self.connections += 1
            self._said.clear()
            self._say(f"connected to {self.login}")

    def _wait(self, done: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + ANSWER_WITHIN
        while not done() and time.monotonic() < deadline:
            time.sleep(0.01)
            self.attend()
        return done()

    def _trouble(self, what: str, lasting: bool = False) -> None:
        """A `lasting` one ends the run, unless all has worked before: a broker may refuse logins while it starts."""
        text = printable(f"the broker at {self.login} {what}")
        if not self.connections and (lasting or not self._patient):
            raise BmsdbcError(text)
        self._say_once(f"{text}; trying again")

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._say(text)

    def _connected(self, reason: ReasonCode) -> None:
        self._answered = True
        if reason.is_failure:
            fix = _REFUSALS.get(str(reason))
            self._trouble(f"refused the connection ({reason}); {fix or 'see its log'}", lasting=bool(fix))
        else:
            self._client.subscribe([(one, 0) for one in self._filters])

    def _unreached(self, error: BaseException | None) -> None:
        if isinstance(error, ssl.SSLCertVerificationError):
            why = error.verify_message.rstrip(".")
            self._trouble(f"is not trusted ({why}); give --ca-file, and the host as its certificate names it", True)
        elif self.login.tls and isinstance(error, ssl.SSLError | ConnectionResetError):
            self._trouble("broke off the TLS handshake; check that this is its port for TLS")
        else:
            self._trouble(f"is out of reach ({getattr(error, 'strerror', None) or error})")

    def _closed(self) -> None:
        was_ready, answered = self.ready, self._answered
        self.ready, self._answered, self._quiet_since = False, False, math.inf
        if was_ready:
            self._trouble("was lost (it stopped, the network did, or another run has the same --name)")
        elif not answered:
            need = "a client certificate" if self.login.tls else "--tls"
            self._trouble(f"closed the connection without an answer; check the port, and whether it needs {need}")

    def _subscribed(self) -> None:
        self._quiet_since = time.monotonic()

    def _received(self, message: MQTTMessage) -> None:
        if message.retain:
            self._quiet_since = time.monotonic()
        self._hear(message)

    def _confirmed(self, mid: int, reason: ReasonCode) -> None:
        topic = self._unconfirmed.pop(mid, None)
        if topic and reason.is_failure:
            self.denied = True
            self._say_once(f"the broker refused {topic} ({reason}); allow this user to write there")

    def _crashed(self, error: Exception) -> None:
        self.ready = False
        raise BmsdbcError(
            f"the answer from {self.login} is no MQTT 5 ({type(error).__name__}); check the port and --tls"
        )
