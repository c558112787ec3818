"""gs_usb, the protocol of the candleLight firmware. python-can cannot make it listen only, nor tell that it is gone."""

import errno
import functools
from typing import Any

import can
import usb.core
import usb.util
from can.interfaces.gs_usb import GsUsbBus
from gs_usb.constants import GS_CAN_MODE_HW_TIMESTAMP, GS_CAN_MODE_LISTEN_ONLY
from gs_usb.gs_usb import GsUsb


class _Watched:
    """A USB device whose failures get past the gs_usb package, which takes every USBError for a quiet bus."""

    def __init__(self, device: Any) -> None:
        self.device = device

    def __getattr__(self, name: str) -> Any:
        return getattr(self.device, name)

    def read(self, endpoint: int, size: int, milliseconds: int) -> Any:
        try:
            return self.device.read(endpoint, size, max(milliseconds, 1))  # 0 would be for ever
        except usb.core.USBError as error:
            if error.errno in (errno.ETIMEDOUT, errno.EINTR) or isinstance(error, usb.core.USBTimeoutError):
                raise
            raise can.CanOperationError(str(error)) from None


class CandleLight(GsUsbBus):
    def __init__(self, channel: int | str, listen_only: bool = False, **options: Any) -> None:
        self._listen_only = listen_only
        try:
            super().__init__(channel, **options)
        except Exception:
            self._is_shutdown = True  # or its destructor would stop an adapter that it never started
            raise

    @staticmethod
    def usb_device(channel: int | str, index: int | None = None, **options: Any) -> Any:
        if "address" in options:
            return GsUsb.find(options.get("bus"), options["address"])
        return GsUsb.scan()[channel if index is None else index]

    @property
    def gs_usb(self) -> Any:
        return self._adapter

    @gs_usb.setter
    def gs_usb(self, adapter: Any) -> None:
        """python-can's constructor sets this between finding the adapter and starting it."""
        if self._listen_only:
            if not adapter.device_capability.feature & GS_CAN_MODE_LISTEN_ONLY:
                raise can.CanInitializationError("it cannot listen only, as its firmware lacks that mode")
            adapter.start = functools.partial(adapter.start, GS_CAN_MODE_LISTEN_ONLY | GS_CAN_MODE_HW_TIMESTAMP)
        adapter.gs_usb = _Watched(adapter.gs_usb)
        self._adapter = adapter

    def shutdown(self) -> None:
        if self._listen_only:
            self._index = None  # with an index, python-can starts the adapter once more, and not silently
        try:
            super().shutdown()  # type: ignore[no-untyped-call]
        finally:
            usb.util.dispose_resources(self._adapter.gs_usb.device)
