"""SocketCAN, where listening only is a setting of the system's, which a program can look at but not make."""

import os
import re
import shutil
import subprocess
from typing import Any

import can
from can.interfaces.socketcan import SocketcanBus


class SocketCan(SocketcanBus):
    def __init__(self, channel: str, listen_only: bool = False, **options: Any) -> None:
        super().__init__(channel, **options)
        # A virtual interface has no wire on which to acknowledge.
        if listen_only and not re.search(r"<[\w,-]*LISTEN-ONLY|^\s+vx?can\b", _details(channel), re.MULTILINE):
            self.shutdown()
            raise can.CanInitializationError("ip link does not show it as listen-only")


def _details(channel: str) -> str:
    ip = shutil.which("ip", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"]))
    if not ip:
        return ""
    return subprocess.run([ip, "-details", "link", "show", "dev", channel], capture_output=True, text=True).stdout
