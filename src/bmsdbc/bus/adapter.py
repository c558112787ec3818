"""A CAN adapter, through python-can, with its failures put into words."""

import contextlib
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import can

from bmsdbc.errors import LogError, suggest
from bmsdbc.logs.tally import Tally
from bmsdbc.wording import printable

_FIXES = {
    "network is down": "bring it up: sudo ip link set {channel} up type can bitrate {bitrate}",
    "no buffer space|buffer full": "nobody acknowledges: check the other device, the bit rate and the wiring",
    "permission denied|not permitted": "join the group that owns it (dialout on Debian) and log in again",
    "busy|exclusively lock|access is denied|in use": "another program has it: close that (slcand and ModemManager too)",
    "address family|protocol not supported": "this system has no SocketCAN; for a serial adapter use -i slcan",
    "no such|not found|cannot find": "check that it is plugged in, and its name (ip link, or ls /dev/serial/by-id)",
    "missing .* argument": "give what this interface needs with --bus-option NAME=VALUE",
    "not installed|import|no module|library|driver": "install the driver that python-can needs for this interface",
}


@dataclass(frozen=True)
class BusSettings:
    interface: str
    channel: str
    bitrate: int
    options: Mapping[str, Any] = field(default_factory=dict)

    def explain(self, what: str, error: BaseException, otherwise: str) -> str:
        cause = " ".join(dict.fromkeys(str(one) for one in (error, error.__cause__) if one and str(one)))
        fix = next((fix for words, fix in _FIXES.items() if re.search(words, cause, re.IGNORECASE)), otherwise)
        return printable(f"{self.channel} {what} ({cause}); {fix.format(channel=self.channel, bitrate=self.bitrate)}")


class Adapter:
    """Use it in a `with`. One thread may receive while another sends."""

    def __init__(self, settings: BusSettings, tally: Tally) -> None:
        self.settings = settings
        self._tally = tally
        self._offset: float | None = None
        if settings.interface not in can.VALID_INTERFACES:
            raise LogError(
                f"no interface {settings.interface!r}; {suggest(settings.interface, sorted(can.VALID_INTERFACES))}"
            )
        try:
            self._bus = _open(settings)
        except Exception as error:  # each driver has errors of its own
            raise LogError(settings.explain("cannot be opened", error, "check the adapter, -i, -c and -b")) from None

    def __enter__(self) -> "Adapter":
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(Exception):  # an unplugged adapter fails again here
            self._bus.shutdown()

    def receive(self, timeout: float) -> can.Message | None:
        """The next frame, stamped in seconds since 1970. Raises LogError if the adapter is gone."""
        try:
            message = self._bus.recv(timeout)
        except (ValueError, IndexError) as error:
            self._tally.damage(self.settings.channel, f"a garbled line from the adapter was skipped: {error}")
            return None
        except Exception as error:
            raise LogError(self.settings.explain("was lost", error, "was the adapter unplugged?")) from None
        if message is not None:
            now = time.time()
            if self._offset is None or abs(message.timestamp + self._offset - now) > 60:
                # Some adapters count from their own start. Their stamps are kept for their precision.
                self._offset = 0 if abs(message.timestamp - now) < 1 else now - message.timestamp
            message.timestamp = round(message.timestamp + self._offset, 6) if message.timestamp else now
        return message

    def send(self, message: can.Message) -> bool:
        """Whether it went out. A full queue is noted and no reason to stop: the other side may not be on yet."""
        try:
            self._bus.send(message, timeout=0.2)
        except Exception as error:
            self._tally.note(self.settings.explain("did not take a frame", error, "check the adapter and the wiring"))
            return False
        return True


def _open(settings: BusSettings) -> can.BusABC:
    if settings.interface == "slcan":
        from bmsdbc.bus.slcan import Slcan

        return Slcan(settings.channel, settings.bitrate, **settings.options)
    channel = int(settings.channel) if settings.channel.isdecimal() else settings.channel
    return can.Bus(channel, settings.interface, ignore_config=True, bitrate=settings.bitrate, **settings.options)
