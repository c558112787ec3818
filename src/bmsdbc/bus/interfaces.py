"""All that differs between python-can's interfaces. None of it has been tried on hardware."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from can import BusState


@dataclass(frozen=True)
class Interface:
    """The defaults are for an interface of which nothing is known."""

    driver: str | None = None
    """`module:Class` in `bus/drivers`, where python-can's own needs mending."""
    install: str = "the maker's driver, which python-can's manual names"
    """What to install, if the driver cannot be loaded."""
    listen_only: Mapping[str, object] | None = None
    """The options with which it acknowledges no frame, or None if there are none."""
    lock: Literal["port", "usb"] | None = None
    """What must be locked before the driver sets the bit rate. For `usb`, the driver has a `usb_device`."""
    shared: bool = False
    """Frames marked as sent come from other programs on this computer. Elsewhere they are echoes of our own."""


_ASKED = {"listen_only": True}
_PASSIVE = {"state": BusState.PASSIVE}
_LIBUSB = 'libusb, and run pip install "python-can[{}]"'

INTERFACES = {
    "slcan": Interface("slcan:Slcan", listen_only=_ASKED, lock="port"),
    "seeedstudio": Interface("seeed:Seeed", listen_only={"operation_mode": "silent"}, lock="port"),
    "gs_usb": Interface("candlelight:CandleLight", _LIBUSB.format("gs-usb"), _ASKED, lock="usb"),
    "canalystii": Interface("canalyst:Canalyst", _LIBUSB.format("canalystii"), lock="usb"),
    "pcan": Interface("pcan:Pcan", "PEAK's driver and its PCAN-Basic library (on macOS, MacCAN's PCBUSB)", _PASSIVE),
    "socketcan": Interface("socketcan:SocketCan", listen_only=_ASKED, shared=True),
    "socketcand": Interface("socketcand:Socketcand"),
    "serial": Interface(lock="port"),
    "robotell": Interface(lock="port"),
    "kvaser": Interface(install="Kvaser's driver and its CANlib", listen_only={"driver_mode": False}),
    "ixxat": Interface(install="IXXAT's VCI driver, which is for Windows"),
    "vector": Interface(install="Vector's XL Driver Library, which is for Windows", listen_only=_ASKED),
    "nixnet": Interface(install='NI-XNET, and run pip install "python-can[nixnet]"', listen_only=_ASKED),
    "cantact": Interface(install='it with pip install "python-can[cantact]"', listen_only={"monitor": True}),
    "systec": Interface(install="SYS TEC's USB-CANmodul driver, which is for Windows", listen_only=_PASSIVE),
    "neovi": Interface(install='Intrepid\'s driver, and run pip install "python-can[neovi]"'),
    "udp_multicast": Interface(install='it with pip install "python-can[multicast]"', listen_only={}, shared=True),
    "virtual": Interface(listen_only={}),
}
