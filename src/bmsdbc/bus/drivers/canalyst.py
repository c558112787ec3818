"""CANalyst-II, which must be asked for its frames. python-can asks without a pause, and from two threads at once."""

import threading
import time
from typing import Any

import can
import usb.core
from can.interfaces.canalystii import CANalystIIBus

_VENDOR, _PRODUCT = 0x04D8, 0x0053
_PAUSE = 0.005


class Canalyst(CANalystIIBus):
    def __init__(self, channel: int | str, **options: Any) -> None:
        self._talking = threading.Lock()
        """Sending and receiving both ask for the status, and must not get each other's answer."""
        super().__init__(channel, **options)

    @staticmethod
    def usb_device(channel: int | str, device: int = 0, **_: Any) -> Any:
        return list(usb.core.find(idVendor=_VENDOR, idProduct=_PRODUCT, find_all=True))[device]

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        with self._talking:
            super().send(msg, timeout)

    def _recv_internal(self, timeout: float | None = None) -> tuple[can.Message | None, bool]:
        if not self.rx_queue:
            time.sleep(_PAUSE)
            with self._talking:
                self.poll_received_messages()
        return self._recv_from_queue() if self.rx_queue else (None, False)

    def shutdown(self) -> None:
        try:
            super().shutdown()
        finally:
            self.device = None  # which releases it
