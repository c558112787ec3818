"""An emulated device beneath each of python-can's drivers, written from the wire formats.

A frame is `(id, extended, data)`. A device is told to `say` one, keeps those that it has `taken` for the bus, takes
none once told to `refuse`, and can be unplugged. `modes` has an entry for each time that it went on the bus.
"""

import array
import contextlib
import errno
import os
import pty
import queue
import re
import select
import socket
import struct
import termios
import threading
import time
import tty
from types import SimpleNamespace

import usb.core
import usb.util
from can.interfaces.pcan import basic, pcan
from can.interfaces.socketcan import socketcan

from bmsdbc.bus import adapter, settings
from bmsdbc.bus.drivers import slcan
from tests.bus.adapters import slcan_line

EXTENDED = 1 << 31
PATIENCE = 30


def until(condition):
    """Wait for as long as a busy machine may need."""
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.002)
    return result


class Device:
    options = ()

    def __init__(self, monkeypatch, folder):
        self.taken, self.modes = [], []
        self.refusing = self.gone = False
        self.cleanup = contextlib.ExitStack()
        self.monkeypatch = monkeypatch
        # However busy the machine, only a device that refuses runs out of time.
        monkeypatch.setattr(adapter, "SEND_WITHIN", PATIENCE)
        self.plug_in(monkeypatch, folder)

    @property
    def words(self):
        options = [f"--bus-option={name}={value}" for name, value in self.options]
        return ["-i", self.interface, "-c", self.channel, *options]

    def settings(self, **more):
        return settings.BusSettings(self.interface, self.channel, 500_000, dict(self.options), **more)

    def refuse(self, refusing=True):
        self.refusing = refusing
        self.monkeypatch.setattr(adapter, "SEND_WITHIN", 0.02 if refusing else PATIENCE)

    def unplug(self):
        self.gone = True

    def serve(self, step):
        """Run the firmware until the device is gone."""

        def run():
            while not self.gone:
                step()

        self.thread = threading.Thread(target=run, daemon=True)
        self.thread.start()
        self.cleanup.callback(self.unplug)


class Serial(Device):
    def plug_in(self, monkeypatch, folder):
        self.master, self.slave = pty.openpty()
        tty.setraw(self.slave)
        self.cleanup.callback(os.close, self.slave)
        # The name that macOS gives, behind a link so that a fresh device can take it over.
        link = folder / "cu.usbmodem143201"
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(self.slave))
        self.channel, self.written, self.buffer = str(link), b"", b""
        self.serve(self.step)

    def step(self):
        if select.select([self.master], [], [], 0.01)[0]:
            data = os.read(self.master, 4096)
            self.written += data
            self.buffer += data
            while self.buffer and self.obey():
                pass

    def write(self, data):
        os.write(self.master, data)

    def say(self, frame):
        self.write(self.packed(frame))

    def garble(self, frame):
        self.write(self.packed(frame)[:-2] + self.packed(frame)[-1:])

    def refuse(self, refusing=True):
        super().refuse(refusing)
        termios.tcflow(self.slave, termios.TCOOFF if refusing else termios.TCOON)

    def unplug(self):
        if not self.gone:
            self.gone = True
            self.thread.join()
            os.close(self.master)


class Slcan(Serial):
    """Lawicel's firmware, which answers each line."""

    interface, knows, answers = "slcan", (b"L",), True
    mode, silent = None, False
    packed = staticmethod(slcan_line)

    def plug_in(self, monkeypatch, folder):
        monkeypatch.setattr(slcan, "RESTART", PATIENCE)
        monkeypatch.setattr(slcan, "ANSWER_WITHIN", PATIENCE if self.answers else 0.05)
        super().plug_in(monkeypatch, folder)

    def refuse(self, refusing=True):
        self.refusing = refusing

    def obey(self):
        line, end, rest = self.buffer.partition(b"\r")
        if end:
            self.buffer = rest
            answer = self.answer(line)
            if self.answers:
                self.write(answer)
        return end

    def answer(self, line):
        if line[:1] in (b"t", b"T") and self.mode == "active" and not self.refusing:
            digits = 8 if line[:1] == b"T" else 3
            self.taken.append((int(line[1 : 1 + digits], 16), digits == 8, bytes.fromhex(line[2 + digits :].decode())))
            return b"z\r"
        if self.mode and line == b"C":
            self.mode = None
        elif self.mode or not (line == b"O" or line in self.knows or re.fullmatch(rb"S\d", line)):
            return b"\a"
        elif line == b"M1":
            self.silent = True
        elif line in (b"O", b"L"):
            self.mode = "silent" if self.silent or line == b"L" else "active"
            self.modes.append(self.mode)
        return b"\r"


class Canable(Slcan):
    """The stock firmware, which answers nothing."""

    knows, answers = (b"M1",), False

    def refuse(self, refusing=True):
        Serial.refuse(self, refusing)


class Seeed(Serial):
    interface = "seeedstudio"

    def packed(self, frame):
        frame_id, extended, data = frame
        head = bytes([0xAA, (0xE0 if extended else 0xC0) + len(data)])
        return head + frame_id.to_bytes(4 if extended else 2, "little") + data + b"\x55"

    def obey(self):
        kind = self.buffer[1] if len(self.buffer) > 1 else 0
        start = 6 if kind & 0x20 else 4
        size = 20 if kind == 0x55 else start + (kind & 15) + 1
        if len(self.buffer) < size:
            return False
        packet, self.buffer = self.buffer[:size], self.buffer[size:]
        if kind == 0x55:
            self.modes.append({0: "active", 2: "silent"}[packet[13]])
        else:
            self.taken.append((int.from_bytes(packet[2:start], "little"), start == 6, packet[start:-1]))
        return True


class Usb(Device):
    """It stands in for pyusb's device."""

    channel, bus, address = "0", 1, 7

    def plug_in(self, monkeypatch, folder):
        self.written, self.incoming, self.born = [], queue.Queue(), time.monotonic()
        (folder / "001").mkdir(exist_ok=True)
        (folder / "001/007").touch()
        monkeypatch.setattr(settings, "USB_NODES", folder)
        monkeypatch.setattr(usb.core, "find", lambda **_: [] if self.gone else [self])
        monkeypatch.setattr(usb.util, "dispose_resources", lambda _: None)

    def present(self):
        if self.gone:
            raise usb.core.USBError("No such device (it may have been disconnected)", -4, errno.ENODEV)

    def uptime(self):
        return 7 + time.monotonic() - self.born

    def reset(self):
        self.written.append("reset")


class CandleLight(Usb):
    interface, features = "gs_usb", 0b10001  # time stamps, and listening only

    def is_kernel_driver_active(self, _):
        return False

    def ctrl_transfer(self, _, request, value, index, data):
        self.present()
        if request == 4:
            return struct.pack("<10I", self.features, 48_000_000, 1, 16, 1, 8, 4, 1, 1024, 1)
        self.written.append(data)
        if request == 2 and data[0]:
            self.modes.append("silent" if data[4] & 1 else "active")
        return len(data)

    def say(self, frame, echo_id=0xFFFFFFFF):
        frame_id, extended, data = frame
        fields = echo_id, frame_id | (EXTENDED if extended else 0), len(data), data, int(self.uptime() * 1e6)
        self.incoming.put(struct.pack("<IIB3x8sI", *fields))

    def read(self, endpoint, size, milliseconds):
        self.present()
        try:
            return self.incoming.get(timeout=milliseconds / 1000 or None)
        except queue.Empty:
            raise usb.core.USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT) from None

    def write(self, endpoint, packet):
        self.present()
        if self.refusing:
            raise usb.core.USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)
        echo_id, frame_id, length, data = struct.unpack_from("<IIB3x8s", packet)
        self.taken.append((frame_id & ~EXTENDED, frame_id >= EXTENDED, data[:length]))
        self.say(self.taken[-1], echo_id)


class Canalyst(Usb):
    interface, product = "canalystii", "Chuangxin Tech USBCAN/CANalyst-II"
    FRAME = struct.Struct("<IIbb??b8s")

    def plug_in(self, monkeypatch, folder):
        super().plug_in(monkeypatch, folder)
        self.incoming, self.sent_on = [queue.Queue(), queue.Queue()], []

    def get_active_configuration(self):
        return SimpleNamespace(bConfigurationValue=1, interfaces=lambda: [SimpleNamespace(endpoints=lambda: [0] * 12)])

    def say(self, frame, channel=0):
        frame_id, extended, data = frame
        fields = frame_id, int(self.uptime() * 1e4), 1, 0, False, extended, len(data), data.ljust(8, b"\xee")
        self.incoming[channel].put(b"\1" + self.FRAME.pack(*fields))

    def write(self, endpoint, packet):
        self.present()
        if endpoint % 2 and not self.refusing:
            frame_id, *_, extended, length, data = self.FRAME.unpack_from(packet, 1)
            self.taken.append((frame_id, extended, data[:length]))
            self.sent_on.append(endpoint // 2)
        elif endpoint % 2 == 0 and packet[0] != 0x0A:  # a command, and not the question for the status
            self.written.append(bytes(packet))
            if packet[0] == 2:
                self.modes.append("active")

    def read(self, endpoint, size):
        self.present()
        incoming = self.incoming[((endpoint & 7) - 1) // 2]
        packet = incoming.get_nowait() if endpoint % 2 else struct.pack("<IIH", 0x0A, incoming.qsize(), self.refusing)
        return array.array("B", packet.ljust(64, b"\0"))


class Pcan(Device):
    """It stands in for the PCAN-Basic library."""

    interface, channel, can_be_silent = "pcan", "PCAN_USBBUS1", True

    def plug_in(self, monkeypatch, folder):
        self.incoming, self.silent, self.born = queue.Queue(), False, time.monotonic()
        monkeypatch.setattr(pcan, "PCANBasic", lambda: self)
        monkeypatch.setattr(pcan, "HAS_EVENTS", False)

    def GetValue(self, handle, parameter):
        return basic.PCAN_ERROR_OK, b"4.8.0.5"

    def SetValue(self, handle, parameter, value):
        if parameter == basic.PCAN_LISTEN_ONLY:
            if not self.can_be_silent:
                return basic.PCAN_ERROR_ILLPARAMTYPE
            self.silent = value == basic.PCAN_PARAMETER_ON
        return basic.PCAN_ERROR_OK

    def GetErrorText(self, error, language):
        return basic.PCAN_ERROR_OK, {
            basic.PCAN_ERROR_QXMTFULL: b"The transmit queue is full",
            basic.PCAN_ERROR_QOVERRUN: b"The receive queue was read too late",
            basic.PCAN_ERROR_ILLHW: b"The value of a handle is invalid",
        }[error]

    def Initialize(self, *_):
        self.modes.append("silent" if self.silent else "active")
        return basic.PCAN_ERROR_OK

    def Uninitialize(self, handle):
        return basic.PCAN_ERROR_OK

    def say(self, frame):
        frame_id, extended, data = frame
        message = basic.TPCANMsg(frame_id, 2 if extended else 0, len(data), tuple(data.ljust(8, b"\xee")))
        stamp = basic.TPCANTimestamp(7000 + int(1000 * (time.monotonic() - self.born)), 0, 0)
        self.incoming.put((basic.PCAN_ERROR_OK, message, stamp))

    def garble(self, frame):
        self.incoming.put((basic.PCAN_ERROR_QOVERRUN, None, None))

    def Read(self, handle):
        if self.gone:
            return basic.PCAN_ERROR_ILLHW, None, None
        return (basic.PCAN_ERROR_QRCVEMPTY, None, None) if self.incoming.empty() else self.incoming.get()

    def Write(self, handle, message):
        if self.refusing or self.gone:
            return basic.PCAN_ERROR_ILLHW if self.gone else basic.PCAN_ERROR_QXMTFULL
        self.taken.append((message.ID, bool(message.MSGTYPE & 2), bytes(message.DATA[: message.LEN])))
        return basic.PCAN_ERROR_OK


class SocketCan(Device):
    """It stands in for the kernel's socket, and a script for `ip`."""

    interface, channel, flags = "socketcan", "can0", 0

    def plug_in(self, monkeypatch, folder):
        self.near, self.far = map(self.cleanup.enter_context, socket.socketpair(type=socket.SOCK_DGRAM))
        self.fileno, self.ip = self.near.fileno, folder / "ip"
        self.set_up("<LISTEN-ONLY> ")
        monkeypatch.setattr(socketcan, "create_socket", lambda: self)
        monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)

    def set_up(self, mode):
        self.mode = "silent" if mode else "active"
        self.ip.write_text(f"#!/bin/sh\necho '3: can0: <NOARP,UP,ECHO> mtu 16\n    can {mode}state ERROR-ACTIVE'")
        self.ip.chmod(0o755)

    def bind(self, address):
        self.modes.append(self.mode)

    def setsockopt(self, *_):
        pass

    def close(self):
        pass

    def say(self, frame):
        frame_id, extended, data = frame
        self.far.send(struct.pack("=IB3x8s", frame_id | (EXTENDED if extended else 0), len(data), data))

    def unplug(self):
        self.gone = True
        self.far.send(b"")

    def recvmsg(self, size, _):
        if self.gone:
            raise OSError(errno.ENODEV, "No such device")
        stamp = struct.pack("@ll", *divmod(int(time.time() * 1e9), 10**9))
        return self.near.recv(size), [(socket.SOL_SOCKET, 35, stamp)], self.flags, (self.channel,)

    def send(self, packet):
        if self.refusing:
            raise OSError(errno.ENOBUFS, "No buffer space available")
        frame_id, length, data = struct.unpack("=IB3x8s", packet)
        self.taken.append((frame_id & ~EXTENDED, frame_id >= EXTENDED, data[:length]))
        return len(packet)


class Socketcand(Device):
    """A server on loopback, whose clock is an hour behind."""

    interface, channel, behind_greeting = "socketcand", "can0", b""

    def plug_in(self, monkeypatch, folder):
        self.server = self.cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.options = [("host", "127.0.0.1"), ("port", self.server.getsockname()[1])]
        self.client, self.buffer = None, b""
        self.serve(self.step)

    def step(self):
        if not select.select([self.client or self.server], [], [], 0.01)[0]:
            return
        if not self.client:
            self.client = self.server.accept()[0]
            self.write(b"< hi >")
            return
        with contextlib.suppress(ConnectionError):
            if data := self.client.recv(4096):
                *elements, self.buffer = (self.buffer + data).split(b">")
                for element in elements:
                    self.obey(*element.decode().split()[1:])
                return
        self.client = self.client.close()

    def obey(self, command, *words):
        if command == "open":
            self.write(b"< ok >")
        elif command == "rawmode":
            self.write(b"< ok >" + self.behind_greeting)
            self.modes.append("active")
        elif self.refusing:
            self.write(b"< error could not send >")
        else:
            self.taken.append((int(words[0], 16), len(words[0]) == 8, bytes(int(word, 16) for word in words[2:])))

    def write(self, data):
        self.client.sendall(data)

    def say(self, frame):
        frame_id, extended, data = frame
        self.write(f"< frame {frame_id:0{8 if extended else 3}X} {time.time() - 3600:.6f} {data.hex()} >".encode())

    def garble(self, frame):
        self.write(b"< frame 356 1.0 7A1 >")

    def unplug(self):
        self.gone = True
        self.thread.join()
        self.server.close()
        if self.client:
            self.client.close()


DEVICES = [Slcan, Canable, Seeed, CandleLight, Canalyst, Pcan, SocketCan, Socketcand]
