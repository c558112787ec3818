"""PCAN. python-can takes 500000 for a bit rate that it does not know, and does not look whether a mode was taken."""

from typing import Any

import can
from can.interfaces.pcan import PcanBus
from can.interfaces.pcan.basic import PCAN_BITRATES, PCAN_ERROR_OK, PCAN_LISTEN_ONLY, PCAN_PARAMETER_ON


class Pcan(PcanBus):
    def __init__(self, channel: str, bitrate: int, **options: Any) -> None:
        if bitrate not in PCAN_BITRATES and not options.get("fd"):
            raise ValueError(f"its bit rates are {', '.join(map(str, sorted(PCAN_BITRATES)))}")
        super().__init__(channel, bitrate=bitrate, **options)
        if self.state is can.BusState.PASSIVE:
            library: Any = self.m_objPCANBasic
            if library.SetValue(self.m_PcanHandle, PCAN_LISTEN_ONLY, PCAN_PARAMETER_ON) != PCAN_ERROR_OK:
                self.shutdown()  # type: ignore[no-untyped-call]
                raise can.CanInitializationError("it cannot listen only, as PCAN-Basic refuses that mode")
