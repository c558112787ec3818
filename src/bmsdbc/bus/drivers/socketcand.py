"""socketcand, with its handling of the connection replaced.

python-can does not notice the end of the stream, tries a refused connection for ten seconds at full speed, fails if a
frame comes right behind the greeting, and takes one garbled frame for the end.
"""

import re
import select
import socket
from collections import deque
from typing import Any

import can
from can.interfaces.socketcand.socketcand import SocketCanDaemonBus, convert_ascii_message_to_can_message

from bmsdbc.bus.drivers import Outgoing, Refused

PATIENCE = 5
"""Seconds for which the server may be out of reach."""
_TCP_OPTIONS = {
    "TCP_NODELAY": 1,
    # A server that loses its power or its network says no goodbye. Not every system has all of these.
    "TCP_KEEPIDLE": 1,
    "TCP_KEEPALIVE": 1,
    "TCP_KEEPINTVL": 1,
    "TCP_KEEPCNT": PATIENCE,
    "TCP_USER_TIMEOUT": PATIENCE * 1000,
}
_FRAME = re.compile(r"(< (?:frame|error) [0-9A-Fa-f]{1,8} \d+\.\d+) ((?:[0-9A-Fa-f]{2} ?)*) ?>")


class Socketcand(SocketCanDaemonBus):
    def __init__(self, channel: str, host: str, port: int = 29536, **options: Any) -> None:
        self._elements: deque[str] = deque()
        self._partial = ""
        self._sent: Outgoing | None = None
        self._socket = socket.create_connection((host, port), PATIENCE)
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name, value in _TCP_OPTIONS.items():
                if hasattr(socket, name):
                    self._socket.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
            self._expect_msg("< hi >")
            for command in f"< open {channel} >", "< rawmode >":
                self._tcp_send(command)
                self._expect_msg("< ok >")
        except Exception:
            self._socket.close()
            raise
        can.BusABC.__init__(self, channel, **options)

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        self._sent = msg if isinstance(msg, Outgoing) else None
        super().send(msg)  # type: ignore[no-untyped-call]

    def shutdown(self) -> None:
        can.BusABC.shutdown(self)
        self._socket.close()

    def _tcp_send(self, msg: str) -> None:
        self._socket.sendall(msg.encode("ascii"))

    def _fetch(self) -> None:
        if not (data := self._socket.recv(4096)):
            raise can.CanOperationError("the server closed the connection")
        *elements, partial = re.split("(?<=>)|(?<=[^>])(?=<)", self._partial + data.decode("ascii", "replace"))
        self._elements += filter(None, map(str.strip, elements))
        self._partial = partial[:200]

    def _expect_msg(self, msg: str) -> None:
        while not self._elements:
            self._fetch()
        if (answer := self._elements.popleft()) != msg:
            raise can.CanInitializationError(f"the server said {answer[:80]}")

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        if not self._elements and select.select([self._socket], [], [], timeout)[0]:
            self._fetch()
        if not self._elements:
            return None, False
        element = self._elements.popleft()
        if frame := _FRAME.fullmatch(element):
            # Of bytes with spaces between them, python-can would keep the first.
            return convert_ascii_message_to_can_message(f"{frame[1]} {frame[2].replace(' ', '')} >"), False
        if element.startswith("< error") and self._sent is not None:
            raise Refused(f"the server said {element[:80]}", self._sent)
        raise ValueError(ascii(element[:60]))
