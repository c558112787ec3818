"""Which adapter to open, the opening of it, and its failures put into words."""

import contextlib
import os
import pkgutil
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import can

from bmsdbc.bus.interfaces import INTERFACES, Interface
from bmsdbc.errors import LogError, suggest
from bmsdbc.wording import printable

USB_NODES = Path("/dev/bus/usb")
NO_ACKNOWLEDGE = "nobody acknowledges: check the other device, the bit rate and the wiring"
_SERIAL = "for a serial adapter give -i slcan, or -i seeedstudio for a USB-CAN-A"
_BUSY, _ABSENT = "another program has it: close that", "check that it is plugged in, and its name"
_FIXES = {
    # The system, or "" for all; what the error says or is named; the fix. Windows words its errors in the user's
    # language, but Python's names for them stay.
    ("", "cannot listen only"): "without --listen-only it acknowledges frames, but sends none",
    ("", "no buffer space|(buffer|queue).* full|bus.off"): NO_ACKNOWLEDGE,
    ("", "default, SocketCAN|address family|protocol not supported"): _SERIAL,
    ("linux", "as listen-only"): "set it so: sudo ip link set {channel} down; "
    "sudo ip link set {channel} up type can bitrate {bitrate} listen-only on",
    ("linux", "network is down"): "bring it up: sudo ip link set {channel} up type can bitrate {bitrate}",
    ("linux", "insufficient permissions"): "allow your user this USB device, with a udev rule",
    ("linux", "permission denied|not permitted"): "join the group that owns it (dialout on Debian) and log in again",
    ("linux", "busy|in use"): f"{_BUSY} (slcand and ModemManager too)",
    ("", "server|connection|route to host|gaierror"): "check the server, its host and port, and the network",
    ("win32", "PermissionError|insufficient permissions"): f"{_BUSY} (BUSMASTER, SavvyCAN or a terminal, say)",
    ("win32", "could not open port"): f"{_ABSENT} (Device Manager lists the COM ports)",
    ("darwin", "FileNotFoundError"): f"{_ABSENT} (ls /dev/cu.*)",
    ("linux", "no such|not found|cannot find|no .* found"): f"{_ABSENT} (ip link, or ls /dev/serial/by-id)",
    ("", "busy|in use"): _BUSY,
    ("", "no such|not found|cannot find|no .* found"): _ABSENT,
    ("", "missing .* argument"): "give what this interface needs with --bus-option NAME=VALUE",
}
_NOT_INSTALLED = re.compile(r"library|backend|could not be loaded|not installed|driver.* not loaded|\.dll", re.I)


@dataclass(frozen=True)
class BusSettings:
    interface: str
    channel: str
    bitrate: int
    options: Mapping[str, Any] = field(default_factory=dict)
    listen_only: bool = False

    @property
    def kind(self) -> Interface:
        return INTERFACES.get(self.interface, Interface())

    @property
    def channels(self) -> list[int]:
        """Those of an adapter that is opened on several, as `0,1`."""
        several = re.fullmatch(r"\d+( *, *\d+)+", self.channel)
        return [int(number) for number in self.channel.split(",")] if several else []

    def explain(self, what: str, error: BaseException, otherwise: str) -> str:
        cause = _cause(error)
        known = " ".join([cause, *(type(one).__name__ for one in (error, error.__cause__, error.__context__))])
        for (system, words), fix in _FIXES.items():
            if system in ("", sys.platform) and re.search(words, known, re.IGNORECASE):
                return self._sentence(what, cause, fix.format(channel=self.channel, bitrate=self.bitrate))
        return self._sentence(what, cause, otherwise)

    def _sentence(self, what: str, cause: str, fix: str) -> str:
        return printable(f"{self.channel}: the adapter {what} ({cause}); {fix}")

    @contextlib.contextmanager
    def opened(self, note: Callable[[str], None]) -> Iterator[can.BusABC]:
        """The driver. Nothing is written to an adapter that another run has."""
        if self.interface not in can.VALID_INTERFACES:
            raise LogError(f"no interface {self.interface!r}; {suggest(self.interface, sorted(can.VALID_INTERFACES))}")
        with contextlib.ExitStack() as stack:
            try:
                driver = self._open(stack, note)
            except Exception as error:  # each driver has errors of its own
                raise LogError(self._why_not(error)) from None
            try:
                yield driver
            finally:
                with contextlib.suppress(Exception):  # an unplugged adapter fails again here
                    driver.shutdown()

    def _open(self, stack: contextlib.ExitStack, note: Callable[[str], None]) -> can.BusABC:
        if self.interface == "socketcan" and (sys.platform != "linux" or self.channel.startswith("/")):
            raise ValueError("the default, SocketCAN, is for Linux devices such as can0")
        kind, options = self.kind, self._driver_options()
        channel = int(self.channel) if self.channel.isdecimal() and kind.lock != "port" else self.channel
        mended = kind.driver and pkgutil.resolve_name(f"bmsdbc.bus.drivers.{kind.driver}")
        if kind.lock == "port":
            _lock(Path(self.channel.split("@")[0]), stack)
        elif kind.lock == "usb" and mended and (node := _usb_node(mended, channel, options)):
            _lock(node, stack)
        if mended:
            driver: can.BusABC = mended(channel, note=note, **options)
            return driver
        return can.Bus(channel, self.interface, ignore_config=True, **options)

    def _driver_options(self) -> dict[str, Any]:
        silent = self.kind.listen_only if self.listen_only else {}
        if silent is None:
            raise ValueError(f"-i {self.interface} cannot listen only")
        for name, value in silent.items():
            if self.options.get(name, value) != value:
                raise ValueError(f"it cannot listen only with {name}={self.options[name]}")
        options = dict(bitrate=self.bitrate, **{**self.options, **silent})
        options.pop("receive_own_messages", None)  # what is sent is shown anyway, and must not be shown twice
        return options

    def _why_not(self, error: Exception) -> str:
        # Without its library, Kvaser's driver trips over a name that it never defined.
        unloaded = isinstance(error, ImportError | NameError | can.CanInterfaceNotImplementedError)
        if unloaded or _NOT_INSTALLED.search(_cause(error).replace(self.channel, "")):
            return self._sentence("has no driver", _cause(error), f"install {self.kind.install}")
        return self.explain("cannot be opened", error, "check the adapter, -i, -c and -b")


def _cause(error: BaseException) -> str:
    texts = dict.fromkeys(str(one) for one in (error, error.__cause__) if one and str(one))
    return " ".join(texts) or type(error).__name__


def _usb_node(driver: Any, channel: int | str, options: Mapping[str, Any]) -> Path | None:
    try:
        device = driver.usb_device(channel, **options)
        return USB_NODES / f"{device.bus:03}" / f"{device.address:03}"
    except Exception:  # the driver is about to meet the same, and words it better
        return None


def _lock(device: Path, stack: contextlib.ExitStack) -> None:
    """It is the lock that pyserial takes. A URL has no file to lock, and Windows gives a device to one program only."""
    if sys.platform != "win32" and device.exists():
        import fcntl

        descriptor = os.open(device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        stack.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError("it is in use") from None
